"""The interpreter behind ``kinograph eval``: the language, with functions that read, write and draw."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from kinograph import InputError
from kinograph.mechanics import dof_groups
from kinograph_compose._language import files, lanes, sampling, selecting
from kinograph_compose._language.evaluating import Scope
from kinograph_compose._language.functions import Function
from kinograph_compose._language.stage import Stage
from kinograph_compose._language.syntax import Script, UnfinishedError
from kinograph_compose._language.unit import MotionUnit, unit_of

_PRIMER = """\
a + b    compose: where either is defined       name = ...    give a value a name
a - b    undefine: a, where b is undefined      a[right_arm]  select limbs, parts, joints or DOFs
a ^ b    intersect: where both are defined      _             the last value that was shown
Times are in seconds. The motion may stand first or last. Left out, it is given later: f = affine(1, 2); f(wave)
"""


class Session:
    """A `kinograph.hooks.Interpreter`. `settings` are arguments of the pipeline "load"."""

    def __init__(self, say: Callable[[str], None], settings: Mapping[str, object]) -> None:
        self._say, self._settings, self._scope = say, settings, Scope()
        self._stage: Stage | None = None
        self._folder, self._scripts = Path(), set[str]()
        own = self._load, self._write, self._timeline, self._names, self._joints, self._help
        for method in own:
            name = method.__name__.removeprefix("_")
            self._scope.functions[name] = Function(name, method)

    def add_clips(self, source: str, name: str | None = None) -> None:
        if name in ("true", "false"):
            raise InputError(f'a clip cannot be called "{name}"')
        for clip in [files.read_clip(source, self._settings)] if name else files.read_clips(source, self._settings):
            label = name or self._scope.free_name(clip.name)
            self._scope.add_clip(label, self._admit(clip._replace(name=label)))

    def is_unfinished(self, text: str) -> bool:
        try:
            Script(text).parse()
        except InputError as fault:
            return isinstance(fault, UnfinishedError)
        return False

    def run(self, text: str, file: str | Path) -> None:
        self._folder = file.parent if isinstance(file, Path) else Path()
        if isinstance(file, Path):
            self._scripts.add(os.path.realpath(file))
        for value in self._scope.run(Script(text, str(file))):
            self._show(value)

    def finish(self, out: Path | None, timeline: Path | None) -> None:
        self._folder = Path()
        if timeline:  # First, since it shows why a motion cannot be written.
            self._timeline(self._scope.result(), str(timeline))
        if out:
            self._write(self._scope.result(), str(out))

    def words(self) -> list[str]:
        limbs = dof_groups(self._stage.motion.skeleton, self._stage.body) if self._stage else {}
        return sorted({*self._scope.values, *(f"{name}(" for name in self._scope.functions), *limbs})

    def _admit(self, clip: files.Loaded) -> MotionUnit:
        stage = self._stage or files.stage_of(clip)
        unit, motion = unit_of(stage, files.admit(stage, clip)), clip.motion
        self._stage = stage
        facts = [f"{unit.start:.2f} to {unit.end:.2f} s at {motion.fps:.5g} fps"]
        facts += ["resampled"] * (abs(motion.fps / stage.fps - 1) > 1e-6)
        facts += ["put on the first clip's rig"] * (not stage.shares(motion))
        self._say(f"{clip.name}: {', '.join(facts)}")
        return unit

    def _path(self, file: str) -> Path:
        """A script's paths are relative to its own folder."""
        if "\0" in file or not Path(file).name:
            raise InputError(f"{file!r} is no file's name")
        return self._folder / os.path.expanduser(file)  # noqa: PTH111 (Path's raises for an unknown user.)

    def _show(self, value: object) -> None:
        if isinstance(value, MotionUnit):
            composition = lanes.composition_of(value._stage, value._dofs)
            self._say(lanes.as_text(composition, shutil.get_terminal_size((100, 24)).columns))
        elif isinstance(value, Function) and value.name in ("help", "names"):
            value.python()
        elif isinstance(value, Function):
            self._say(f"{value.usage}\n  {value.about}")
        elif isinstance(value, tuple):
            self._say(f"{len(value)} clips, from clips[0] on")
        elif isinstance(value, float):
            self._say(f"{value:g}")
        elif value is not None:
            self._say(f'"{value}"' if isinstance(value, str) else str(value).lower())

    def _load(
        self,
        file: str,
        *,
        unit: float | str | None = None,
        up: str | None = None,
        fps: float | None = None,
        lead_in: int | None = None,
    ) -> MotionUnit:
        """Read a clip in any format. The first one gives the rig and the frame rate."""
        given = {"unit": unit, "up": up, "fps": fps, "lead_in": lead_in}
        settings = {**self._settings, **{name: value for name, value in given.items() if value is not None}}
        return self._admit(files.read_clip(file if file.startswith("builtin:") else self._path(file), settings))

    def _write(self, motion: MotionUnit, file: str) -> None:
        """Write a motion, in the format that the suffix names."""
        motion._stage.inputs.update(self._scripts)
        finished = motion.motion()
        written = files.write_motion(motion._stage, finished, self._path(file))
        self._say(f"Wrote {' and '.join(map(str, written))}: {finished.frame_count:,} frames.")
        for remark in sampling.jumps(motion._stage, motion._dofs, finished):
            self._say(remark)

    def _timeline(self, motion: MotionUnit, file: str | None = None) -> None:
        """Draw a motion's timeline: here, or as a PNG file."""
        if file is None:
            self._show(motion)
        else:
            motion.timeline(self._path(file))
            self._say(f"Wrote {self._path(file)}.")

    def _names(self) -> None:
        """List the names that have a value."""
        for name, value in self._scope.values.items():
            if isinstance(value, MotionUnit):
                self._say(f"{name}: {value._stage.seconds(value._dofs.start, value._dofs.end)}")
            elif not isinstance(value, tuple):
                self._say(f"{name}: {value.name + '(...)' if isinstance(value, Function) else value}")

    def _joints(self, motion: MotionUnit) -> None:
        """List what can be selected from a motion."""
        skeleton = motion._stage.motion.skeleton
        self._say("Limbs and parts: " + ", ".join(dof_groups(skeleton, motion._stage.body)))
        dofs = [name.rpartition(".")[2] for name in selecting.dof_names(skeleton)]
        for name, (first, _, end) in zip(skeleton.names, skeleton.dof_ranges, strict=True):
            if end > first:
                self._say(f"{name}: {' '.join(dofs[first:end])}")

    def _help(self) -> None:
        """List the operators and functions."""
        self._say(_PRIMER)
        for function in self._scope.functions.values():
            self._say(f"{function.usage}\n    {function.about}")
