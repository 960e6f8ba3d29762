"""The stretches that a repair leaves as they are, and why."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import contact_positions
from kinograph.model import BallisticPaths, Bools, Floats, Support, runs_of
from kinograph_spacetime._repair.clip import Series, Setting
from kinograph_spacetime._repair.forces import Needed, footprint, needed_force, own_axes, tipping
from kinograph_spacetime._repair.linkage import Linkage

_MOST_MISS, _MOST_TIPPING = 0.04, 0.08
"""Metres, and body weights x metres."""
_STEP = 0.12


def unexplained(
    setting: Setting, com: Floats, points: Floats, paths: BallisticPaths | None, lead_in: int
) -> dict[str, Bools]:
    """The frames after the lead-in for each reason, in words that follow "left as they are:"."""
    support, touching = setting.contacts.support[lead_in:], setting.contacts.touching[lead_in:]
    stands_on = [k for k, point in enumerate(setting.body.points) if point.is_foot or k in setting.ends]
    on_body = np.delete(touching, stands_on, axis=1).any(axis=1)
    hasty = support == Support.FLIGHT
    for path in paths.paths if paths else ():
        hasty[max(path.start - lead_in, 0) : path.end - lead_in + 1] = False
    return {
        "nothing in the clip holds the body up": support == Support.UNSEEN,
        "a foothold is far above or below the floor": _off_the_floor(setting, points, touching),
        "the body kneels, lies or rolls": _lasting(np.asarray(on_body), setting.frames(0.1)),
        "the body seems to sit or lean on something": _resting_on_air(setting, com, points, touching),
        "the flight is too short for its arc": hasty & (paths is not None and setting.aims.flight),
    }


def _off_the_floor(setting: Setting, points: Floats, touching: Bools) -> Bools:
    """That is more likely a step that was not given than a fault."""
    nearest = np.where(touching, np.abs(setting.heights(points)), np.inf).min(axis=1)
    return (
        _lasting((nearest > _STEP * setting.body.scale) & np.isfinite(nearest), setting.frames(0.15))
        & setting.aims.floor
    )


def _resting_on_air(setting: Setting, com: Floats, points: Floats, touching: Bools) -> Bools:
    """Far off balance for long: a little if the body is low, as on a chair, and a lot if it is upright."""
    frames, resting = np.flatnonzero(touching.any(axis=1)), np.zeros(len(com), dtype=bool)
    step = max(int(setting.frames(0.05)), 1)
    if len(frames := frames[::step]):
        upwards = np.tile([0.0, 1.0, 0.0], (len(frames), 1))
        prints = footprint(setting, points[frames], touching[frames], upwards, own_axes(points))
        beyond = ((prints.outwards * (com[frames] - prints.centre)[:, None]).sum(axis=2) - prints.reaches).max(axis=1)
        is_low = (com[frames, 1] - prints.centre[:, 1] < 0.43 * setting.body.size) & (setting.body.kind == "humanoid")
        for offset in range(step):
            resting[np.minimum(frames + offset, len(com) - 1)] = (
                beyond > np.where(is_low, 0.08, 0.3) * setting.body.scale
            )
    return _lasting(resting, setting.frames(0.7))


def unsolved(setting: Setting, linkage: Linkage, series: Series, correction: Floats) -> Bools:
    """The frames in which a correction leaves a foot far from its place, or the body far off balance."""
    if not np.isfinite(correction).all():
        return ~series.left
    poses, scale = linkage.corrected(series.poses, correction), setting.body.scale
    points = contact_positions(linkage.skeleton, linkage.body, poses)
    misses = np.linalg.norm((points[:, setting.ends] - series.targets) * series.grips, axis=2).max(axis=1, initial=0.0)
    failed, frames = misses > _MOST_MISS * scale, np.flatnonzero(series.touching.any(axis=1))
    if setting.aims.balance and len(frames):
        needed = needed_force(setting, linkage, poses, correction[:, :3], series.flying)
        needed = Needed(needed.force[frames], needed.torque[frames])
        prints = footprint(setting, points[frames], series.touching[frames], needed.force, own_axes(points))
        failed[frames] |= tipping(prints, correction[frames, :3], needed) > _MOST_TIPPING * scale
    return _lasting(failed & ~series.left, setting.frames(0.1))


def _lasting(mask: Bools, frames: float) -> Bools:
    kept = np.zeros_like(mask)
    for start, end in runs_of(mask):
        kept[start:end] = end - start >= frames
    return kept
