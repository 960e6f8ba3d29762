"""The automatic cage, against trimesh and closed forms."""

import numpy as np
import pytest
import trimesh
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh
from trimesh.creation import box, capsule, cylinder, icosphere, torus
from trimesh.transformations import rotation_matrix

from kinograph import InputError
from kinograph_flesh._cage.building import build_cage

TILT = rotation_matrix(0.7, [1, 2, 3])


def worm():
    return capsule(0.55, 0.05, [12, 12])


def ball(radius=0.1, centre=(0, 0, 0)):
    return icosphere(2, radius).apply_translation(centre)


def block(low, high):
    return box(bounds=[low, high])


def inverted(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces[:, ::-1], process=False)


def trousers(gap):
    """Two legs along y, either side of x = 0, that overlap a hip above y = 0.9."""
    leg = block([gap / 2, 0, 0], [0.13, 0.95, 0.15])
    other = block([-0.17, 0, 0.01], [-gap / 2, 0.95, 0.14])
    return leg + other + block([-0.18, 0.9, -0.01], [0.14, 1.0, 0.16])


def cage_of(mesh, nodes):
    return build_cage(mesh.vertices, mesh.faces, nodes)


def centre_of(cage):
    return cage.masses @ cage.nodes / cage.masses.sum()


def parts_of(cage, sharing=1):
    """How many groups the elements form, when joined by at least so many common nodes."""
    rows = np.repeat(np.arange(len(cage.elements)), 4)
    incidence = sparse.csr_array((np.ones(len(rows)), (rows, cage.elements.ravel())))
    return connected_components(incidence @ incidence.T >= sharing)[0]


def shape_matrices(cage):
    """(element, 1xyz, corner): they take a point to its barycentric coordinates."""
    return np.linalg.inv(np.insert(cage.nodes[cage.elements], 0, 1, axis=2))


