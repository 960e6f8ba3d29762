"""Move a foothold or change a flight's time, and solve again from the last result."""

from __future__ import annotations

import copy
import itertools
from functools import partial
from typing import Any

import numpy as np

from kinograph.model import FixedContact, Floats, Timeline
from kinograph_studio._page import note
from kinograph_studio._result import Result
from kinograph_studio._tools.tool import Handle, Tool, rounded

_TYPING = 0.6
_START = "start.curves.json"


class Spacetime(Tool):
    needs = "spacetime.phases", "spacetime.solve"
    _shown: list[float] | None = None

    def show(self, result: Result) -> None:
        self.result = result
        timeline: Timeline = result.output(self.step("spacetime.phases"), "timeline")
        solved: Timeline = result.output(self.step("spacetime.solve"), "solution").problem.timeline
        self._timeline, durations = timeline, [round(phase.duration, 3) for phase in solved.phases]
        flights = [number for number, phase in enumerate(timeline.phases) if not phase.holds]
        if self._shown != (times := [durations[number] for number in flights]):
            self._shown = times
            with self.bench.section.anew("Spacetime"):
                self.page.gui.add_html(
                    note("Drag a hold, or change a flight's seconds. It is solved from the last result.")
                )
                for count, number in enumerate(flights):
                    box = self.page.gui.add_number(f"Flight {count + 1}", times[count], min=0.02, max=60.0, step=0.001)
                    self.page.on_change(box, partial(self._retime, count, number))
        handles = {}
        for number, phase in enumerate(timeline.phases):
            for hold in phase.holds:
                if not (number and self._same_in(number - 1, hold)):
                    moved = partial(self._move, number, hold)
                    handles[f"{number}_{hold.patch}"] = Handle(np.array(hold.position), moved, self._axes_of(hold))
        self.place_handles(handles)

    def _axes_of(self, hold: FixedContact) -> tuple[bool, bool, bool]:
        """A foothold stays at its height, and a figure whose joints are all parallel stays in its plane."""
        skeleton = self.result.scene.figures[0].skeleton
        hinges = skeleton.dof_axes[~skeleton.dof_slides].any(axis=0)
        x, y, z = (~hinges | (hinges.sum() > 1)).tolist()
        return x, y and hold.kind != "ground", z

    def _same_in(self, number: int, hold: FixedContact) -> list[FixedContact]:
        """What the phase holds without having let go since: the patch itself, or one that it keeps, as a toe a sole."""
        kept = self._tables()[number + 1].get("keep", ()) if number + 1 < len(self._timeline.phases) else ()
        return [each for each in self._timeline.phases[number].holds if each.patch == hold.patch or hold.patch in kept]

    def _tables(self) -> list[dict[str, Any]]:
        """One for each phase, with the strides written out, so that each can be changed alone."""
        given = self.setting(self.step("spacetime.phases"), "phases")
        return [copy.deepcopy(table) for table in itertools.islice(itertools.cycle(given), len(self._timeline.phases))]

    def _move(self, first: int, hold: FixedContact, place: Floats, is_final: bool) -> None:
        if not is_final:
            return
        tables, advanced = self._tables(), 0.0
        height = hold.position[1] if hold.kind == "ground" else place[1]
        for number, table in enumerate(tables):
            advanced += table.get("advance", 0.0)
            if number >= first:
                if hold.patch not in (*table.get(hold.kind, ()), *table.get("keep", ())):
                    break
                if hold.patch in table.get(hold.kind, ()):
                    table[hold.kind][hold.patch] = rounded(hold.axes @ [place[0], height, place[2] - advanced])
        self._commit(tables, 0.0)

    def _retime(self, count: int, number: int, seconds: float) -> None:
        tables = self._tables()
        tables[number]["duration"] = round(seconds, 3)
        if self._shown:
            self._shown[count] = round(seconds, 3)
        self._commit(tables, _TYPING)

    def _commit(self, tables: list[dict[str, Any]], delay: float) -> None:
        phases, solve = self.step("spacetime.phases"), self.step("spacetime.solve")
        files = self.result.outline.call("spacetime.write", self.result.output(solve, "solution")).output.files
        start = self.bench.folder.keep({_START: files["{stem}.curves.json"]}) / _START
        self.bench.edit({f"{phases.name}.phases": tables, f"{solve.name}.start_from": start}, delay)
