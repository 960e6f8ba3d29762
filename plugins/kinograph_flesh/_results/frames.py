"""A take's frames, as poses, nodes and surfaces."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from kinograph.mechanics import Frames, continuous_angles, forward_kinematics
from kinograph.model import Floats, Mesh
from kinograph_flesh._character.message import Creature
from kinograph_flesh._physics import objects
from kinograph_flesh._playing.script import Take
from kinograph_flesh._playing.stage import Stage
from kinograph_flesh._playing.things import mesh_of


class Footage:
    def __init__(self, creature: Creature, take: Take) -> None:
        self.creature, self.take = creature, take
        self.stage = Stage(creature, take.script.world, take.stepping)
        self.stage.check_fit(take)
        self.states, self.times = self.stage.view(take.states[take.frames]), take.times[take.frames]

    @cached_property
    def poses(self) -> Floats:
        poses = np.array(self.states.pose[:, 0])
        # A hinge's angle is integrated, and may rightly pass half a turn between frames.
        if self.stage.is_ball[0]:
            poses[:, 3:6] = continuous_angles(self.stage.skeleton, poses)[:, 3:6]
        return poses

    @cached_property
    def bones(self) -> Frames:
        return forward_kinematics(self.stage.skeleton, self.poses)

    def along(self, share: float) -> Floats:
        """(frames, bones, 3): the point that far along each bone."""
        return self.bones.positions + np.einsum("nbij,bj->nbi", self.bones.rotations, self.creature.spans * share)

    @cached_property
    def vertices(self) -> Floats:
        return self.stage.cage.embedded(self.states.places[..., :3])

    def thing_frames(self, number: int) -> Frames:
        """(frames, 3) positions and (frames, 3, 3) rotations of one of the script's objects."""
        rows = self.states.objects[:, number + 1]
        return Frames(rows[:, objects.CENTRE : objects.VELOCITY], rows[:, : objects.CENTRE].reshape(-1, 3, 3).mT)

    def surfaces(self) -> list[tuple[Mesh, Floats]]:
        """The character's mesh and each object's, with their (frames, V, 3) vertices."""
        found = [(self.creature.mesh, self.vertices)]
        for number, thing in enumerate(self.take.script.world.things):
            mesh, (positions, rotations) = mesh_of(thing), self.thing_frames(number)
            found.append((mesh, mesh.vertices @ rotations.mT + positions[:, None]))
        return found
