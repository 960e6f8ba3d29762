"""A character in a world, as the kernel's tables: their constants, and the state that they work on."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from kinograph import InputError
from kinograph.mechanics import Dynamics
from kinograph.mechanics.simd.hybrid import hybrid_tables
from kinograph.mechanics.simd.lanes import WIDTH
from kinograph.model import GRAVITY, Floats
from kinograph_flesh._character.message import Creature
from kinograph_flesh._physics import bones, objects, proximity, stepping
from kinograph_flesh._physics.elements import elements_of
from kinograph_flesh._physics.stepping import State
from kinograph_flesh._playing.script import Stepping, Take, World, rotation_of
from kinograph_flesh._playing.things import unit_inertias
from kinograph_flesh._playing.waiting import report_compiling

# Shares of the body's thickness: how far its weight presses one vertex in, and the most that a step closes a contact.
_GIVE, _IMPACT = 0.002, 0.01
_TURN = 0.005  # The most radians that a step turns a bone.
_TRAVEL = 0.05  # Likewise a node's move on its bone, as a share of an element's size.
_TOP_SPEED = 12.0  # Of a steered joint, in radians for each of the creature's `period`.
_NO_FLOOR = -1e12


class Stage:
    """The kernel lists nodes bone by bone, with the fixed ones first: `cage` is the creature's in that order."""

    def __init__(self, creature: Creature, world: World, pacing: Stepping) -> None:
        report_compiling()
        self.creature, self.world, self.stepping = creature, world, pacing
        order, cage = np.lexsort((~creature.fixed, creature.bones)), creature.cage
        self.cage = replace(
            cage, nodes=cage.nodes[order], masses=cage.masses[order], elements=np.argsort(order)[cage.elements]
        )
        self.owners, self.fixed = creature.bones[order], creature.fixed[order]
        self.skeleton = creature.character.skeleton
        self.starts = creature.starts
        self.is_ball = np.arange(self.skeleton.joint_count) < (creature.passive == 6)
        self.dynamics = Dynamics(self.skeleton, creature.character.body, ball_joints=self.is_ball)
        dofs, points = (1, self.skeleton.dof_count), (len(order), 4)
        self._shapes = (
            dofs,
            dofs,
            (1, 9),
            points,
            points,
            (len(self.starts), 6),
            (len(world.things) + 1, objects.OBJECT_COLUMNS),
        )
        self.state_size = sum(map(math.prod, self._shapes)) + stepping.SPEED_COLUMNS
        self.gauge_size = stepping.EFFORT + self.skeleton.dof_count

    def view(self, whole: Floats) -> State:
        """The parts of one state, or of (N, size) states with a leading axis each."""
        ends = list(itertools.accumulate(map(math.prod, self._shapes)))
        *parts, speeds = np.split(whole, ends, axis=-1)
        shaped = [part.reshape(*whole.shape[:-1], *shape) for part, shape in zip(parts, self._shapes, strict=True)]
        return State._make([whole, *shaped, speeds])

    def check_fit(self, take: Take) -> None:
        if take.states.shape[1] != self.state_size:
            raise InputError(f'the take was not made with "{self.creature.character.name}" and this cage.')

    def rest_state(self) -> State:
        state = self.view(np.zeros(self.state_size))
        state.places[:, :3] = self.cage.nodes
        body = self.creature.character.body
        state.momentum[0, 6:] = body.masses @ (self.starts + body.centres)
        state.objects[0, objects.CENTRE + 1] = _NO_FLOOR if self.world.floor is None else self.world.floor
        for row, thing in zip(state.objects[1:], self.world.things, strict=True):
            axes = rotation_of(thing.turn).T
            row[: objects.MOMENTUM] = *axes.flat, *thing.position, *thing.velocity
        return state

    def flesh(self) -> stepping.Flesh:
        cage, material = self.cage, self.creature.material
        places = 2 * self.owners + ~self.fixed
        return stepping.Flesh(
            elements_of(cage, material.stiffness, material.poisson),
            np.array(cage.masses),
            np.searchsorted(places, 2 * np.arange(len(self.starts))[:, None] + np.arange(3)),
            cage.nodes - self.starts[self.owners],
            float(material.damping),
            self.world.gravity * GRAVITY,
            self.stepping.selective,
            np.zeros((0, 4, WIDTH)),
            np.zeros((len(cage.nodes), 4)),
            np.zeros((len(cage.nodes), 4)),
            np.zeros((len(self.starts) + 1, 6)),
            np.zeros((len(self.starts), 6)),
        )

    def bones(self) -> bones.Bones:
        joints, dofs = self.skeleton.joint_count, self.skeleton.dof_count
        return bones.Bones(
            self.dynamics.tree,
            self.bounds,
            self.creature.actuators,
            *hybrid_tables(joints, dofs, self.world.gravity),
            np.zeros((joints, bones.FRAME_COLUMNS)),
            np.zeros((8, 6)),
            np.zeros((1, dofs)),
            np.zeros((1, dofs)),
        )

    @cached_property
    def bounds(self) -> Floats:
        """Every spring suits the largest inertia about any joint, so that a light leg can bear the body.

        That inertia is of the flesh beyond the joint, or of both its sides in series if the root is passive.
        """
        creature, skeleton, cage = self.creature, self.skeleton, self.cage
        inertias = np.zeros(skeleton.dof_count)
        for dof in np.flatnonzero(skeleton.dof_joints):
            joint = int(skeleton.dof_joints[dof])
            moments = cage.masses * (np.cross(cage.nodes - self.starts[joint], skeleton.dof_axes[dof]) ** 2).sum(axis=1)
            beyond = moments[np.isin(self.owners, skeleton.subtree(joint))].sum()
            inertias[dof] = beyond * (1 - beyond / moments.sum() * bool(creature.passive))
        inertias[skeleton.dof_joints > 0] = inertias.max(initial=0.0)
        scales = np.where(skeleton.dof_slides, creature.length / 2, 1.0)
        tops = _TOP_SPEED / creature.period * scales
        columns = creature.character.limits, creature.strengths, inertias, scales, tops
        return np.ascontiguousarray(np.column_stack(columns))

    def surroundings(self) -> proximity.Surroundings:
        cage, things, give = self.cage, self.world.things, _GIVE * self.creature.thickness
        order = np.argsort(cage.holders, kind="stable")
        corners, weights = cage.elements[cage.holders[order]], cage.weights[order]
        shapes = np.zeros((len(things) + 1, objects.SHAPE_COLUMNS))
        shapes[0, objects.FRICTION] = self.world.friction
        for row, thing in zip(shapes[1:], things, strict=True):
            agility, weight = 1 / (thing.mass * unit_inertias(thing)), np.nan_to_num(thing.mass * GRAVITY, posinf=0.0)
            hardness = weight / min(give, 2 * _GIVE * (min(thing.halves) + thing.rounding))
            row[:] = *thing.halves, thing.rounding, 1 / thing.mass, *agility, thing.friction, hardness
        features = len(order) + proximity.CORNERS * len(shapes)
        return proximity.Surroundings(
            corners,
            weights,
            np.flatnonzero(np.diff(cage.holders[order], prepend=-1, append=-1)),
            np.where(self.fixed, self.owners, -1),
            ~self.fixed / cage.masses,
            shapes,
            self.creature.mass * GRAVITY / give,
            give / 2,
            np.zeros((features * len(shapes), proximity.NUMBER_COLUMNS), np.int64),
            np.zeros((features * len(shapes), proximity.CONTACT_COLUMNS)),
            np.zeros((3 * features * len(shapes), self.skeleton.dof_count)),
            np.zeros((features, 3 * len(shapes))),
        )

    def pacing(self) -> stepping.Pacing:
        size = float(np.median(6 * self.cage.volumes) ** (1 / 3))
        limits = _TURN, _IMPACT * self.creature.thickness, _TRAVEL * size
        return stepping.Pacing(float(self.stepping.step), *(self.stepping.fineness * limit for limit in limits))
