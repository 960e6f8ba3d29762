"""The stretches that a repair leaves as they are, and why."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import CorrectionRig, contact_positions
from kinograph.model import BallisticPaths, Bools, Floats, Support, runs_of
from kinograph_spacetime._repair.balance import own_axes, support_of, tipping, wrench_of
from kinograph_spacetime._repair.clip import Series, Setting, corrected
from kinograph_spacetime._repair.params import SKIP


def unexplained(
    setting: Setting, com: Floats, points: Floats, paths: BallisticPaths | None, lead_in: int
) -> dict[str, Bools]:
    """The frames after the lead-in for each reason, in words that follow "left as they are:"."""
    support, touching = setting.contacts.support[lead_in:], setting.contacts.touching[lead_in:]
    stands_on = [k for k, point in enumerate(setting.body.points) if point.is_foot or k in setting.ends]
    on_body = np.delete(touching, stands_on, axis=1).any(axis=1)
    too_short = support == Support.FLIGHT
    for path in paths.paths if paths else ():
        too_short[max(path.start - lead_in, 0) : path.end - lead_in + 1] = False
    return {
        "nothing in the clip holds the body up": support == Support.UNSEEN,
        "a foothold is far above or below the floor": _off_the_floor(setting, points, touching),
        "the body kneels, lies or rolls": _lasting(np.asarray(on_body), setting.frames(SKIP.brief)),
        "the body seems to sit or lean on something": _resting_on_air(setting, com, points, touching),
        "the flight is too short for its arc": too_short & (paths is not None and setting.demands.flight),
    }


def _off_the_floor(setting: Setting, points: Floats, touching: Bools) -> Bools:
    nearest = np.where(touching, np.abs(setting.heights(points)), np.inf).min(axis=1)
    return (
        _lasting((nearest > SKIP.step * setting.body.scale) & np.isfinite(nearest), setting.frames(SKIP.on_step))
        & setting.demands.floor
    )


def _resting_on_air(setting: Setting, com: Floats, points: Floats, touching: Bools) -> Bools:
    """Far off balance for long: a little if the body is low, as on a chair, and a lot if it is upright."""
    frames, resting, body = touching.any(axis=1), np.zeros(len(com), dtype=bool), setting.body
    if frames.any():
        support = support_of(setting, points[frames], touching[frames], np.zeros((frames.sum(), 3)), own_axes(points))
        beyond = (np.einsum("nei,ni->ne", support.outwards, com[frames] - support.centre) - support.reaches).max(axis=1)
        is_low = (com[frames, 1] - support.centre[:, 1] < SKIP.seated_height * body.size) & (body.kind == "humanoid")
        resting[frames] = beyond > np.where(is_low, SKIP.seated_reach, SKIP.leaning_reach) * body.scale
    return _lasting(resting, setting.frames(SKIP.resting))


def unsolved(setting: Setting, rig: CorrectionRig, series: Series, correction: Floats) -> Bools:
    """The frames in which a correction leaves a foot far from its place, or the body far off balance."""
    if not np.isfinite(correction).all():
        return ~series.left
    poses, scale = corrected(rig, series.poses, correction), setting.body.scale
    points = contact_positions(rig.skeleton, rig.body, poses)
    misses = np.linalg.norm((points[:, setting.ends] - series.targets) * series.weights, axis=2).max(axis=1, initial=0)
    failed, com = misses > SKIP.most_miss * scale, correction[:, :3]
    if setting.demands.balance:
        needed = wrench_of(setting, rig, poses, com, series.flying)
        failed |= tipping(setting, points, series.touching, com, needed) > SKIP.most_tipping * scale
    return _lasting(failed & ~series.left, setting.frames(SKIP.brief))


def _lasting(mask: Bools, frames: float) -> Bools:
    kept = np.zeros_like(mask)
    for start, end in runs_of(mask):
        kept[start:end] = end - start >= frames
    return kept
