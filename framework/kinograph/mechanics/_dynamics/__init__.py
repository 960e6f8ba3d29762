"""Momentum, forces and torques with their derivatives, and PD tracking."""
