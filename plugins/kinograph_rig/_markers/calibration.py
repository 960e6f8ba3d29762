"""Finding a subject's size and its markers' places from the trial itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinograph.mechanics import forward_kinematics
from kinograph.model import Bools, Character, Floats
from kinograph_rig._markers.landmarks import SEGMENTS
from kinograph_rig._markers.subject import NOISE, Subject

_EVIDENCE = 8  # Skin errs alike in every stride, so all the frames together count as only this many independent ones.
_ROUNDS = 10
_LOOSEST, _FARTHEST = 0.03, 0.2  # Metres that an unknown marker may wander on its segment, and lie from its bone.


def first_guess(model: Character, landmarks: Sequence[str], goals: Floats, seen: Bools) -> Subject:
    """A typical body, scaled by the distances between markers. Bent limbs only shorten those, so long ones count."""
    adult = Subject.typical(model, landmarks, 1.0)
    own = adult.positions(adult.relaxed[None])[0]
    expected = np.linalg.norm(own[:, None] - own, axis=2)
    pairs = seen[:, :, None] & seen[:, None] & (expected > 0.3)
    ratios = (np.linalg.norm(goals[:, :, None] - goals[:, None], axis=3) / np.maximum(expected, 0.3))[pairs]
    return Subject.typical(model, landmarks, float(np.median(ratios)) if len(ratios) else 1.0)


def trust(misses: Floats, reach: float | Floats) -> Floats:
    """A weight that halves at `reach`, and falls so fast beyond it that a stray pulls less the further it is."""
    return 1 / (1 + (misses / reach) ** 2)


def calibrate(subject: Subject, goals: Floats, seen: Bools, poses: Floats) -> tuple[Subject, Floats]:
    """Sizes, places and poses that explain these frames best, near to what is usual for each landmark."""
    for reach in np.geomspace(0.2, 0.04, _ROUNDS) * subject.scale:
        weights = seen * trust(subject.misses(poses, goals), reach)
        poses = subject.fit(goals, weights, poses)
        subject = _improved(subject, goals, weights, poses)
    return subject, subject.fit(goals, weights, poses)


def _improved(subject: Subject, goals: Floats, weights: Floats, poses: Floats) -> Subject:
    """A Gauss-Newton step in sizes and shifts, from which each frame's pose is eliminated.

    Fitting poses and places in turn would crawl, since either can stand in for much of the other.
    """
    weights = weights * subject.importance
    (frames, count), at, tiny = weights.shape, subject.positions(poses), 1e-6
    by_pose = [(subject.positions(poses + tiny * step) - at) / tiny for step in np.eye(poses.shape[1])]
    by_size = [replace(subject, sizes=subject.sizes + by).positions(poses) - at for by in np.eye(len(subject.sizes))]
    rotations = forward_kinematics(subject.skeleton, poses, subject.links).rotations
    by_shift = np.einsum("nkij,kl->nkilj", rotations, np.eye(count)).reshape(frames, count, 3, -1)
    low, high = subject.model.limits.T
    # Knees and elbows do stop at their limits. At other limits, a supple subject's markers would only be moved aside.
    joints = subject.skeleton.dof_joints
    free = ((poses > low) & (poses < high)) | (np.bincount(joints)[joints] > 1)
    moves = (np.stack(by_pose, axis=3) * free[:, None, None] * weights[..., None, None]).reshape(frames, 3 * count, -1)
    rows = np.concatenate([np.stack(by_size, axis=3), by_shift, (goals - at)[..., None]], axis=3)
    rows = (rows * weights[..., None, None]).reshape(frames, 3 * count, -1)

    coupling = moves.mT @ rows
    coupling[:, :, -1] += subject.stiffness**2 * (subject.relaxed - poses) * free
    taken = np.linalg.solve(moves.mT @ moves + np.diag(subject.stiffness**2 + 1e-9), coupling)
    rows, coupling, taken = (each.reshape(-1, each.shape[2]) for each in (rows, coupling, taken))
    normal = (rows.T @ rows - coupling.T @ taken) * min(_EVIDENCE / frames, 1) / (NOISE * subject.scale) ** 2

    # A marker that is far from its landmark was put elsewhere, and must not drag the joint along.
    doubt = trust(np.linalg.norm(subject.shifts / subject.spreads, axis=1), 3.0)
    prior = np.r_[0, np.ones(len(subject.sizes) - 1), (doubt[:, None] / subject.spreads**2).ravel()]
    values = np.r_[subject.sizes, subject.shifts.ravel()]
    step = np.linalg.solve(normal[:-1, :-1] + np.diag(prior + 1e-6), normal[:-1, -1] - prior * values)
    values += step / max(abs(step[0]) / (0.2 * subject.scale), 1)
    sizes, shifts = np.split(values, [len(subject.sizes)])
    return replace(subject, sizes=np.r_[sizes[0], np.clip(sizes[1:], -4, 4)], shifts=shifts.reshape(-1, 3))


def misplaced(subject: Subject, goals: Floats, seen: Bools, poses: Floats) -> Bools:
    """The markers that are not where their labels say."""
    astray = (seen & (subject.misses(poses, goals) > 0.05 * subject.scale)).sum(axis=0) > 0.5 * seen.sum(axis=0)
    beyond = np.maximum(np.abs(subject.shifts) - 2.5 * subject.spreads, 0)
    return astray | (np.linalg.norm(beyond, axis=1) > 0.04 * subject.scale)


def attach(subject: Subject, poses: Floats, track: Floats) -> tuple[str, Floats] | None:
    """The marked segment that an unknown marker keeps to in these poses, and its shift there. None if there is none."""
    skeleton, found = subject.skeleton, []
    names = [name for name in SEGMENTS if subject.on(name).any()]
    bare = replace(subject, landmarks=tuple(names), shifts=np.zeros((len(names), 3)))
    origins, rotations = forward_kinematics(skeleton, poses, bare.links)
    locals_ = np.einsum("nkij,nki->knj", rotations, track[:, None] - origins)
    for name, link, middle, local in zip(names, bare.links, bare.places, locals_, strict=True):
        place, bone = np.median(local, axis=0), skeleton.offsets[skeleton.children[link][0]]
        wander = np.percentile(np.linalg.norm(local - place, axis=1), 75) / subject.scale
        distance = np.linalg.norm(place - bone * np.clip(place @ bone / (bone @ bone), 0, 1)) / subject.scale
        if wander < _LOOSEST and distance < _FARTHEST:
            # In a still trial a marker keeps to every segment, so nearness counts too.
            found.append((wander + 0.1 * distance, name, place - middle))
    return min(found, key=lambda each: each[0])[1:] if found else None
