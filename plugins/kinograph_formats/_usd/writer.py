"""Writing USD in metres with Y up: a skeleton with its animation and meshes (UsdSkel), or moving vertices."""

from __future__ import annotations

import importlib.util
import io
import itertools
import re
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinograph import InputError
from kinograph.errors import install_extra
from kinograph.formats import Content
from kinograph.mechanics import forward_kinematics, moved_normals
from kinograph.model import Floats, Mesh, MeshMotion, Motion
from kinograph_formats._gltf.figure import figure_mesh
from kinograph_formats._gltf.fresh import meshes_of
from kinograph_formats._local_motion import local_positions, local_quaternions
from kinograph_formats._names import distinct
from kinograph_formats._usd.binding import Binding, bind

_ROOT = "/Character"
_OWN_PRIMS = ("Skeleton", "Materials")


def usd_bytes(content: Content) -> bytes:
    """A binary USD file, with a time code for each frame."""
    stage = _new_stage(content.motion.fps, content.motion.frame_count, "SkelRoot")
    from pxr import UsdSkel

    motion, root = content.motion, UsdSkel.Root.Get(stage, _ROOT)
    binding = bind(motion, meshes_of(content) or [figure_mesh(motion, content.body, "figure")])
    skeleton, animation = _add_skeleton(stage, motion, binding)
    for prim, extents in zip((skeleton, root), _extents(motion, binding), strict=True):
        _sample(prim.CreateExtentAttr(), "Vec3fArray", extents)

    morphs = [mesh.morphs for mesh in binding.meshes if mesh.morphs and mesh.morphs.names]
    shapes = _identifiers(name for each in morphs for name in each.names)
    if shapes:
        animation.CreateBlendShapesAttr(shapes)
        weights = np.hstack([each.weights_at(motion.file_times) for each in morphs])
        _sample(animation.CreateBlendShapeWeightsAttr(), "FloatArray", weights)
    unclaimed = iter(shapes)
    for surface, mesh in zip(_add_surfaces(stage, binding.meshes), binding.meshes, strict=True):
        _add_skin(
            surface, mesh, skeleton, list(itertools.islice(unclaimed, len(mesh.morphs.names) if mesh.morphs else 0))
        )
    return _stage_bytes(stage)


def mesh_motion_usd(motion: MeshMotion) -> bytes:
    """A binary USD file of meshes whose points have a time sample for each frame."""
    stage = _new_stage(motion.fps, motion.frame_count, "Xform")
    for surface, mesh, span in zip(_add_surfaces(stage, motion.meshes), motion.meshes, motion.spans, strict=True):
        points = motion.vertices[:, span]
        _sample(surface.GetPointsAttr(), "Vec3fArray", points)
        _sample(surface.GetExtentAttr(), "Vec3fArray", np.stack([points.min(axis=1), points.max(axis=1)], axis=1))
        if mesh.normals is not None:
            _sample(surface.GetNormalsAttr(), "Vec3fArray", moved_normals(mesh, points))
    return _stage_bytes(stage)


def _new_stage(fps: float, frame_count: int, root_type: str) -> Any:
    if importlib.util.find_spec("pxr") is None:
        raise InputError(f"writing USD needs usd-core. {install_extra('usd')}")
    from pxr import Usd, UsdGeom

    stage = Usd.Stage.CreateInMemory()
    UsdGeom.SetStageMetersPerUnit(stage, 1.0)
    UsdGeom.SetStageUpAxis(stage, UsdGeom.Tokens.y)
    stage.SetTimeCodesPerSecond(fps)
    stage.SetFramesPerSecond(fps)
    stage.SetStartTimeCode(0)
    stage.SetEndTimeCode(frame_count - 1)
    root = stage.DefinePrim(_ROOT, root_type)
    stage.SetDefaultPrim(root)
    Usd.ModelAPI(root).SetKind("component")
    return stage


