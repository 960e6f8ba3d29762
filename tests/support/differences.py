"""The one finite-difference check for every derivative."""

import numpy as np


def assert_derivative(function, at, direction, claimed, tolerance=1e-6):
    """`claimed` must be the rate at which `function` changes at `at`, along `direction`."""
    step = 1e-6
    expected = (function(at + step * direction) - function(at - step * direction)) / (2 * step)
    assert np.abs(expected).max() > 0
    assert np.abs(claimed - expected).max() <= tolerance * np.abs(expected).max()
