"""A flesh script that grows as it is performed. It holds nothing that a saved file could not."""

from __future__ import annotations

import copy
from typing import Any

from kinograph.model import Floats
from kinograph_studio._tools.tool import rounded

Table = dict[str, Any]


class Performance:
    """Starts from a script's tables, rewound to a frame. `frames` counts those played, the rewound ones included."""

    def __init__(self, script: Table, frame: int, fps: float) -> None:
        self._world = {key: value for key, value in script.items() if key != "phases"}
        self._fps, self.frames, self._began = fps, frame, frame
        self._phases: list[Table] = []
        self._manner: Table | None = None
        left = frame / fps
        for phase in copy.deepcopy(script["phases"]):
            for _ in range(phase.get("repeat", 1)):
                if (seconds := min(phase["duration"], left)) >= 1e-4:
                    self._phases.append({k: v for k, v in phase.items() if k != "repeat"} | {"duration": seconds})
                    left -= seconds

    @property
    def script(self) -> Table:
        return {**self._world, "phases": self._phases}

    def go_on(self, frames: int, manner: Table, pull: tuple[Floats, Floats] | None = None) -> None:
        """More frames of a phase like `manner`, which is a new one unless the last is the same.

        `pull` is where its first drag starts, and where that has got to.
        """
        if manner != self._manner:
            if pull and self._manner and "drags" in self._manner:  # The same drag, in another style.
                pull = self._phases[-1]["drags"][0]["path"][-1][1:], pull[1]
            self._manner, self._began = manner, self.frames
            self._phases.append(copy.deepcopy(manner))
            if pull:
                self._phases[-1]["drags"][0]["path"] = [[0.0, *rounded(pull[0])]]
        self.frames += frames
        phase = self._phases[-1]
        phase["duration"] = (self.frames - self._began) / self._fps
        if pull:
            phase["drags"][0]["path"].append([phase["duration"], *rounded(pull[1])])

    def tidied(self) -> Table:
        """The same script, without the points at which a drag only stood still."""
        for drag in (drag for phase in self._phases for drag in phase.get("drags", ()) if drag.get("smooth") is False):
            rows = drag.get("path", [])
            idle = {k for k in range(1, len(rows) - 1) if rows[k - 1][1:] == rows[k][1:] == rows[k + 1][1:]}
            drag["path"] = [row for k, row in enumerate(rows) if k not in idle]
        return self.script

    def end_phase(self) -> None:
        self._manner = None
