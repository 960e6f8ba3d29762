"""Kinematics and dynamics on trees, for many samples at once. Numba is imported only when a kernel first runs.

`simd` has the tools for writing a kernel of one's own.
"""

from kinograph._released.python import keep_released_names
from kinograph.mechanics._dynamics.derivatives import PAIR_ORDERS, Derivatives
from kinograph.mechanics._dynamics.dynamics import Centroidal, Dynamics, ForceJacobians, Hybrid, TorqueJacobians
from kinograph.mechanics._dynamics.effective_root import EffectiveRoot
from kinograph.mechanics._dynamics.momentum import centre_of_mass, step_angular_momentum
from kinograph.mechanics._dynamics.tracking import Hinge, Springs, Tracker
from kinograph.mechanics._geometry.capsules import capsule_figure, capsule_mesh, ring_triangles
from kinograph.mechanics._geometry.signals import (
    fade_outside,
    fit_parabola,
    frames_from,
    low_pass,
    rate_at_frames,
    smooth_velocity,
    smoothstep,
    steps_to_frames,
)
from kinograph.mechanics._geometry.splines import Basis, Curves, spline_basis
from kinograph.mechanics._ik.correction_rig import CorrectionRig
from kinograph.mechanics._ik.hinges import hinge_axis
from kinograph.mechanics._ik.solve import IKTargets, solve_ik
from kinograph.mechanics._kinematics.forward import (
    Frames,
    contact_positions,
    forward_kinematics,
    joint_positions,
    point_positions,
    sole_positions,
)
from kinograph.mechanics._kinematics.loops import Loop, find_loop
from kinograph.mechanics._kinematics.placing import move_poses, turn_about_y
from kinograph.mechanics._kinematics.rotations import (
    continuous_angles,
    is_ball,
    nearest_angles,
    nearest_rotations,
    resample_poses,
    same_signs,
    step_velocities,
    unit_vectors,
    wrap_angles,
)
from kinograph.mechanics._kinematics.tangent_space import TangentSpace
from kinograph.mechanics._rig.groups import dof_groups, dofs_below, joint_groups
from kinograph.mechanics._rig.limbs import LimbPair, bone_lengths, find_limb_pairs, limb_chains
from kinograph.mechanics._rig.root import RootEditor
from kinograph.mechanics._rig.skinning import moved_normals, skinned_normals, skinned_vertices

__all__ = [
    "PAIR_ORDERS",
    "Basis",
    "Centroidal",
    "CorrectionRig",
    "Curves",
    "Derivatives",
    "Dynamics",
    "EffectiveRoot",
    "ForceJacobians",
    "Frames",
    "Hinge",
    "Hybrid",
    "IKTargets",
    "LimbPair",
    "Loop",
    "RootEditor",
    "Springs",
    "TangentSpace",
    "TorqueJacobians",
    "Tracker",
    "bone_lengths",
    "capsule_figure",
    "capsule_mesh",
    "centre_of_mass",
    "contact_positions",
    "continuous_angles",
    "dof_groups",
    "dofs_below",
    "fade_outside",
    "find_limb_pairs",
    "find_loop",
    "fit_parabola",
    "forward_kinematics",
    "frames_from",
    "hinge_axis",
    "is_ball",
    "joint_groups",
    "joint_positions",
    "limb_chains",
    "low_pass",
    "move_poses",
    "moved_normals",
    "nearest_angles",
    "nearest_rotations",
    "point_positions",
    "rate_at_frames",
    "resample_poses",
    "ring_triangles",
    "same_signs",
    "skinned_normals",
    "skinned_vertices",
    "smooth_velocity",
    "smoothstep",
    "sole_positions",
    "solve_ik",
    "spline_basis",
    "step_angular_momentum",
    "step_velocities",
    "steps_to_frames",
    "turn_about_y",
    "unit_vectors",
    "wrap_angles",
]

keep_released_names(__name__)
