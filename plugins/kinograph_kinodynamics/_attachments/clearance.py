"""Fixed bars, and how near a moving character comes to them."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kinograph import InputError, Summary, node
from kinograph.mechanics import resample_poses, skinned_vertices
from kinograph.model import Appearance, Floats, Measures, Motion, Prop, Props, Vector
from kinograph_kinodynamics._settings import Positive

_WOOD = "#a9814f"
_STEPS = 4
"""Poses tried for each frame, so that a quick vertex cannot pass through a bar unseen."""


class Cleared(NamedTuple):
    clearance: Measures
    summary: Summary


@node
def bars(
    *, corners: Annotated[tuple[Vector, ...], Field(min_length=2)], radius: Positive = 0.05, label: str = "Obstacle"
) -> Props:
    """Set up round bars from each corner to the next, such as a door frame.

    Args:
        corners: As [[x, y, z], ...] in metres, with Y up.
        radius: In metres.
        label: Its name in pictures and notes.
    """
    return Props(tuple(Prop(label, _WOOD, start, end, radius) for start, end in itertools.pairwise(corners)))


@node
def clearance(motion: Motion, appearance: Appearance, props: Props, *, column: str = "clearance") -> Cleared:
    """Measure the least gap from the character's vertices to the props, in and between all frames. A hit is negative.

    Args:
        column: The column in summary.csv, and the word that the note begins with.
    """
    if appearance.joint_names != motion.skeleton.names or not appearance.meshes or not props.items:
        raise InputError("a clearance needs some props, and meshes that are on the motion's skeleton")
    frames = np.arange(_STEPS * motion.lead_in, _STEPS * (motion.frame_count - 1) + 1) / _STEPS
    poses = motion.poses[motion.lead_in :]
    if len(poses) > 1:
        poses = resample_poses(motion.skeleton, poses, frames - motion.lead_in)
    fine = replace(motion, lead_in=0).with_poses(poses, frames)
    gaps = np.full(motion.frame_count, np.nan)
    for row, frame in enumerate(frames.round().astype(int)):
        vertices = np.vstack([skinned_vertices(mesh, fine, [row])[0] for mesh in appearance.meshes])
        gaps[frame] = np.fmin(gaps[frame], min(_gap(vertices, prop) for prop in props.items))
    least, worst = float(np.nanmin(gaps)), int(np.nanargmin(gaps))
    what = props.items[0].label.lower() or "props"
    verdict = f"clears the {what} by" if least > 0 else f"hits the {what}, to a depth of"
    note = f"{column}: the character {verdict} {100 * abs(least):.1f} cm, at frame {worst}."
    measures = Measures({column: gaps}, {column: "m"}, {column: least})
    return Cleared(measures, Summary({column: round(least, 4)}, (note,)))


def _gap(vertices: Floats, prop: Prop) -> float:
    away, along = vertices - prop.start, np.subtract(prop.end, prop.start)
    shares = np.clip(away @ along / max(along @ along, 1e-300), 0, 1)
    return float(np.linalg.norm(away - np.outer(shares, along), axis=1).min()) - prop.radius
