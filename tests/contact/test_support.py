"""The support polygon, the friction pyramid and the needed wrench, against hulls, cones and closed forms."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from kinograph import contact

RING = np.column_stack([np.cos(np.linspace(0, 2 * np.pi, 720)), np.sin(np.linspace(0, 2 * np.pi, 720))])


@pytest.mark.parametrize("seed", range(8))
def test_support_polygon_against_a_hull_of_many_points(seed):
    rng = np.random.default_rng(seed)
    centres, radii = rng.normal(size=(1 + seed, 2)) * 0.2, rng.uniform(0.01, 0.15, 1 + seed)
    angles = np.linspace(0, 2 * np.pi, 3000)[:, None, None]
    hull = ConvexHull((centres + radii[:, None] * np.concatenate([np.cos(angles), np.sin(angles)], 2)).reshape(-1, 2))
    points = rng.normal(size=(100, 2)) * 0.3
    expected = (points @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
    assert np.allclose(contact.support_distance(np.tile(centres, (100, 1, 1)), radii, points), expected, atol=1e-5)
    assert contact.support_radius(centres[None], radii)[0] == pytest.approx(hull.area / (2 * np.pi), rel=3e-3)
    assert ConvexHull(contact.support_outline(centres, radii)).volume == pytest.approx(hull.volume, rel=0.02)


@pytest.mark.parametrize(("sides", "share"), [(8, 0.8), (16, 0.94)])
@pytest.mark.parametrize("seed", range(6))
def test_the_polygon_lies_inside_the_patches_and_a_push_tips_only_outside_it(seed, sides, share):
    rng = np.random.default_rng(seed)
    points, radii = rng.normal(size=(6, 3)) * [0.3, 0, 0.1] + [4, 0.5, -2], rng.uniform(0.02, 0.05, 6)
    touching = np.array([True, True, *(rng.random(3) < 0.6), False])
    hull = ConvexHull((points[touching, None, ::2] + radii[touching, None, None] * RING).reshape(-1, 2))
    (rows,) = contact.support_polygon(points[None], radii, touching[None], sides=sides).tipping()

    spots = np.insert(rng.uniform(hull.min_bound - 0.05, hull.max_bound + 0.05, (4000, 2)), 1, 0.5, axis=1)
    forces = rng.normal(size=(4000, 3)) * [0.3, 0, 0.3] + [0, 1, 0]
    stands = (np.hstack([forces, np.cross(spots, forces)]) @ rows.T <= 0).all(axis=1)
    depths = (spots[:, ::2] @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
    assert depths[stands].max() < 1e-6 and stands.sum() > share * (depths < 0).sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_pyramid_lies_just_inside_the_cone_on_a_slope(seed):
    rng = np.random.default_rng(seed)
    normal, friction = np.array([0, 1, 0]) + 0.3 * rng.normal(size=3), rng.uniform(0.2, 1.2)
    normal /= np.linalg.norm(normal)
    wrenches = rng.normal(size=(5000, 6))
    holds = (wrenches @ contact.friction_pyramid(friction, normal).T <= 0).all(axis=1)
    push, shear = wrenches[:, :3] @ normal, np.linalg.norm(np.cross(wrenches[:, :3], normal), axis=1)
    assert (shear[holds] <= friction * push[holds]).all() and holds[shear < 0.92 * friction * push].all()
    assert holds.sum() > 20


def test_a_bobbing_spinning_mass_needs_the_wrench_of_newton_and_euler():
    times, rate = np.arange(600) / 200, 2 * np.pi
    com = np.outer(0.05 * np.cos(rate * times), [0, 1, 0]) + np.outer(times, [2, 0, 0]) + [0, 1, 0]
    momenta = np.outer(0.1 * np.sin(rate * (times[1:] + times[:-1]) / 2), [0, 1, 0])
    force, torque = contact.needed_wrench(com, momenta, 200, 30, gravity=0.5)
    assert force == pytest.approx(np.outer(0.5 - 0.05 * rate**2 * np.cos(rate * times) / 9.81, [0, 1, 0]), abs=1e-3)
    assert torque == pytest.approx(np.outer(0.1 * rate * np.cos(rate * times) / 9.81, [0, 1, 0]), abs=2e-3)
