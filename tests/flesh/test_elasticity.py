"""Elastic forces against an independent energy, the paper's own formula, and the SVD."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinograph.mechanics.simd.compiling import kernel
from kinograph.mechanics.simd.lanes import WIDTH, gather, scatter
from kinograph_flesh._physics.diagonal import LOWER, UPPER, margin
from kinograph_flesh._physics.elements import stable_step, stiffness_matrix
from support.flesh import block, elastic_energy, elastic_forces, signed_stretches

BAR = block((3, 2, 3), (0.1, 0.07, 0.12))  # 108 elements: the last batch of lanes is short.


def shaken(size, seed=0):
    return BAR.nodes + size * np.random.default_rng(seed).standard_normal(BAR.nodes.shape)


@pytest.mark.parametrize(("size", "strained"), [(3e-4, (0, 0)), (3e-3, (20, 90)), (0.05, (108, 108))])
@pytest.mark.parametrize("seed", range(3))
def test_forces_are_the_energys_negative_gradient(size, strained, seed):
    places = shaken(size, seed)
    forces, count = elastic_forces(BAR, places)
    nudges = 1e-7 * np.eye(places.size).reshape(-1, *places.shape)
    slopes = [(elastic_energy(BAR, places + each) - elastic_energy(BAR, places - each)) / 2e-7 for each in nudges]
    assert strained[0] <= count <= strained[1]
    assert np.abs(forces.ravel() + slopes).max() < 1e-6 * np.abs(forces).max()


def test_forces_are_those_of_the_finite_volume_formula():
    """Eq. 12 to 15, with the areas and normals of the faces at rest."""
    cage, places = replace(BAR, fills=np.linspace(0.1, 1, 108)), shaken(5e-4)
    wanted, mu, lame = np.zeros_like(places), 1e4 / 2.6, 1e4 * 0.3 / 1.3 / 0.4
    for corners, fill in zip(cage.elements, cage.fills, strict=True):
        rest, moved = cage.nodes[corners], places[corners]
        f = (moved[1:] - moved[0]).T @ np.linalg.inv((rest[1:] - rest[0]).T)
        strain = (f.T @ f - np.eye(3)) / 2
        stress = f @ (lame * np.trace(strain) * np.eye(3) + 2 * mu * strain)
        for apart in range(4):
            a, b, c = np.delete(rest, apart, axis=0)
            area = np.cross(b - a, c - a) / 2
            wanted[np.delete(corners, apart)] -= fill * stress @ area * np.sign(area @ (a - rest[apart])) / 3
    assert np.allclose(elastic_forces(cage, places)[0], wanted, rtol=0, atol=1e-12)


@pytest.mark.parametrize("selective", [True, False])
def test_rigid_motion_makes_no_force_and_turns_the_forces_that_there_are(selective):
    turn, shift = Rotation.random(rng=1).as_matrix(), [3.0, -2.0, 5.0]
    assert np.abs(elastic_forces(BAR, BAR.nodes @ turn.T + shift, selective=selective)[0]).max() < 1e-11
    places = shaken(0.01)
    forces = elastic_forces(BAR, places, selective=selective)[0]
    assert np.allclose(elastic_forces(BAR, places @ turn.T + shift, selective=selective)[0], forces @ turn.T, atol=1e-9)
    assert np.abs([forces.sum(axis=0), np.cross(places, forces).sum(axis=0)]).max() < 1e-10


@pytest.mark.parametrize("size", [0, 1e-3, 2e-3, 4e-3, 0.01, 1.0])
def test_selective_and_full_diagonalisation_give_the_same_forces(size):
    places = shaken(size)
    (some, count), (every, total) = elastic_forces(BAR, places), elastic_forces(BAR, places, selective=False)
    assert np.abs(some - every).max() < 1e-9 * max(np.abs(every).max(), 1)
    rest, moved = (each[BAR.elements[:, 1:]] - each[BAR.elements[:, :1]] for each in (BAR.nodes, places))
    stretches = signed_stretches(np.linalg.solve(rest, moved))
    assert (count, total) == (((stretches < LOWER**0.5) | (stretches > UPPER**0.5)).any(axis=1).sum(), 108)


@pytest.mark.parametrize("scales", [(1, 1, 0), (0, 1, 0), (0, 0, 0), (1, -1, 1), (-1, -1, -1), (1e-9, 1, 30)])
def test_a_flat_or_inverted_body_is_pushed_towards_less_energy(scales):
    places = BAR.nodes * scales
    forces = elastic_forces(BAR, places)[0]
    assert elastic_energy(BAR, places + 1e-5 * forces / np.abs(forces).max()) < elastic_energy(BAR, places)


@kernel("")
def margins(matrices, out):
    for n in range(0, len(matrices), WIDTH):
        x = gather(matrices, n, 0), gather(matrices, n, 1), gather(matrices, n, 2)
        y = gather(matrices, n, 3), gather(matrices, n, 4), gather(matrices, n, 5)
        z = gather(matrices, n, 6), gather(matrices, n, 7), gather(matrices, n, 8)
        scatter(out, n, 0, margin((x, y, z)))


def test_the_cubic_test_agrees_with_the_svd_on_a_million_matrices():
    rng, count = np.random.default_rng(0), 1_000_000
    noise = rng.standard_normal((count, 3, 3)) * 10 ** rng.uniform(-2, 0, (count, 1, 1))
    matrices = Rotation.random(count, rng=rng).as_matrix() * rng.uniform(0.75, 1.35, (count, 1, 1)) + noise
    matrices[::10] *= -1
    found, stretches = np.empty((count, 1)), signed_stretches(matrices)
    margins(matrices.reshape(count, 9), found)
    within = ((stretches > LOWER**0.5) & (stretches < UPPER**0.5)).all(axis=1)
    assert 0.25 < within.mean() < 0.75
    assert np.array_equal(found[:, 0] > 0, within)


def test_the_stable_step_is_stable_even_when_stretched_and_twice_that_is_not():
    nudge = shaken(1e-8) - BAR.nodes
    assert np.allclose(
        stiffness_matrix(BAR, 1e4, 0.3) @ nudge.ravel(), -elastic_forces(BAR, BAR.nodes + nudge)[0].ravel()
    )

    def growth(step, stretch):
        start = BAR.nodes * stretch
        held, places, velocities = elastic_forces(BAR, start)[0], start + nudge, 0 * nudge
        for _ in range(60):
            velocities += step * (elastic_forces(BAR, places)[0] - held) / BAR.masses[:, None]
            places += step * velocities
        return np.abs(places - start).max() / 1e-8

    step = stable_step(BAR, 1e4, 0.3)
    assert max(growth(step, 1), growth(step, 1.29), growth(step, 3)) < 30 < 1000 < growth(2 * step, 1)
