"""Any other creature's body: a capsule as dense as water on each bone of its trunk, limbs, neck and tail."""

from __future__ import annotations

import numpy as np

from kinograph import Filtered
from kinograph.mechanics import LimbPair, unit_vectors
from kinograph.model import Body, Floats
from kinograph_rig._body.assembly import Assembly, axial_inertia
from kinograph_rig._body.names import is_helper, side_of, suggests
from kinograph_rig._body.samples import Samples, length

_DENSITY = 1000.0
# Radii at a chain's two ends, as fractions of the creature's size.
_TRUNK, _LIMB, _NECK, _TAIL, _PLAIN = (0.085, 0.085), (0.045, 0.014), (0.055, 0.03), (0.018, 0.006), (0.06, 0.06)


def creature_body(samples: Samples, pairs: list[LimbPair], helpers: set[int], size: float | None) -> Body:
    return _Creature(samples, pairs, helpers, size).body()


class _Creature:
    def __init__(self, samples: Samples, pairs: list[LimbPair], helpers: set[int], size: float | None) -> None:
        self.samples, self.skeleton, self.assembly = samples, samples.skeleton, Assembly(samples.skeleton.joint_count)
        self.pairs = pairs
        self.helpers = helpers | {j for j, name in enumerate(self.skeleton.names) if is_helper(name)}
        longest = self._longest_chain(self._trunk()[0]) if not self.pairs else []
        self.size = size or (1.5 * self.pairs[0].length if self.pairs else float(samples.bones[longest].sum()))
        if not self.size:
            raise Filtered("it has no body: its skeleton has no bone of any length")
        self.parts: dict[str, int] = {}

    def body(self) -> Body:
        trunk = self._trunk()
        self.parts["pelvis"] = self.pairs[0].base if self.pairs else trunk[0]
        self._add_limbs()
        self._add_chain(trunk[1:], _TRUNK)
        for name, joint in {"pelvis": self.parts["pelvis"], "chest": trunk[-1]}.items() if self.pairs else ():
            self.assembly.add_point(name, name, joint, np.zeros(3), _TRUNK[0] * self.size, _TRUNK[0] * self.size)
        if self.pairs and not self.samples.bones[trunk[1:]].any():
            radius = _TRUNK[0] * self.size
            self._add_capsule(trunk[0], np.zeros(3), radius, radius, 4 / 3 * radius)
        self._add_branches(trunk)
        return self.assembly.body("creature", self.size, self.parts)

    def _trunk(self) -> list[int]:
        """The joints that join the limbs, parents first. Without limbs, the first joint that has a real bone."""
        if not self.pairs:
            return [int(self.skeleton.parents[np.argmax(self.samples.bones > 0)]) if self.samples.bones.any() else 0]
        bases = [pair.base for pair in self.pairs]
        bases = [base for base in bases if self.skeleton.common_ancestor([bases[0], base]) >= 0]
        top = self.skeleton.common_ancestor(bases)
        return sorted({joint for base in bases for joint in self.skeleton.lineage(base) if joint >= top})

    def _longest_chain(self, start: int) -> list[int]:
        reach = {start: 0.0}
        for joint in self.skeleton.subtree(start)[1:]:
            parent = int(self.skeleton.parents[joint])
            if parent in reach and joint not in self.helpers:
                reach[joint] = reach[parent] + self.samples.bones[joint]
        path = self.skeleton.lineage(max(reach, key=lambda joint: reach[joint]))
        return path[path.index(start) :]

    def _add_limbs(self) -> None:
        samples = self.samples
        paws = [self._paw(pair) for pair in self.pairs]
        levels = [
            float(np.percentile(samples.positions[:, [chain[paw] for chain in pair.chains], 1], 15))
            for pair, paw in zip(self.pairs, paws, strict=True)
        ]
        for number, (pair, paw, level) in enumerate(zip(self.pairs, paws, levels, strict=True)):
            is_foot = level - min(levels) < 0.08 * self.size
            radius = _LIMB[1] * self.size + (level - min(levels)) * is_foot
            rank = ("hind_", "fore_")[number] if len(self.pairs) == 2 else f"{number + 1}_" * (len(self.pairs) > 1)
            sides = [side_of(self.skeleton.names[chain[paw]]) for chain in pair.chains]
            for side, chain in zip(
                sides if set(sides) == {"left", "right"} else ("first", "second"), pair.chains, strict=True
            ):
                name = f"{side}_{rank}{'foot' if is_foot else 'hand'}"
                self.parts[f"{side}_{rank}limb"], self.parts[name] = chain[0], chain[paw]
                self._add_chain(list(chain[: paw + 1]), _LIMB)
                self.assembly.add_point(name, name, chain[paw], np.zeros(3), radius, 0.03 * self.size, is_foot)

    def _paw(self, pair: LimbPair) -> int:
        """The outermost of a limb's last joints that is steady when low. A tip beyond the paw flails instead."""
        last = len(pair.chains[0]) - 1
        if len(self.samples.poses) < 8:
            return last
        unsteadiness = {}
        for index in range(max(last - 2, min(1, last)), last + 1):
            path = self.samples.positions[:, [chain[index] for chain in pair.chains]]
            steps = np.diff(path, axis=0)[path[1:, :, 1] <= np.percentile(path[1:, :, 1], 30, axis=0)]
            unsteadiness[index] = length(steps - np.median(steps, axis=0))
        limit = 1.5 * min(unsteadiness.values()) + 1e-4 * self.size
        return max(index for index, value in unsteadiness.items() if value <= limit)

    def _add_branches(self, trunk: list[int]) -> None:
        """Necks and tails. Beside a branch that moves, one that never does is a helper."""
        samples, skeleton = self.samples, self.skeleton
        limbs = {joint for pair in self.pairs for chain in pair.chains for joint in skeleton.lineage(chain[-1])}
        for base in trunk:
            starts = [j for j in skeleton.children[base] if j not in limbs and j not in self.helpers and j not in trunk]
            chains = [each for each in map(self._longest_chain, starts) if samples.bones[each].sum() > 0.05 * self.size]
            for chain in [chain for chain in chains if any(map(samples.moves, chain))] or chains:
                if not self.pairs:
                    self._add_limbless(base, chain)
                elif self._is_neck(chain, trunk):
                    self._add_chain(chain, _NECK)
                    self.parts.setdefault("head", int(skeleton.parents[chain[-1]]))
                else:
                    self._add_chain(chain, _TAIL)
                    self.parts.setdefault("tail", chain[0])

    def _is_neck(self, chain: list[int], trunk: list[int]) -> bool:
        if any(suggests(self.skeleton.names[joint], "neck") for joint in chain):
            return True
        at, legs = self.samples.at, self.pairs[0].base
        front = max(trunk, key=lambda joint: self.samples.distance(legs, joint))
        forward = at(front) - at(legs) if front != legs else np.array([0.0, 1.0, 0.0])
        return bool(np.median((unit_vectors(at(chain[-1]) - at(legs)) * unit_vectors(forward)).sum(axis=1)) > 0.3)

    def _add_limbless(self, base: int, chain: list[int]) -> None:
        """A worm or a lamp can rest on any of its joints."""
        radius = _PLAIN[0] * self.size
        self._add_chain(chain, _PLAIN)
        for joint in [base] * (len(self.parts) == 1) + [joint for joint in chain if self.samples.bones[joint]]:
            name = f"joint_{joint}"
            self.parts[name] = joint
            self.assembly.add_point(name, name, joint, np.zeros(3), radius, radius, True)

    def _add_chain(self, joints: list[int], radii: tuple[float, float]) -> None:
        """The bones that end at these joints, tapering along the chain."""
        joints = [joint for joint in joints if self.samples.bones[joint]]
        along = np.r_[0, np.cumsum(self.samples.bones[joints])]
        for number, joint in enumerate(joints):
            link = int(self.skeleton.parents[joint])
            end = self.samples.point_in(link, self.samples.at(joint))
            near, far = self.size * np.interp(along[number : number + 2], [0, along[-1]], radii)
            self._add_capsule(link, end, near, far, length(end))

    def _add_capsule(self, link: int, end: Floats, near: float, far: float, span: float) -> None:
        """Its caps lie inside its neighbours, so only the cylinder between them is weighed."""
        radius = (near + far) / 2
        mass = _DENSITY * np.pi * radius**2 * span
        inertia = axial_inertia(unit_vectors(end), mass * radius**2 / 2, mass * (radius**2 / 4 + span**2 / 12))
        self.assembly.add_mass(link, mass, end / 2, inertia)
        self.assembly.add_shape(link, np.zeros(3), end, near, far)
