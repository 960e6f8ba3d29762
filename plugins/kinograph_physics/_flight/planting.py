"""Bending the limbs so that feet and planted hands stay where they were when the body is moved."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import (
    RootEditor,
    contact_positions,
    forward_kinematics,
    is_ball,
    limb_chains,
    low_pass,
    step_velocities,
)
from kinograph.model import Body, Contacts, Floats, Ints, Motion
from kinograph_physics._flight.reaching import reach_targets

_YIELD = 50.0  # Radians that are worth a metre of miss. Much more, and a nearly straight knee snaps.
_SWING = 0.25  # The pull on a foot's lifted points, against 1 for planted ones.


class Limbs:
    """The limbs that can stay on the floor while the body moves."""

    def __init__(self, motion: Motion, body: Body, contacts: Contacts) -> None:
        self.motion, self.skeleton, self.body, self.contacts = motion, motion.skeleton, body, contacts
        skeleton = motion.skeleton
        self._chains = limb_chains(skeleton, body)
        steps = step_velocities(skeleton, motion.poses[motion.lead_in :][:20_000], 1.0)
        hinges = {joint for chain in self._chains for joint in chain[1:2]}
        self._knees = {
            body.parts[f"{side}_shank"]: self._knee(side) for side in ("left", "right") if body.kind == "humanoid"
        }
        self._freedoms = {j: self._freedom(j, steps, j in hinges) for chain in self._chains for j in chain}

    def _knee(self, side: str) -> tuple[list[int], Floats]:
        """A leg's three joints, and the axis in the knee's frame about which it bends away from the toes."""
        leg = [self.body.parts[f"{side}_{part}"] for part in ("thigh", "shank", "foot")]
        poses, foot = (
            self.motion.sample_poses(100),
            [n for n, p in enumerate(self.body.points) if p.part == f"{side}_foot"],
        )
        positions, rotations = forward_kinematics(self.skeleton, poses, leg)
        thigh, shank = positions[:, 0] - positions[:, 1], positions[:, 1] - positions[:, 2]
        toes = (
            contact_positions(self.skeleton, self.body, poses)[:, foot].mean(axis=1) - positions[:, 2]
            if foot
            else 0 * shank
        )
        left = np.einsum("nji,nj->i", rotations[:, 1], np.cross(shank, 0.5 * toes - thigh))
        return leg, left / np.linalg.norm(left) if left.any() else np.eye(3)[0]

    def _bends(self, poses: Floats) -> dict[int, tuple[Floats, Floats]]:
        """Each knee's axis, and how far it is bent about it."""
        bends = {}
        for knee, (leg, axis) in self._knees.items():
            positions, rotations = forward_kinematics(self.skeleton, poses, leg)
            thigh, shank = positions[:, 0] - positions[:, 1], positions[:, 1] - positions[:, 2]
            bend = np.arctan2(
                (np.cross(thigh, shank) * (rotations[:, 1] @ axis)).sum(axis=1), (thigh * shank).sum(axis=1)
            )
            bends[knee] = axis, bend
        return bends

    def _freedom(self, joint: int, steps: Floats, is_hinge: bool) -> Floats:
        """A joint yields most about the axes that it turns about in the clip, and a knee hardly about any other."""
        habit = 0.02 * (np.outer(*[self._knees[joint][1]] * 2) if joint in self._knees else np.eye(3) / 3)
        if is_ball(self.skeleton, joint):
            turns = steps[:, self.skeleton.turns(joint)]
            turns = turns / np.sqrt(np.linalg.norm(turns, axis=1, keepdims=True) + 1e-12)  # Tames glitches.
            habit = habit + turns.T @ turns
        return (
            np.linalg.cholesky(habit / max(np.trace(habit), 1e-12) + (1e-3 if is_hinge else 0.1) * np.eye(3))
            * _YIELD
            / self.body.scale
        )

    def replanted(self, root: RootEditor, moved: Floats, frames: Ints, grip: Floats) -> Floats:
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
        hinges = self._bends(moved)
        # Bending a limb shifts the centre of mass, so the root goes a little further each time.
        for _ in range(3):
            bent = reach_targets(skeleton, straight, freedoms, joints, local, targets, weights=weights, hinges=hinges)
            root.place(straight, root.com(straight) + 1.2 * (com - root.com(bent)))
        root.place(bent, com)
        return bent
