"""Finding a humanoid's parts from its topology and proportions."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import LimbPair, unit_vectors
from kinograph.model import Floats
from kinograph_rig._body.names import is_helper, side_of, suggests
from kinograph_rig._body.samples import Samples, length

SIDES = ("left", "right")
_MOST_PAIRS = 40


@dataclass(frozen=True)
class _Build:
    """A limb's three parts, and the (mean, spread) of its proportions on human rigs."""

    parts: tuple[str, str, str]
    log_ratio: tuple[float, float]
    """Of the upper segment to the lower."""
    before: tuple[float, float]
    """Pelvis or collar, over the two segments together."""
    after: tuple[float, float]
    """Foot or hand, likewise."""


_LEG = _Build(("thigh", "shank", "foot"), (0.0, 0.17), (0.14, 0.1), (0.2, 0.12))
_ARM = _Build(("upper_arm", "forearm", "hand"), (0.14, 0.22), (0.36, 0.16), (0.25, 0.18))
REQUIRED = ("pelvis", "chest", *(f"{side}_{part}" for side in SIDES for part in _LEG.parts + _ARM.parts))
PARTS = (*REQUIRED, "head", "left_toe", "right_toe")


class _Fit(NamedTuple):
    """Two pairs taken as legs and arms, with each side's three joints, and how far they are from a person's."""

    cost: float
    legs: LimbPair
    arms: LimbPair
    leg: list[tuple[int, ...]]
    arm: list[tuple[int, ...]]


def find_parts(samples: Samples, pairs: list[LimbPair], *, insist: bool = False) -> dict[str, int]:
    """The joint at which each of `PARTS` begins, or nothing if the skeleton is not built like a person."""
    fits = _fits(samples, pairs[:_MOST_PAIRS])
    if not fits:
        return {}
    best = fits[0]
    if not (_is_proportioned(samples, best) or _is_in_line(samples, best)):
        # A cartoon's arms can be longer than its legs, and pass for them. It stands in line only the right way up.
        swapped = (fit for fit in fits if fit.legs is fits[0].arms and fit.arms is fits[0].legs)
        best = next((fit for fit in swapped if _is_in_line(samples, fit)), best)
    if not (insist or _is_proportioned(samples, best) or (_is_in_line(samples, best) and best.cost < 60)):
        # Long hair can pass for the likeliest limbs. Others are believed only if they plainly make a person.
        plain = (fit for fit in fits[1:] if _is_proportioned(samples, fit) and _is_in_line(samples, fit))
        if (other := next(plain, None)) is None:
            return {}
        best = other
    _, legs, arms, leg, arm = best
    ankles, trunk = [ankle for _, _, ankle in leg], _trunk(samples, best)

    toes = [_toe(samples, chain, ankle) for chain, ankle in zip(legs.chains, ankles, strict=True)]
    leftward = _leftward(samples, leg, toes, trunk)
    parts = {"pelvis": legs.base, "chest": arms.base}
    for build, limbs in (_LEG, leg), (_ARM, arm):
        for side, joints in zip(_sides(samples, limbs, leftward), limbs, strict=True):
            parts |= {f"{side}_{part}": joint for part, joint in zip(build.parts, joints, strict=True)}
            if build is _LEG and (toe := toes[limbs.index(joints)]) is not None:
                parts[f"{side}_toe"] = toe
    if (head := _head(samples, legs, arms, samples.at(arm[0][0], arm[1][0]), trunk)) is not None:
        parts["head"] = head
    return parts


def _fits(samples: Samples, pairs: list[LimbPair]) -> list[_Fit]:
    """The likeliest first. Any pair may be the legs: a rig can be rooted at its head, or wear a long skirt."""
    if len(pairs) < 2:
        return []
    splits = [(pair, _split(samples, pair, _LEG), _split(samples, pair, _ARM)) for pair in pairs]
    fits = [
        _Fit(leg_cost + arm_cost, legs, arms, leg, arm)
        for (legs, (leg_cost, leg), _), (arms, _, (arm_cost, arm)) in itertools.permutations(splits, 2)
        if leg and arm
    ]
    return sorted(fits, key=lambda fit: fit.cost + 8 * (fit.legs is not pairs[0]) + _odd_arms(fit.legs, fit.arms))


def _trunk(samples: Samples, fit: _Fit) -> Floats:
    return samples.at(fit.arm[0][0], fit.arm[1][0]) - samples.at(fit.leg[0][0], fit.leg[1][0])


def _is_proportioned(samples: Samples, fit: _Fit) -> bool:
    if fit.cost >= 12:
        return False
    hip, knee, ankle = fit.leg[0]
    return 0.35 < length(_trunk(samples, fit)) / (samples.distance(hip, knee) + samples.distance(knee, ankle)) < 0.85


def _is_in_line(samples: Samples, fit: _Fit) -> bool:
    hips, _, ankles = zip(*fit.leg, strict=True)
    legs = unit_vectors(samples.at(*hips) - samples.at(*ankles))
    return bool(np.median((unit_vectors(_trunk(samples, fit)) * legs).sum(axis=1)) > 0.6)


