"""Inverse kinematics: one solver, and the limbs that it bends on any rig."""