def _stage_bytes(stage: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:  # usd-core writes its binary form to files only.
        path = Path(folder, "clip.usdc")
        stage.GetRootLayer().Export(str(path))
        return path.read_bytes()


def _identifiers(names: Iterable[str]) -> list[str]:
    """Distinct ASCII names, which every release of USD takes in a path."""
    split = (unicodedata.normalize("NFKD", name) for name in names)
    plain = ("".join(letter for letter in name if not unicodedata.combining(letter)) for name in split)
    return distinct(re.sub(r"\W|^(?=\d|$)", "_", name, flags=re.ASCII) for name in plain)


def _array(kind: str, values: Any) -> Any:
    from pxr import Vt

    dtype = {"IntArray": np.int32, "Matrix4dArray": np.float64}.get(kind, np.float32)
    return getattr(Vt, kind).FromNumpy(np.ascontiguousarray(values, dtype))


def _sample(attribute: Any, kind: str, frames: NDArray[Any]) -> None:
    """The first frame is the default too, for programs that ask for no time."""
    attribute.Set(_array(kind, frames[0]))
    for frame, values in enumerate(frames):
        attribute.Set(_array(kind, values), frame)


def _add_skeleton(stage: Any, motion: Motion, binding: Binding) -> tuple[Any, Any]:
    from pxr import UsdSkel

    ours, count = motion.skeleton, motion.skeleton.joint_count
    parents = [*ours.parents.tolist(), *binding.stand_ins]
    labels = [*ours.names, *(f"{ours.names[joint]} bind" if joint >= 0 else "world" for joint in binding.stand_ins)]
    names, paths = _identifiers(labels), list[str]()
    for name, parent in zip(names, parents, strict=True):
        paths.append(f"{paths[parent]}/{name}" if parent >= 0 else name)
    rests = np.linalg.pinv(np.concatenate([binding.poses, np.eye(4)[None]])[parents]) @ binding.poses

    skeleton = UsdSkel.Skeleton.Define(stage, f"{_ROOT}/Skeleton")
    skeleton.CreateJointsAttr(paths)
    skeleton.CreateJointNamesAttr(labels if len(set(labels)) == len(labels) else names)
    skeleton.CreateBindTransformsAttr(_array("Matrix4dArray", binding.poses.swapaxes(1, 2)))  # USD's vectors are rows.
    skeleton.CreateRestTransformsAttr(_array("Matrix4dArray", rests.swapaxes(1, 2)))
    animation = UsdSkel.Animation.Define(stage, f"{_ROOT}/Skeleton/Animation")
    UsdSkel.BindingAPI.Apply(skeleton.GetPrim()).CreateAnimationSourceRel().SetTargets([animation.GetPath()])

    places, turns = (np.tile(still, (motion.frame_count, len(paths), 1)) for still in ([0.0, 0, 0], [0.0, 0, 0, 1]))
    for joint in range(count):
        places[:, joint] = local_positions(ours, motion.poses, joint)
        turns[:, joint] = local_quaternions(ours, motion.poses, joint)
    animation.CreateJointsAttr(paths)
    animation.CreateScalesAttr([(1, 1, 1)] * len(paths))
    _sample(animation.CreateTranslationsAttr(), "Vec3fArray", places)
    _sample(animation.CreateRotationsAttr(), "QuatfArray", turns)
    return skeleton, animation


def _extents(motion: Motion, binding: Binding) -> tuple[Floats, Floats]:
    """(N, 2, 3) boxes round the joints, and round the meshes too: a vertex lies among the boxes of its bones."""
    count = motion.skeleton.joint_count
    positions, rotations = forward_kinematics(motion.skeleton, motion.poses, [*range(count), *binding.stand_ins])
    joints = np.stack([positions[:, :count].min(axis=1), positions[:, :count].max(axis=1)], axis=1)
    low, high = joints[:, 0], joints[:, 1]
    for mesh in binding.meshes:
        if mesh.skin is None:
            low, high = np.minimum(low, mesh.vertices.min(axis=0)), np.maximum(high, mesh.vertices.max(axis=0))
            continue
        reach = np.zeros(mesh.vertices.shape)
        if mesh.morphs:
            reach = np.tensordot(np.abs(mesh.morphs.weights).max(axis=0), np.abs(mesh.morphs.offsets), 1)
        rows = np.where(mesh.skin.weights != 0, mesh.skin.joints[mesh.skin.bones], -1)
        for row in np.unique(rows[rows >= 0]):
            own, unbind = (rows == row).any(axis=1), np.linalg.pinv(binding.poses[row])
            least, most = (mesh.vertices - reach)[own].min(axis=0), (mesh.vertices + reach)[own].max(axis=0)
            centre = rotations[:, row] @ (unbind[:3] @ [*(least + most) / 2, 1]) + positions[:, row]
            half = np.abs(rotations[:, row] @ unbind[:3, :3]) @ (most - least) / 2
            low, high = np.minimum(low, centre - half), np.maximum(high, centre + half)
    return joints, np.stack([low, high], axis=1)


def _add_surfaces(stage: Any, meshes: Sequence[Mesh]) -> Iterator[Any]:
    names = _identifiers([*_OWN_PRIMS, *(mesh.name or "mesh" for mesh in meshes)])[len(_OWN_PRIMS) :]
    return (_add_surface(stage, name, mesh) for name, mesh in zip(names, meshes, strict=True))


def _add_surface(stage: Any, name: str, mesh: Mesh) -> Any:
    from pxr import Sdf, UsdGeom, UsdShade

    surface = UsdGeom.Mesh.Define(stage, f"{_ROOT}/{name}")
    surface.CreatePointsAttr(_array("Vec3fArray", mesh.vertices))
    surface.CreateExtentAttr(_array("Vec3fArray", [mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)]))
    surface.CreateFaceVertexCountsAttr(_array("IntArray", np.full(len(mesh.faces), 3)))
    surface.CreateFaceVertexIndicesAttr(_array("IntArray", mesh.faces.ravel()))
    surface.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.none)
    if mesh.normals is not None:
        surface.CreateNormalsAttr(_array("Vec3fArray", mesh.normals))
    if mesh.uvs is not None:
        places = UsdGeom.PrimvarsAPI(surface).CreatePrimvar("st", Sdf.ValueTypeNames.TexCoord2fArray, "vertex")
        places.Set(_array("Vec2fArray", mesh.uvs * [1, -1] + [0, 1]))
    colours = _colours(mesh)
    surface.CreateDisplayColorPrimvar("vertex" if len(colours) > 1 else "constant").Set(_array("Vec3fArray", colours))

    UsdGeom.Scope.Define(stage, f"{_ROOT}/Materials")
    material = UsdShade.Material.Define(stage, f"{_ROOT}/Materials/{name}")
    shader = UsdShade.Shader.Define(stage, material.GetPath().AppendChild("Surface"))
    shader.CreateIdAttr("UsdPreviewSurface")
    diffuse = shader.CreateInput("diffuseColor", Sdf.ValueTypeNames.Color3f)
    diffuse.Set(tuple(colours.mean(axis=0).tolist()))
    if len(colours) > 1:
        reader = UsdShade.Shader.Define(stage, material.GetPath().AppendChild("Colours"))
        reader.CreateIdAttr("UsdPrimvarReader_float3")
        reader.CreateInput("varname", Sdf.ValueTypeNames.String).Set("displayColor")
        diffuse.ConnectToSource(reader.CreateOutput("result", Sdf.ValueTypeNames.Float3))
    material.CreateSurfaceOutput().ConnectToSource(shader.CreateOutput("surface", Sdf.ValueTypeNames.Token))
    UsdShade.MaterialBindingAPI.Apply(surface.GetPrim()).Bind(material)
    return surface


