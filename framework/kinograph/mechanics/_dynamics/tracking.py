"""A body that follows a clip on springs and dampers."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from kinograph.mechanics._dynamics.dynamics import Dynamics
from kinograph.mechanics._dynamics.stages import split_joints
from kinograph.mechanics._kinematics.forward import as_samples
from kinograph.mechanics._kinematics.tangent_space import TangentSpace
from kinograph.model import Body, Bools, Floats, Ints, Motion, Skeleton, Vector
from kinograph.model._arrays import about, freeze

if TYPE_CHECKING:
    from kinograph.mechanics._dynamics.tracking_reference import Model

_FADE = 0.07  # Seconds over which a window starts.
_FLOOR_STIFFNESS = 1e5  # N/m^2 for each kilogram of an adult: 4 mm of depth bear a sixth of the weight.


@dataclass(frozen=True)
class Hinge:
    """A knee or an elbow, which gives only about `axis`, and neither past straight nor past 150 degrees.

    The bones `upper` and `lower` are unit vectors at right angles to `axis`, which turns the first towards the second.
    `lower` is in the joint's frame, and the others are in its parent's.
    """

    joint: int
    axis: Vector
    upper: Vector
    lower: Vector


@dataclass(frozen=True, eq=False)
class Springs:
    """Which DOFs are `free`, and their PD gains. A ball's turns, or a joint's slides, share the first one's gains.

    Attributes:
        damping: It resists the joint's own velocity, which so lags the clip by damping / stiffness seconds.
        gravity: In g.
        give: The error, in radians, at which a turn's spring has become twice as stiff. By default it never does.
        step: The longest time step, in seconds. A frame is a whole number of steps.
    """

    free: Bools = field(metadata=about("dof"))
    stiffness: Floats = field(metadata=about("dof", unit="N/m or N m/rad"))
    damping: Floats = field(metadata=about("dof", unit="N s/m or N m s/rad"))
    hinges: tuple[Hinge, ...] = ()
    gravity: float = 0.0
    give: float | None = None
    step: float = 0.01

    def __post_init__(self) -> None:
        freeze(self, "free", (None,), np.bool_)
        freeze(self, "stiffness", self.free.shape)
        freeze(self, "damping", self.free.shape)
        if (self.stiffness < 0).any() or (self.damping < 0).any() or not self.step > 0:
            raise ValueError("Springs.stiffness and damping must not be negative, and step must be positive")


class Tracker:
    """Implicit PD tracking, stable at any gain. DOFs that are not free, or that carry nothing, keep to the clip.

    Its methods can take two tables with a row for each frame. `freedom` is from 0 to 1 for each joint, and divides its
    natural frequency, so that 0 holds it to the clip. `floors` is the least height of each of the body's points.
    """

    def __init__(self, skeleton: Skeleton, body: Body, springs: Springs) -> None:
        if len(springs.free) != skeleton.dof_count:
            raise ValueError(f"the springs have {len(springs.free)} DOFs, but the skeleton {skeleton.dof_count}")
        self.skeleton, self.body, self.springs, self.balls = skeleton, body, springs, TangentSpace(skeleton)
        self._model = model = _make_model(skeleton, body, springs)
        firsts, sizes = model.ranges[:, 0], model.ranges[:, 2] - model.ranges[:, 0]
        is_ball = (sizes == 3) & ~model.slides
        self._ball_stages = np.flatnonzero(is_ball & (model.gains[:, 2] > 0))
        self._ball_numbers = np.searchsorted(self.balls.joints, model.joints[self._ball_stages])
        self._plain_dofs = np.setdiff1d(np.flatnonzero(model.free), self.balls.dofs)
        self._plain_stages = np.searchsorted(firsts + sizes, self._plain_dofs, side="right")

    @property
    def freedoms(self) -> tuple[Ints, Floats]:
        """The DOFs that give, and the (F, 3) axis of each. A ball's axes are in its parent's frame."""
        dofs = np.flatnonzero(self._model.free)
        return dofs, self._model.free_axes[dofs]

    def follow(self, motion: Motion, freedom: Floats | None = None, floors: Floats | None = None) -> Floats:
        """The poses of one simulation, from the end of the lead-in to the last frame."""
        last = np.array([motion.frame_count - 1])
        errors = self._errors(motion, last, motion.frame_count, freedom, floors, None, every_frame=True)
        poses = motion.poses.copy()
        self._add_errors(poses[motion.lead_in :], errors)
        return poses

    def follow_windows(
        self,
        motion: Motion,
        frames: Ints,
        length: int,
        freedom: Floats | None = None,
        floors: Floats | None = None,
        edits: tuple[int, Floats] | None = None,
    ) -> Floats:
        """The pose at each of N `frames`, simulated from the clip's state `length` frames before. No others are read.

        `edits` are a first frame and (N, K, D) offsets, in `TangentSpace`, of K frames of each window's own clip.
        """
        frames = np.array(frames, dtype=np.int64)
        if frames.ndim != 1 or ((frames < 0) | (frames >= motion.frame_count)).any():
            raise ValueError(f"frames must be a list of numbers from 0 to {motion.frame_count - 1}")
        poses = motion.poses[frames]
        if edits is not None:
            first, offsets = edits
            if offsets.ndim != 3 or offsets.shape[::2] != poses.shape:
                raise ValueError(f"edits must have the shape ({len(poses)}, any, {poses.shape[1]}): {offsets.shape}")
            inside = np.flatnonzero((frames >= max(first, motion.lead_in)) & (frames < first + offsets.shape[1]))
            poses[inside] = self.balls.add(poses[inside], offsets[inside, frames[inside] - first])
        if len(frames):
            self._add_errors(poses, self._errors(motion, frames, length, freedom, floors, edits, every_frame=False))
            false = frames < motion.lead_in
            poses[false] = motion.poses[frames[false]]
        return poses

    def _errors(
        self,
        motion: Motion,
        ends: Ints,
        length: int,
        freedom: Floats | None,
        floors: Floats | None,
        edits: tuple[int, Floats] | None,
        every_frame: bool,
    ) -> Floats:
        from kinograph.mechanics._dynamics.tracking_kernels import STAGE_COLUMNS, track
        from kinograph.mechanics._dynamics.tracking_reference import Clip
        from kinograph.mechanics.simd.hybrid import hybrid_tables
        from kinograph.mechanics.simd.lanes import WIDTH, scratch

        model, count, stages = self._model, motion.frame_count, len(self._model.parents)
        freedom = np.ones((count, self.skeleton.joint_count)) if freedom is None else freedom
        points = 0 if floors is None else len(model.points)
        first, offsets = edits or (0, np.empty((0, 0, 0)))
        clip = Clip(
            as_samples(self.skeleton, motion.poses, "poses"),
            _as_table(freedom, "freedom", (count, self.skeleton.joint_count)),
            _as_table(np.empty((count, 0)) if floors is None else floors, "floors", (count, points)),
            _as_table(offsets, "edits", offsets.shape),
            int(first),
            int(motion.lead_in),
            float(motion.fps),
        )
        substeps = max(math.ceil(1 / (motion.fps * self.springs.step) - 1e-3), 1)
        fade = np.ones(1) if every_frame else _fade(round(_FADE * motion.fps * substeps))
        length = max(min(int(length), int(ends.max()) - motion.lead_in + len(fade) - 1), 0)
        joints, dofs = hybrid_tables(stages, self.skeleton.dof_count, self.springs.gravity)
        lanes = np.empty((2, WIDTH), dtype=np.int64)
        tables = scratch(stages, STAGE_COLUMNS), joints, dofs, scratch(points, 2), scratch(1, 2), lanes
        errors = np.empty((length + 1 if every_frame else len(ends), 3 * stages))
        track(model, clip, ends, length, substeps, fade, tables, errors, every_frame)
        return errors.reshape(len(errors), stages, 3)

    def _add_errors(self, poses: Floats, errors: Floats) -> None:
        self.balls.swing(poses, self._ball_numbers, errors[:, self._ball_stages] / 2)
        dofs = self._plain_dofs
        along = np.einsum("ndi,di->nd", errors[:, self._plain_stages], self.skeleton.dof_axes[dofs])
        poses[:, dofs] += np.where(self.skeleton.dof_slides[dofs], along, 2 * np.arctan(along / 2))


@cache
def _fade(steps: int) -> Floats:
    """The share of its error that a window keeps after each step, for it to be the mean of so many starts.

    One start would take the noise in the clip's velocity at that instant, and pass it on to its frame as jitter.
    """
    started = np.cumsum(np.hanning(max(steps, 1) + 2)[1:-1])
    return np.append(started[:-1] / started[1:], 1.0)


def _as_table(values: Floats, name: str, shape: tuple[int, ...]) -> Floats:
    table = np.ascontiguousarray(values, dtype=np.float64).view()
    if table.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, but has {table.shape}")
    table.flags.writeable = False
    return table


def _make_model(skeleton: Skeleton, body: Body, springs: Springs) -> Model:
    from kinograph.mechanics._dynamics.tracking_reference import Model

    heavy, touching = np.flatnonzero(body.masses).tolist(), [point.joint for point in body.points]
    stages = split_joints(skeleton, heavy + touching)
    carrying = list({above for joint in heavy for above in skeleton.lineage(joint)})
    free = springs.free & np.isin(skeleton.dof_joints, carrying)
    axes, links = skeleton.dof_axes.copy(), np.zeros((len(stages.parents), 10))
    links[stages.ends[heavy]] = Dynamics(skeleton, body).tree[5][heavy]
    gains, hinges = np.zeros((len(links), 3)), np.zeros((len(links), 9))
    for hinge in springs.hinges:
        turns = np.arange(*skeleton.dof_ranges[hinge.joint, 1:])
        own = np.flatnonzero((stages.joints == hinge.joint) & ~stages.slides)
        if not free[turns].any():
            continue
        # A ball can give about the true axis. Of separate turns, the nearest stands for it.
        alike = axes[turns] @ hinge.axis
        best = int(np.abs(alike).argmax()) if len(own) == len(turns) else 0
        axes[turns[best]] = np.copysign(1, alike[best]) * axes[turns[best]] if len(own) == len(turns) else hinge.axis
        free[turns] = turns == turns[best]
        hinges[own[best]] = *axes[turns[best]], *hinge.upper, *hinge.lower
    for stage, (first, _, end) in enumerate(stages.ranges):
        if free[first:end].any():
            gains[stage] = springs.stiffness[first], springs.damping[first], 1
    return Model(
        stages.parents,
        stages.ranges,
        stages.joints,
        stages.slides,
        stages.offsets,
        links,
        gains,
        hinges,
        skeleton.dof_axes.copy(),
        free,
        axes,
        stages.ends[touching],
        np.array([point.position for point in body.points], dtype=np.float64).reshape(-1, 3),
        _FLOOR_STIFFNESS * body.mass / body.scale**2,
        springs.give**-2.0 if springs.give else 0.0,
    )
