import io
from dataclasses import replace

import numpy as np
import pytest

from kinograph import InputFile
from kinograph.mechanics import capsule_mesh, moved_normals, skinned_vertices
from kinograph.model import Capsule, Mesh, MeshMotion
from kinograph.testing import through_cache
from kinograph_formats.plugin import read, write_mesh_motion
from support.gltf_reference import Reference
from support.gltf_samples import odd_rig
from support.soft import sheet
from support.usd_reference import usd_faults


def posed(motion, appearance):
    vertices = np.concatenate([skinned_vertices(mesh, motion) for mesh in appearance.meshes], axis=1)
    return MeshMotion(appearance.meshes, vertices, motion.fps, details=appearance.details)


def written(moving, **settings):
    (data,) = write_mesh_motion(moving, **settings).files.values()
    return data


def played_error(reference, moving, frames):
    shown = np.array([np.vstack(reference.surfaces(0, frame / moving.fps)) for frame in frames])
    return np.linalg.norm(shown - moving.vertices[frames], axis=2).max()


@pytest.mark.parametrize(("side", "frames"), [(9, 40), (2, 40), (4, 1)])
def test_a_glb_plays_within_its_tolerance(side, frames):
    moving = posed(*sheet(side, frames))
    fine, coarse = written(moving), written(moving, tolerance=0.01)
    assert played_error(Reference(fine), moving, range(frames)) < 5.1e-5
    assert played_error(Reference(coarse), moving, range(frames)) < 0.01
    assert len(coarse) < len(fine) or frames == 1


def test_a_rigid_motion_needs_no_morph_target():
    motion, appearance = sheet(6)
    (mesh,) = appearance.meshes
    rigid = replace(mesh, morphs=None, skin=replace(mesh.skin, joints=[1, 1]))
    moving = posed(motion, replace(appearance, meshes=(rigid,)))
    reference = Reference(written(moving))
    assert not reference.gltf.meshes[0].primitives[0].targets
    assert played_error(reference, moving, [0, 17, 59]) < 1e-5


def test_a_glb_keeps_the_whole_materials_of_its_source(tmp_path):
    sample = odd_rig()
    sample.json["materials"][0] |= {"doubleSided": True, "extensions": {"KHR_materials_ior": {"ior": 1.4}}}
    (path := tmp_path / "odd.glb").write_bytes(sample.glb())
    moving = through_cache(posed(*read(file=InputFile(path))))
    ours, source = Reference(written(moving)), Reference(sample.glb())
    assert ours.gltf.materials == source.gltf.materials
    assert "KHR_materials_ior" in ours.gltf.extensionsUsed
    assert ours.view(ours.gltf.images[0].bufferView) == next(mesh.texture for mesh in moving.meshes if mesh.texture)
    primitives = [primitive for mesh in ours.gltf.meshes for primitive in mesh.primitives]
    for primitive, mesh in zip(primitives, moving.meshes, strict=True):
        theirs = source.gltf.meshes[mesh.primitive[0]].primitives[mesh.primitive[1]]
        assert primitive.material == theirs.material
        if theirs.attributes.TEXCOORD_0 is not None:
            assert np.array_equal(
                ours.accessor(primitive.attributes.TEXCOORD_0), source.accessor(theirs.attributes.TEXCOORD_0)
            )
    assert played_error(ours, moving, [0, 5, moving.frame_count - 1]) < 1e-4


def test_npz_and_usd_hold_every_vertex(tmp_path):
    motion, appearance = sheet(5, 12)
    moving = posed(motion, replace(appearance, meshes=appearance.meshes * 2))
    arrays = np.load(io.BytesIO(written(moving, to="npz")))
    assert np.array_equal(arrays["vertices"], moving.vertices)
    assert arrays["fps"] == 30
    assert np.array_equal(arrays["faces"][32:], appearance.meshes[0].faces + 25)

    pytest.importorskip("pxr")
    from pxr import Usd, UsdGeom

    (path := tmp_path / "sheet.usd").write_bytes(written(moving, to="usd"))
    stage = Usd.Stage.Open(str(path))
    surfaces = [UsdGeom.Mesh(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.Mesh)]
    assert np.array_equal(np.vstack([each.GetPointsAttr().Get(7) for each in surfaces]), moving.vertices[7])
    assert (stage.GetTimeCodesPerSecond(), stage.GetEndTimeCode()) == (30, 11)
    assert usd_faults(path) == []


def test_normals_follow_a_squashed_ball_across_its_seams():
    points, normals, faces = capsule_mesh(Capsule(0, (0, 0, 0), (0, 0, 0), 1, 1), 40, 10)
    corners, squash = faces.ravel(), np.array([1, 0.5, 2])
    split = Mesh(points[corners], np.arange(len(corners)).reshape(-1, 3), normals=normals[corners])
    expected = split.normals / squash
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    assert np.abs(moved_normals(split, [split.vertices * squash])[0] - expected).max() < 0.1
    flat = moved_normals(replace(split, normals=None), [split.vertices * squash])[0]
    assert np.ptp(flat.reshape(-1, 3, 3), axis=1).max() == 0