def _colours(mesh: Mesh) -> Floats:
    """The mesh's one colour, or each vertex's in its texture, since a lone USD file cannot hold a picture."""
    from PIL import Image

    plain = np.array([mesh.colour], np.float64)
    if not mesh.texture or mesh.uvs is None:
        return plain
    try:
        picture = np.asarray(Image.open(io.BytesIO(mesh.texture)).convert("RGB"))
    except (OSError, ValueError, Image.DecompressionBombError):
        return plain
    size = np.array(picture.shape[1::-1])
    places = np.where(mesh.uvs == 1, 1, mesh.uvs % 1)
    columns, rows = np.minimum(places * size, size - 1).astype(int).T
    shown = picture[rows, columns] / 255
    return plain * np.where(shown <= 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4)


def _add_skin(surface: Any, mesh: Mesh, skeleton: Any, shapes: list[str]) -> None:
    from pxr import Gf, UsdSkel

    if (skin := mesh.skin) is None:
        return
    binding, width = UsdSkel.BindingAPI.Apply(surface.GetPrim()), skin.bones.shape[1]
    binding.CreateSkeletonRel().SetTargets([skeleton.GetPath()])
    binding.CreateGeomBindTransformAttr(Gf.Matrix4d(1))
    binding.CreateJointIndicesPrimvar(False, width).Set(_array("IntArray", skin.joints[skin.bones].ravel()))
    binding.CreateJointWeightsPrimvar(False, width).Set(_array("FloatArray", skin.weights.ravel()))
    if mesh.morphs and shapes:
        binding.CreateBlendShapesAttr(shapes)
        for name, offsets in zip(shapes, mesh.morphs.offsets, strict=True):
            shape = UsdSkel.BlendShape.Define(surface.GetPrim().GetStage(), surface.GetPath().AppendChild(name))
            moved = np.flatnonzero(offsets.any(axis=1)) if offsets.any() else np.arange(1)
            shape.CreatePointIndicesAttr(_array("IntArray", moved))
            shape.CreateOffsetsAttr(_array("Vec3fArray", offsets[moved]))
            binding.CreateBlendShapeTargetsRel().AddTarget(shape.GetPath())
