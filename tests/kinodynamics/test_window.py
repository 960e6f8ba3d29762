"""Modes and the time that they take to settle, against matrix exponentials."""

import numpy as np
import pytest
from scipy.linalg import expm

from kinograph.modes import Modes, envelopes, find_modes, settling_time


def released(mass, stiffness, damping, state, times):
    """Positions of M x'' + C x' + K x = 0 at even times."""
    size = len(mass)
    rates = np.block([[np.zeros((size, size)), np.eye(size)], [-np.linalg.solve(mass, np.c_[stiffness, damping])]])
    step, states = expm(rates * times[1]), [np.asarray(state, dtype=float)]
    for _ in times[1:]:
        states.append(step @ states[-1])
    return np.array(states)[:, :size]


@pytest.mark.parametrize("ratio", [0.1, 0.7, 1 - 1e-9, 1, 1 + 1e-9, 1.2, 5])
def test_the_window_ends_when_an_oscillator_is_last_seen(ratio):
    modes, times = Modes(*np.array([[12.0], [ratio], [0.05], [0.9]])), np.linspace(0, 8, 8001)
    distances = np.abs(released(np.eye(1), [[144.0]], [[24 * ratio]], [0.05, 0.9], times))
    assert (distances <= envelopes(modes, times) + 1e-12).all()
    last_seen = times[np.flatnonzero(distances > 1e-3)[-1]]
    slack = np.pi / 12 if ratio < 0.9 else 0.002  # An envelope is touched twice a period.
    assert last_seen <= settling_time(modes, 1e-3) <= last_seen + slack


def test_nothing_visible_needs_no_window_and_no_damping_never_settles():
    assert settling_time(Modes(*np.array([[12.0], [0.5], [1e-5], [0.0]])), 1e-3) == 0
    assert settling_time(Modes(*np.array([[12.0], [0.0], [0.1], [0.0]])), 1e-3) == np.inf


def test_rayleigh_modes_of_unequal_masses_are_the_poles_of_the_system():
    rng = np.random.default_rng(1)
    masses, factor, load = rng.uniform(0.1, 5, 6), rng.normal(size=(6, 6)), rng.normal(size=6) * 20
    mass, stiffness = np.diag(masses), 40 * factor @ factor.T + 100 * np.eye(6)
    damping = 2 * mass + 0.01 * stiffness
    modes = find_modes(masses, stiffness, (2, 0.01), load[None])
    assert np.allclose(modes, find_modes(mass, stiffness, damping, load[None]))

    poles = np.linalg.eigvals(np.block([[0 * mass, np.eye(6)], [-np.linalg.solve(mass, np.c_[stiffness, damping])]]))
    poles = np.array(sorted(poles[poles.imag > 0], key=abs, reverse=True))
    assert np.allclose(modes.frequencies, np.abs(poles))
    assert np.allclose(modes.ratios, -poles.real / np.abs(poles))

    times = np.linspace(0, 10, 5001)
    distances = np.abs(released(mass, stiffness, damping, [*np.linalg.solve(stiffness, load), *[0] * 6], times))
    last_seen = times[np.flatnonzero(distances.max(axis=1) > 1e-3)[-1]]
    assert last_seen <= settling_time(modes, 1e-3) <= 1.3 * last_seen
