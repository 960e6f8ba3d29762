"""The units of thresholds. Values are an adult's, and scale by `Body.scale` and `Body.time_scale`."""

Metres = float
Seconds = float
Radians = float
Hertz = float
MetresPerSecond = float
BodyWeights = float
Gravities = float
Ratio = float
