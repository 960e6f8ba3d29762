"""Reading bare surfaces."""

import numpy as np
import pytest
import trimesh

from kinograph import InputError
from kinograph.meshes import load_mesh
from kinograph.testing import run_node
from kinograph_formats.plugin import read_mesh

KINDS = ["obj", "ply", "ascii.ply", "stl", "ascii.stl", "off", "glb"]


def volume(mesh):
    return np.linalg.det(mesh.vertices[mesh.faces]).sum() / 6


def box(folder, kind):
    options = {"ascii.ply": {"file_type": "ply", "encoding": "ascii"}, "ascii.stl": {"file_type": "stl_ascii"}}
    trimesh.creation.box(bounds=[[0, 0, 0], [1, 2, 3]]).export(folder / f"box.{kind}", **options.get(kind, {}))
    return folder / f"box.{kind}"


@pytest.mark.parametrize(
    ("name", "counts", "size"), [("blub_fish", (945, 1886), 1.115), ("spot_cow", (829, 1654), 0.68)]
)
def test_real_meshes(data, name, counts, size):
    mesh = run_node(read_mesh, file=data / "mesh" / f"{name}.obj")
    assert (len(mesh.vertices), len(mesh.faces)) == counts
    assert volume(mesh) == pytest.approx(size, abs=5e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_with_a_unit_and_an_up_axis(tmp_path, kind):
    mesh = run_node(read_mesh, file=box(tmp_path, kind), unit="dm", up="z")
    assert (len(mesh.vertices), len(mesh.faces)) == (8, 12)
    assert volume(mesh) == pytest.approx(0.006)
    assert mesh.vertices.sum(axis=0) / 4 == pytest.approx([0.1, 0.3, -0.2])


@pytest.mark.parametrize("kind", ["obj", "ascii.ply", "ascii.stl", "off"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_other_programs_save_it(tmp_path, kind, encoding):
    path = box(tmp_path, kind)
    path.write_text(path.read_text().replace(" ", " \t").replace("\n", " \n\n"), encoding, newline="\r\n")
    assert volume(load_mesh(path)) == pytest.approx(6)


def test_obj_objects_polygons_and_counting_backwards(tmp_path):
    def pyramid(x):
        corners = "".join(f"v {x + a} {b} {c}\n" for a, b, c in [(0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1), (0, 3, 0)])
        sides = "f -4//1 -5//1 -1//1\nf -3 -4 -1\nf -2 -3 -1\nf -5 -2 -1\n"
        return f"o pyramid\n{corners}vn 0 1 0\nf -5 -4 -3 -2 # base\n{sides}"

    (tmp_path / "two.obj").write_text(f"mtllib ../absent.mtl\n{pyramid(0)}{pyramid(5)}")
    mesh = load_mesh(tmp_path / "two.obj")
    assert (len(mesh.vertices), volume(mesh)) == (10, pytest.approx(2))


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_files_that_are_cut_short_are_refused(tmp_path, kind, share):
    whole = (path := box(tmp_path, kind)).read_bytes()
    path.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=r"box\..*cut short"):
        load_mesh(path)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.blend", "", "no kind of mesh"),
        ("a.obj", "", "empty"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\n", "no faces"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n", ":4: expected three or more vertices, from 1 to 3"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nf 1 2", ":5: expected three or more"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 0 1 2\n", ":4: expected three or more"),
        ("a.obj", "v 0.5 0 0\nv 1,500 0 0\n", ":2: expected three numbers"),
        ("a.off", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 7\n", "damaged"),
        ("a.obj", "v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "not finite"),
        ("a.off", "OFF\n9999999999 9999999999 0\n0 0 0\n", "cut short"),
    ],
)
def test_bad_meshes_are_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        load_mesh(tmp_path / name)
