"""Animation channels: their values at any time, and the frames that suit their keys."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kinograph.model import Floats
from kinograph_formats._gltf.document import Document, Json

TRANSFORMS = {"translation": 3, "rotation": 4, "scale": 3}
_POINTER = re.compile(r"/nodes/(\d+)/(translation|rotation|scale|weights)")
_USUAL_RATES = (30.0, 24.0, 25.0, 60.0, 50.0, 48.0, 100.0, 120.0)
_VIDEO_RATES = (23.976, 29.97, 59.94, 119.88, 24 / 1.001, 30 / 1.001, 60 / 1.001, 120 / 1.001)


@dataclass(frozen=True, eq=False)
class Channel:
    """One property over time. `values` are (keys, width), and a spline's `tangents` are (2, keys, width): in, out."""

    node: int | None
    path: str
    times: Floats
    values: Floats
    interpolation: str = "LINEAR"
    tangents: Floats | None = None

    @property
    def varies(self) -> bool:
        bulges = self.tangents is not None and np.abs(self.tangents).max() > 1e-6
        return bool(bulges or np.ptp(self.values, axis=0).max() > 1e-6 * np.abs(self.values).max())

    def at(self, times: Floats) -> Floats:
        """(N, width), held before the first key and after the last."""
        before = np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)
        after = np.minimum(before + 1, len(self.times) - 1)
        span = (self.times[after] - self.times[before])[:, None]
        s = np.clip((times - self.times[before])[:, None] / np.where(span > 0, span, np.inf), 0, 1)
        a, b = self.values[before], self.values[after]
        if self.tangents is not None:
            slopes = (1 - s) * self.tangents[1, before] - s * self.tangents[0, after]
            result = a + s * s * (3 - 2 * s) * (b - a) + span * s * (1 - s) * slopes
        elif self.interpolation == "STEP":
            result = a
        elif self.path == "rotation":
            a, b = unit_quaternions(a), unit_quaternions(b)
            cosine = (a * b).sum(axis=1, keepdims=True)
            arc = np.arccos(np.minimum(np.abs(cosine), 1)) / np.pi
            # sin(s x) is s x sinc(s x), and the common factor x goes when the sum is normalised.
            result = (1 - s) * np.sinc((1 - s) * arc) * a + np.where(cosine < 0, -s, s) * np.sinc(s * arc) * b
        else:
            result = a + s * (b - a)
        return unit_quaternions(result) if self.path == "rotation" else result


def unit_quaternions(values: Floats) -> Floats:
    lengths = np.linalg.norm(values, axis=1, keepdims=True)
    return np.where(lengths > 0, values / np.maximum(lengths, 1e-300), [0.0, 0, 0, 1])


def target_of(document: Document, channel: Json) -> tuple[int | None, str]:
    """The node and its property. What an extension animates, such as a colour, has no node."""
    target = channel["target"]
    pointer = target.get("extensions", {}).get("KHR_animation_pointer", {}).get("pointer", "")
    if found := _POINTER.fullmatch(pointer):
        return document.index("nodes", int(found[1])), found[2]
    return document.index("nodes", target["node"]) if "node" in target else None, str(target["path"])


def read_channel(document: Document, clip: int, number: int) -> Channel:
    place, animation = f"animations[{clip}].channels[{number}]", document.item("animations", clip)
    with document.reading(place):
        channel = animation["channels"][number]
        (node, path), sampler = target_of(document, channel), dict(enumerate(animation["samplers"]))[channel["sampler"]]
        times, values = document.floats(sampler["input"])[:, 0], document.floats(sampler["output"])
        interpolation = sampler.get("interpolation", "LINEAR")
        parts = {"STEP": 1, "LINEAR": 1, "CUBICSPLINE": 3}[interpolation]
        each, spare = divmod(values.size, parts * len(times))
        if spare or each != TRANSFORMS.get(path, each):
            raise document.error(f"{place} has {len(times)} key times, which do not match its {len(values)} values")
        if not (np.isfinite(times).all() and np.isfinite(values).all()):
            raise document.error(f"{place} holds a number that is not finite")
        if (np.diff(times) < 0).any():
            raise document.error(f"the key times of {place} go backwards")
        values = values.reshape(len(times), parts, each).swapaxes(0, 1)
        return Channel(node, path, times, values[parts // 2], interpolation, values[::2] if parts == 3 else None)


def frame_grid(channels: Iterable[Channel]) -> tuple[Floats, float]:
    """The distinct key times, and a frame rate that puts a frame on each of them if any likely rate does."""
    channels = list(channels)
    keys = np.unique(np.concatenate([channel.times for channel in channels] or [np.zeros(1)]))
    keys = keys[np.diff(keys, prepend=-np.inf) > 2e-5]
    if len(keys) < 2:
        return keys, _USUAL_RATES[0]
    steps, elapsed = np.diff(keys), keys - keys[0]
    frames = np.round(steps / steps[steps < 1.5 * steps.min()].mean()).sum()
    own = float(frames / elapsed[-1])
    is_baked = frames <= 2 * len(steps) and all(channel.tangents is None for channel in channels)
    rates = list(_USUAL_RATES)
    if (is_baked and own > 9.9) or 23.9 < own < 240.1:
        nearest = min((float(round(own)), *_VIDEO_RATES), key=lambda rate: abs(rate - own))
        # A few keys that are rounded to milliseconds say little about the rate.
        is_rounded = np.abs(keys * 1000 - np.round(keys * 1000)).max() < 0.01
        exact = [nearest, own] if abs(nearest - own) < 1e-4 * own else [own]
        rates = [*[float(round(own))] * bool(is_rounded), *exact, *rates]
    for rate in rates:
        if np.abs(elapsed - np.round(elapsed * rate) / rate).max() <= _slack(rate, keys):
            return keys, rate
    # No grid holds them. The clip keeps its length, at about the rate of its keys.
    typical = np.clip(len(steps) / elapsed[-1], 30, 240)
    return keys, float(max(round(elapsed[-1] * typical), 1) / elapsed[-1])


def frame_times(keys: Floats, fps: float) -> Floats:
    """The file's time for each frame. A frame that misses a key only by rounding is put on it."""
    numbers = np.round((keys - keys[0]) * fps).astype(int)
    times = keys[0] + np.arange(numbers[-1] + 1) / fps
    near = np.abs(times[numbers] - keys) <= _slack(fps, keys)
    times[numbers[near]] = keys[near]
    return times


def _slack(rate: float, keys: Floats) -> float:
    """Key times are single precision, and often rounded to milliseconds."""
    return min(7e-4, 0.1 / rate) + 2e-7 * float(np.abs(keys).max())