def highest_frequency(cage, fills, masses, poisson=0.45):
    slopes = shape_matrices(cage)[:, 1:]
    blocks = (
        2 * poisson / (1 - 2 * poisson) * np.einsum("eia,ejb->eaibj", slopes, slopes)
        + np.einsum("eja,eib->eaibj", slopes, slopes)
        + np.einsum("eka,ekb,ij->eaibj", slopes, slopes, np.eye(3))
    ).reshape(-1, 144) * (fills * cage.volumes)[:, None]
    dofs = (3 * cage.elements[..., None] + np.arange(3)).reshape(-1, 12)
    rows, columns = np.repeat(dofs, 12, axis=1).ravel(), np.tile(dofs, 12).ravel()
    scaled = sparse.csr_array((blocks.ravel() / np.sqrt(masses[rows // 3] * masses[columns // 3]), (rows, columns)))
    return np.sqrt(eigsh(scaled, 1, v0=np.random.default_rng(0).normal(size=3 * len(masses)), tol=1e-4)[0][0])


def assert_sound(cage, vertices):
    """It holds every vertex, has no hinges, and allows nearly the time step of the same elements when full."""
    assert cage.weights.min() > -1e-9
    np.testing.assert_allclose(cage.weights.sum(axis=1), 1)
    np.testing.assert_allclose(cage.embedded(cage.nodes), vertices, atol=1e-9 * np.abs(vertices).max())
    assert parts_of(cage) == parts_of(cage, sharing=3)
    assert cage.fills.max() <= 1
    full = np.bincount(cage.elements.ravel(), np.repeat(1000 * cage.volumes / 4, 4))
    assert highest_frequency(cage, cage.fills, cage.masses) < 1.3 * highest_frequency(cage, 1, full)


def test_the_worm_gets_the_papers_cage():
    cage = cage_of(worm(), 224)
    assert [len(np.unique(axis.round(9))) for axis in cage.nodes.T] == [4, 4, 14]
    assert len(cage.elements) == pytest.approx(714, rel=0.05)
    edges = np.linalg.norm(cage.nodes[cage.elements][:, :, None] - cage.nodes[cage.elements][:, None], axis=3)
    assert (cage.volumes / edges.max(axis=(1, 2)) ** 3).min() > 0.02
    assert_sound(cage, worm().vertices)


@pytest.mark.parametrize(
    ("mesh", "nodes"),
    [
        (ball(), 8),
        (ball(centre=(300, -20, 7)), 52),
        (torus(0.3, 0.05, 24, 12), 600),
        (worm().apply_transform(TILT), 107),
        (box([1, 0.7, 0.002]), 60),
        (trimesh.creation.cone(1, 3).apply_scale(1e-3), 52),
        (ball() + inverted(ball(0.06, (0.02, 0, 0))), 60),
    ],
    ids=["one cell", "far away", "ring", "tilted", "plate", "tiny", "hollow"],
)
def test_closed_meshes_keep_their_mass_and_centre(mesh, nodes):
    cage = build_cage(mesh.vertices, mesh.faces, nodes, density=1000)
    assert len(cage.nodes) == pytest.approx(nodes, rel=0.12)
    assert cage.masses.sum() == pytest.approx(1000 * mesh.volume, rel=1e-4)
    assert cage.fills @ cage.volumes == pytest.approx(mesh.volume, rel=0.02)
    np.testing.assert_allclose(centre_of(cage), mesh.center_mass, atol=1e-3 * mesh.scale)
    assert parts_of(cage) == 1
    assert_sound(cage, mesh.vertices)


def test_a_full_box_gives_each_corner_a_quarter_of_each_element():
    mesh = box([0.2, 0.2, 0.4])
    cage = build_cage(mesh.vertices, mesh.faces, 45, density=700)
    np.testing.assert_allclose(cage.fills, 1, atol=2e-3)
    np.testing.assert_allclose(cage.masses, np.bincount(cage.elements.ravel()) * 700 * 0.1**3 / 24, rtol=2e-3)
    # Mirrored cells favour no direction.
    for axis in range(3):
        mirrored = cage.nodes * np.where(np.arange(3) == axis, -1, 1)
        twins = np.linalg.norm(mirrored[:, None] - cage.nodes, axis=2).argmin(axis=1)
        assert set(map(frozenset, twins[cage.elements])) == set(map(frozenset, cage.elements))


def test_fills_are_the_share_of_each_element_inside():
    cage = cage_of(icosphere(4), 58)
    weights = np.random.default_rng(0).dirichlet(np.ones(4), 4000)
    inside = np.linalg.norm(weights @ cage.nodes[cage.elements], axis=2) < 1
    np.testing.assert_allclose(cage.fills, inside.mean(axis=1), atol=0.03)


def test_large_triangles_lie_inside_the_cage():
    mesh = box([1, 0.1, 0.1]).apply_transform(TILT) + box([0.1, 0.1, 1])
    points = trimesh.sample.sample_surface(mesh, 1000, seed=0)[0]
    weights = np.insert(points, 0, 1, axis=1) @ shape_matrices(cage_of(mesh, 150))
    assert weights.min(axis=2).max(axis=0).min() > -1e-9


def spoiled(mesh, fault):
    random = np.random.default_rng(0)
    vertices, faces = np.array(mesh.vertices), np.array(mesh.faces)
    if fault in ("soup", "cracks", "scrambled soup"):
        vertices, faces = vertices[faces.ravel()], np.arange(faces.size).reshape(-1, 3)
    if fault == "cracks":
        vertices += random.normal(0, 2e-5, vertices.shape)
    if fault == "scrambled soup":
        faces = random.permuted(faces, axis=1)
    if fault == "inside out":
        faces = faces[:, ::-1]
    if fault == "two-sided":
        faces = random.permutation(np.vstack([faces, faces[:, ::-1]]))
    if fault == "degenerate":
        faces = np.vstack([faces, faces[:40, [0, 1, 1]], faces[:40, [2, 2, 2]]])
    if fault == "holes":
        faces = faces[random.random(len(faces)) > 0.03]
    if fault == "unused vertices":
        vertices = np.vstack([vertices, [[0, 0, 0], [0.3, 0.3, 0.05]]])
    return vertices, faces


@pytest.mark.parametrize(
    "fault", ["soup", "cracks", "scrambled soup", "inside out", "two-sided", "degenerate", "holes", "unused vertices"]
)
def test_untidy_meshes_weigh_what_the_tidy_one_does(fault):
    mesh = torus(0.2, 0.1, 20, 12)
    vertices, faces = spoiled(mesh, fault)
    cage = build_cage(vertices, faces, 52)
    assert cage.masses.sum() == pytest.approx(1000 * mesh.volume, rel=3e-3)
    assert parts_of(cage) == 1
    assert_sound(cage, vertices)


def test_a_tube_without_caps_is_full():
    mesh = cylinder(0.05, 0.3)
    cage = build_cage(mesh.vertices, mesh.faces[np.abs(mesh.face_normals[:, 2]) < 0.5], 52)
    assert cage.masses.sum() == pytest.approx(1000 * mesh.volume, rel=3e-3)


@pytest.mark.parametrize("turn", [trimesh.Trimesh.copy, inverted])
def test_overlapping_parts_count_once(turn):
    cage = cage_of(block([0, 0, 0], [1, 1, 1]) + turn(block([0.5, 0.3, 0.2], [1.4, 1.2, 1.1])), 60)
    assert cage.masses.sum() == pytest.approx(1000 * (1 + 0.9**3 - 0.5 * 0.7 * 0.8), rel=3e-3)
    assert parts_of(cage) == 1


def test_separate_parts_get_separate_cages_even_within_one_cell():
    small, large = ball(0.05, (-0.07, 0, 0)), ball(0.1, (0.1, 0, 0))
    cage = cage_of(small + large, 52)
    assert parts_of(cage) == 2
    own = np.unique(cage.elements[cage.holders[: len(small.vertices)]])
    assert not np.isin(cage.elements[cage.holders[len(small.vertices) :]], own).any()
    assert cage.masses[own].sum() == pytest.approx(1000 * small.volume, rel=0.05)


@pytest.mark.parametrize("nodes", [60, 250])
def test_close_legs_are_not_webbed(nodes):
    mesh = trousers(gap=0.02).subdivide().subdivide().subdivide()
    cage = cage_of(mesh, nodes)
    x, y, _ = mesh.vertices.T
    left, right = (cage.elements[cage.holders[(y < 0.6) & side]] for side in (x < 0, x > 0))
    assert not np.isin(left, right).any()
    assert parts_of(cage) == 1
    assert_sound(cage, mesh.vertices)


def test_a_fin_without_volume_is_held_and_adds_no_mass():
    fin = trimesh.Trimesh([[0, 0, 0], [0.3, 0.3, 0.1], [0.3, 0.3, -0.1]], [[0, 1, 2]])
    mesh = ball() + fin
    cage = cage_of(mesh, 107)
    assert cage.masses.sum() == pytest.approx(1000 * ball().volume, rel=3e-3)
    assert 0.005 < cage.fills[cage.holders[-1]] <= 0.01
    assert parts_of(cage) == 1
    assert_sound(cage, mesh.vertices)


def test_a_folded_sheet_gets_a_light_cage():
    vertices = np.array([[0, 0, 0], [0, 0, 1], [1, 0.2, 0.5], [-1, 0.2, 0.5]])
    cage = build_cage(vertices, np.array([[0, 1, 2], [1, 0, 3]]), 52)
    assert parts_of(cage) == 1
    assert_sound(cage, vertices)


def test_the_same_input_gives_the_same_cage():
    first, second = cage_of(worm(), 52), cage_of(worm(), 52)
    for name in "nodes", "elements", "fills", "masses", "holders", "weights":
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"faces": np.zeros((0, 3), int)}, "no faces"),
        ({"faces": np.array([[0, 1, 8]])}, "has 8 vertices"),
        ({"faces": np.array([[0, 1, 2, 3]])}, r"\(F, 3\) faces"),
        ({"vertices": np.ones((8, 3))}, "no extent"),
        ({"vertices": np.full((8, 3), np.nan)}, "not finite"),
        ({"vertices": box().vertices * [1, 1, 0] @ TILT[:3, :3]}, "wholly flat"),
        ({"nodes": 7}, "from 8 to 50,000 nodes"),
        ({"nodes": 10**6}, "from 8 to 50,000 nodes"),
        ({"density": 0.0}, "density"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        build_cage(**{"vertices": box().vertices, "faces": box().faces, "nodes": 50} | change)


@pytest.mark.parametrize(
    ("name", "nodes"), [("mesh/blub_fish.obj", 107), ("mesh/spot_cow.obj", 224), ("gltf/cesium_man.glb", 1000)]
)
def test_real_characters(data, name, nodes):
    mesh = trimesh.load(data / name, force="mesh", process=False, skip_materials=True)
    cage = cage_of(mesh, nodes)
    assert len(cage.nodes) == pytest.approx(nodes, rel=0.1)
    assert cage.masses.sum() == pytest.approx(1000 * mesh.volume, rel=1e-4)
    np.testing.assert_allclose(centre_of(cage), mesh.center_mass, atol=1e-4 * mesh.scale)
    assert parts_of(cage) == 1
    assert_sound(cage, mesh.vertices)
