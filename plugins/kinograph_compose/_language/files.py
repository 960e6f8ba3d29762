"""Clips in and out, for notebooks and the interpreter. Other plugins are reached through the node registry."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import kinograph
from kinograph import InputError
from kinograph.formats import formats
from kinograph.host import write_atomically
from kinograph.model import Appearance, Body, Composition, Contacts, Motion
from kinograph_compose._language.dofs import Dofs
from kinograph_compose._language.stage import Stage

_MODEL = "builtin:characters/human44.toml"


class Loaded(NamedTuple):
    """`files` are those that it was read from."""

    name: str
    motion: Motion
    body: Body
    contacts: Contacts
    appearance: Appearance | None = None
    files: tuple[str, ...] = ()


def read_clips(source: str | os.PathLike[str], settings: Mapping[str, object]) -> list[Loaded]:
    """Whatever the pipeline "load" finds there, with its arguments."""
    options: dict[str, object] = {"clips": os.fspath(source), "jobs": 0, **settings}
    try:
        clips = kinograph.run("load", **options).clips  # type: ignore[arg-type]
    except kinograph.PipelineError as fault:
        raise InputError(str(fault).removeprefix('argument "clips": ')) from None
    found = []
    for clip in clips:
        if "contacts" not in clip.messages:
            raise InputError(clip.error or f"{clip.task.source}: {clip.filtered or 'this file cannot be read here'}")
        files = tuple(os.path.realpath(file) for file in (clip.task.path or "", *clip.side_files))
        messages = clip["motion"], clip["body"], clip["contacts"], clip.messages.get("appearance")
        found.append(Loaded(clip.task.clip.stem, *messages, files))
    return found


def read_clip(source: str | os.PathLike[str], settings: Mapping[str, object]) -> Loaded:
    first, *others = found = read_clips(source, settings)
    if others:
        names = ", ".join(clip.name for clip in found[:20])
        raise InputError(f'this holds {len(found)} clips: {names}. Name one, as in "fox.glb#Walk"', source)
    return first


def from_motion(motion: Motion, settings: Mapping[str, object]) -> Loaded:
    body = kinograph.call("rig.body", motion, **settings)
    return Loaded("motion", motion, body, kinograph.call("physics.detect_contacts", motion, body))


def stage_of(clip: Loaded) -> Stage:
    articulation = kinograph.call("rig.articulate", clip.motion, clip.body, model=_MODEL)
    return Stage(clip.motion, clip.body, articulation, clip.appearance)


def admit(stage: Stage, clip: Loaded) -> Dofs:
    motion = clip.motion
    if not stage.shares(motion):
        motion = kinograph.call("rig.match_rig", motion, clip.body, clip.contacts, stage.motion, stage.body).motion
    stage.inputs.update(clip.files)
    return stage.admit(motion, clip.name)


def write_motion(stage: Stage, motion: Motion, path: Path) -> list[Path]:
    """In the format that the suffix names. Some formats are several files."""
    kinds = {suffix: kind.name for kind in formats().values() if kind.write for suffix in kind.suffixes}
    if path.suffix.lower() not in kinds:
        raise InputError(f"the name of a motion file must end in one of {', '.join(kinds)}", path)
    given = motion, stage.appearance, stage.body
    output = kinograph.call("formats.write", *given, to=kinds[path.suffix.lower()], name="")
    files = {
        path if suffix == path.suffix.lower() else path.with_suffix(suffix): content
        for suffix, content in output.files.items()
    }
    _write(files, stage.inputs)
    return list(files)


def write_timeline(stage: Stage, composition: Composition, path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError("the name of a timeline's picture must end in .png", path)
    (picture,) = kinograph.call("render.timeline", composition).files.values()
    _write({path: picture}, stage.inputs)


def _write(files: Mapping[Path, bytes], inputs: Iterable[str]) -> None:
    for path in files:
        if path.exists() and any(Path(kept).exists() and path.samefile(kept) for kept in inputs):
            raise InputError("this file is an input, and is never overwritten. Choose another name", path)
    for path, content in files.items():
        try:
            write_atomically(path, content)
        except OSError as fault:
            raise InputError(f"cannot write this file ({fault.strerror})", path) from None
