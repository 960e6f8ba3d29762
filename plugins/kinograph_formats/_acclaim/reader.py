"""Reading an AMC file with its ASF."""

from __future__ import annotations

import os
import re

import numpy as np

from kinograph import InputError, InputFile, limits
from kinograph.formats import UNITS, Hints, axis_name
from kinograph.model import Floats, Motion, Origin
from kinograph.text import decode, detect_encoding, encoding_remarks, shared_encoding
from kinograph_formats._acclaim.asf import DEGREE, Asf, parse_asf
from kinograph_formats._acclaim.finding import find_asf
from kinograph_formats._acclaim.frames import parse_frames
from kinograph_formats._acclaim.rig import Rig, rig_of
from kinograph_formats._conventions import TO_Y_UP, transformed
from kinograph_formats._inference import LEAD_IN_EVIDENCE, Figure, check_lead_in, count_false_frames, sample_frames
from kinograph_formats._numbers import number_in

USUAL_FPS = 120.0
_FIRST_FRAME = re.compile(r"^[ \t]*\d+[ \t]*(?:#.*)?$", re.MULTILINE | re.ASCII)
_KEYWORD = re.compile(r"^[ \t]*(:\S+)[ \t]*([^\s#]*)", re.MULTILINE)
_OUR_NOTE = re.compile(r"^[ \t]*Kinograph 1: the unit of length is exact, and (-?[xyz]) is up\.", re.MULTILINE)


def read_amc(file: InputFile, hints: Hints) -> Motion:
    """Whatever the hints leave open is inferred, and `motion.origin.inferred` says from what."""
    path, remarks, inferred = os.fspath(file.path), list[str](), dict[str, str]()
    data = limits.read_bytes(path)
    header, body = _header_and_frames(decode(data, path), path)
    asf_path = find_asf(file, header, remarks)
    asf_data = limits.read_bytes(asf_path)
    asf_text, encoding = decode(asf_data, asf_path), detect_encoding(asf_data)
    if not encoding.startswith("utf"):
        header, body = _header_and_frames(decode(data, path, encoding=shared_encoding(data, encoding)), path)
    del data
    asf = parse_asf(asf_text, os.fspath(asf_path))
    skeleton, columns, _ = rig = rig_of(asf)
    remarks += encoding_remarks(encoding, columns)
    poses, number = parse_frames(body, columns, path, asf_path.name, header.count("\n") + 1, remarks)
    check_lead_in(hints.lead_in, len(poses), path)

    keywords = {key.lower(): value for key, value in _KEYWORD.findall(header)}
    angle = 1.0 if ":radians" in keywords else DEGREE if ":degrees" in keywords else asf.angle
    fps = hints.fps or _frame_rate(keywords.get(":samples-per-second"), path, inferred)
    rest = _rest_values(rig, poses)
    poses = np.nan_to_num(poses - rest) * np.where(skeleton.dof_slides, 1.0, angle)
    samples = poses[sample_frames(len(poses))]
    figure, note = Figure(skeleton, samples), _OUR_NOTE.search(asf_text)
    if (up := hints.up or (note[1] if note else None)) is None:
        up, inferred["up"] = figure.up_axis()
    up = axis_name(up)

    position = skeleton.dof_axes @ skeleton.offsets[0] * (skeleton.dof_slides & (skeleton.dof_joints == 0))
    is_counted_twice = np.abs(samples - position).sum() < np.abs(samples).sum()
    if is_counted_twice and figure.floor_distance(up, samples - position) < min(figure.floor_distance(up) - 0.15, 0.15):
        poses, rest = poses - position, rest + position
        remarks.append("The root's translations replace its position: that puts the feet on the floor.")
    unit = hints.unit or _unit(asf, None if note else figure, inferred)
    if (lead_in := hints.lead_in) is None:
        lead_in = count_false_frames(skeleton, poses, fps, figure)
        inferred["lead_in"] = LEAD_IN_EVIDENCE
    poses *= np.where(skeleton.dof_slides, unit, 1.0)

    # Like a BVH, it is written back in its own code page, or in UTF-8 for any kind of Unicode.
    details = {
        "asf": asf_text.encode() if encoding.startswith("utf") and encoding != "utf-8" else asf_data,
        "header": header,
        "angle": angle,
        "first_frame": number,
        "rest_values": rest.tolist(),
    }
    origin = Origin("amc", unit, up, inferred, tuple(remarks), details)
    return Motion(transformed(skeleton, TO_Y_UP[up], unit), poses, fps, lead_in, origin)


def _header_and_frames(text: str, path: str) -> tuple[str, str]:
    if (first := _FIRST_FRAME.search(text)) is None:
        raise InputError("the file has no frames: expected a frame's number on a line of its own", path)
    header = text[: first.start()]
    if stray := re.search(r"^[ \t]*[^\s#:].*", header, re.MULTILINE):
        cause = f"expected a keyword or the first frame's number, but found {stray[0].strip()[:40]!r}"
        raise InputError(cause, path, header.count("\n", 0, stray.start()) + 1)
    return header, text[first.start() :]


def _rest_values(rig: Rig, rows: Floats) -> Floats:
    """What each DOF reads at rest. An `l` is a stretch, or the bone's whole length if it lies nearer to that."""
    rest = np.zeros(rig.skeleton.dof_count)
    for dof, length in rig.stretches.items():
        rest[dof] = length * (np.abs(rows[:, dof] - length).sum() < np.abs(rows[:, dof]).sum())
    return rest


def _frame_rate(word: str | None, file: str, inferred: dict[str, str]) -> float:
    if word is None:
        inferred["fps"] = "the usual rate: the file states none"
        return USUAL_FPS
    if 0.1 <= (fps := number_in(word)) <= 100_000:
        return fps
    raise InputError(f':SAMPLES-PER-SECOND is "{word}", which is no frame rate. Correct it, or give fps', file)


def _unit(asf: Asf, figure: Figure | None, inferred: dict[str, str]) -> float:
    """An inch over `length`. Many exporters put 1 there whatever their unit, so the figure's size has a say."""
    stated = UNITS["inch"] / asf.length
    stated = next((size for size in UNITS.values() if abs(size / stated - 1) < 1e-5), stated)
    if figure is None or (asf.length != 1 and figure.could_have_unit(stated)):
        return stated
    if not figure.pairs or 1.2 <= figure.size * stated <= 2.3:
        return stated
    unit, inferred["unit"] = figure.unit()
    return unit