def _odd_arms(legs: LimbPair, arms: LimbPair) -> float:
    """Arms are about 0.8 of the legs' length, and hang from elsewhere, unlike a skirt."""
    return (math.log(arms.length / legs.length / 0.8) / 0.25) ** 2 + 10 * (arms.base == legs.base)


def _split(samples: Samples, pair: LimbPair, build: _Build) -> tuple[float, list[tuple[int, ...]]]:
    """The three joints of each chain that best give the build's proportions, and a cost in squared deviations."""
    chain = [pair.base, *pair.chains[0]][:14]
    points = samples.positions[:, chain]
    spans = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
    typical = np.median(spans, axis=0)
    along = np.pad(np.diagonal(spans, 1, 1, 2).cumsum(axis=1), [(0, 0), (1, 0)])  # Pose by pose, as bones may stretch.
    detours = (along[:, None] - along[:, :, None] - spans).max(axis=0)
    hints = np.array([[suggests(samples.skeleton.names[joint], part) for part in build.parts] for joint in chain])

    def cost(picked: tuple[int, int, int]) -> float:
        top, middle, end = picked
        upper, lower = typical[top, middle], typical[middle, end]
        if min(upper, lower) < 1e-6:
            return math.inf
        both = upper + lower
        measured = math.log(upper / lower), typical[0, top] / both, typical[end, end:].max() / both
        expected = build.log_ratio, build.before, build.after
        deviations = sum(((x - mean) / spread) ** 2 for x, (mean, spread) in zip(measured, expected, strict=True))
        # A joint inside a segment can only be a twist bone, which never bends.
        bend = (detours[top, middle] + detours[middle, end]) / both
        return float(deviations + (bend / 0.01) ** 2 + (end - top - 2) - 4 * hints[picked, (0, 1, 2)].sum())

    best = min(itertools.combinations(range(1, len(chain)), 3), key=cost, default=None)
    if best is None or math.isinf(cost(best)):
        return math.inf, []
    return cost(best), [tuple(side[index - 1] for index in best) for side in pair.chains]


def _toe(samples: Samples, chain: tuple[int, ...], ankle: int) -> int | None:
    """The ball of the foot: the first joint well out along it."""
    beyond = chain[chain.index(ankle) + 1 :]
    foot = max((samples.distance(ankle, joint) for joint in beyond), default=0)
    return next((joint for joint in beyond if samples.distance(ankle, joint) > 0.55 * foot), None)


def _leftward(samples: Samples, legs: list[tuple[int, ...]], toes: list[int | None], trunk: Floats) -> Floats:
    """Knees and toes point forwards."""
    forward = np.zeros_like(trunk)
    for (hip, knee, ankle), toe in zip(legs, toes, strict=True):
        forward += samples.at(knee) - samples.at(hip, ankle)
        forward += 0 if toe is None else samples.at(toe) - samples.at(ankle)
    return np.cross(trunk, forward)


def _sides(samples: Samples, limbs: list[tuple[int, ...]], leftward: Floats) -> tuple[str, ...]:
    named = tuple(side_of(samples.skeleton.names[limb[1]]) or "" for limb in limbs)
    if set(named) == set(SIDES):
        return named
    return SIDES if ((samples.at(limbs[0][0]) - samples.at(limbs[1][0])) * leftward).sum() > 0 else SIDES[::-1]


def _head(samples: Samples, legs: LimbPair, arms: LimbPair, shoulders: Floats, trunk: Floats) -> int | None:
    """The joint that carries the skull: on the way to the top of the body, where the face branches off."""
    skeleton, trunk_length = samples.skeleton, length(trunk)
    limbs = {joint for chain in legs.chains + arms.chains for joint in skeleton.subtree(chain[0])}
    offsets = samples.positions - shoulders[:, None]
    heights = np.median(np.einsum("nji,ni->nj", offsets, unit_vectors(trunk)), axis=0) / trunk_length
    distances = np.median(np.linalg.norm(offsets, axis=2), axis=0) / trunk_length
    body = skeleton.subtree(skeleton.common_ancestor([legs.base, arms.base]))
    above = [j for j in body if j not in limbs and heights[j] > max(0.02, 0.2 * distances[j])]
    above = [joint for joint in above if not is_helper(skeleton.names[joint]) or samples.moves(joint)]
    if not above:
        return None
    path = skeleton.lineage(max(above, key=lambda joint: heights[joint]))
    neck = [j for j in path if j in above and j in skeleton.dof_joints and j != arms.base]
    for joint in neck:
        if suggests(skeleton.names[joint], "head"):
            return joint
    for joint in neck:
        branches = [j for j in skeleton.subtree(joint)[1:] if not skeleton.children[j] and j not in limbs]
        forks = (
            len(skeleton.children[joint]) > 1
            and sum(samples.distance(joint, j) > 0.1 * trunk_length for j in branches) > 1
        )
        if forks:
            return joint
    return next((joint for joint in reversed(neck) if heights[joint] < 0.55), neck[0] if neck else None)
