"""Bending the limbs so that feet and planted hands stay where they were when the body is moved."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import contact_positions, is_ball, low_pass, reach_targets, step_velocities
from kinograph.model import Body, Contacts, Floats, Ints, Motion
from kinograph_physics._root import Root

_YIELD = 50.0  # Radians that are worth a metre of miss. Much more, and a nearly straight knee snaps.
_SWING = 0.25  # The pull on a foot's lifted points, against 1 for planted ones.


class Limbs:
    """The limbs that can stay on the floor while the body moves."""

    def __init__(self, motion: Motion, body: Body, contacts: Contacts) -> None:
        self.motion, self.skeleton, self.body, self.contacts = motion, motion.skeleton, body, contacts
        skeleton = motion.skeleton
        # A limb is what hangs below the last fork into other heavy parts. Its twist bones must not bend.
        bends = set(body.parts.values() if body.kind == "humanoid" else np.flatnonzero(body.masses).tolist())
        carried = np.array([body.masses[skeleton.subtree(joint)].sum() for joint in range(skeleton.joint_count)])
        self._chains: list[list[int]] = []
        for point in body.points:
            chain: list[int] = []
            for joint in reversed(skeleton.lineage(point.joint)):
                if sum(carried[child] > 0 for child in skeleton.children[joint]) > 1 or skeleton.parents[joint] < 0:
                    break
                if joint in bends and joint in skeleton.dof_joints:
                    chain.append(joint)
            self._chains.append(chain)
        steps = step_velocities(skeleton, motion.poses[motion.lead_in :][:20_000], 1.0)
        hinges = {joint for chain in self._chains for joint in chain[-2:-1]}
        self._freedoms = {j: self._freedom(j, steps, j in hinges) for chain in self._chains for j in chain}

    def _freedom(self, joint: int, steps: Floats, is_hinge: bool) -> Floats:
        """A joint yields most about the axes that it turns about in the clip, and a knee hardly about any other."""
        habit = np.eye(3) / 3
        if is_ball(self.skeleton, joint):
            turns = steps[:, self.skeleton.turns(joint)]
            turns = turns / np.sqrt(np.linalg.norm(turns, axis=1, keepdims=True) + 1e-12)  # Tames glitches.
            if (total := (turns**2).sum()) > 1e-6:
                habit = turns.T @ turns / total
        return np.linalg.cholesky(habit + (1e-3 if is_hinge else 0.1) * np.eye(3)) * _YIELD / self.body.scale

    def replanted(self, root: Root, moved: Floats, frames: Ints, grip: Floats) -> Floats:
        """The `moved` poses of these frames, with the limbs' ends taken back by the share `grip` to where they were.

        The centre of mass stays where it was moved to.
        """
        skeleton, points = self.skeleton, self.body.points
        planted = np.clip(low_pass(self.contacts.touching.astype(float), self.motion.fps, 6)[frames], 0, 1)
        ends = [
            n
            for n, point in enumerate(points)
            if len(self._chains[n]) > 1 and (point.is_foot or planted[:, n].max() > 0.5)
        ]
        if not ends:
            return moved
        weights = np.maximum(planted, [_SWING * point.is_foot for point in points])[:, ends]
        source, carried = (
            contact_positions(skeleton, self.body, p)[:, ends] for p in (self.motion.poses[frames], moved)
        )
        targets = carried + grip[:, None, None] * (source - carried)
        # However loose the grip, nothing is pushed through the floor.
        resting = self.contacts.floor_under(source) + np.array([points[end].radius for end in ends])
        targets[:, :, 1] = np.maximum(targets[:, :, 1], np.minimum(source[:, :, 1], resting))
        freedoms = {joint: self._freedoms[joint] for end in ends for joint in self._chains[end]}
        joints, local = [points[end].joint for end in ends], [points[end].position for end in ends]
        com, straight = root.com(moved), moved.copy()
        # Bending a limb shifts the centre of mass, so the root goes a little further each time.
        for _ in range(3):
            bent = reach_targets(skeleton, straight, freedoms, joints, local, targets, weights=weights, iterations=4)
            root.place(straight, root.com(straight) + 1.2 * (com - root.com(bent)))
        root.place(bent, com)
        return bent
