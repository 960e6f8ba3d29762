"""A USD file as usd-core reads it, with none of our code."""

from typing import NamedTuple

import numpy as np


class UsdClip(NamedTuple):
    """In metres, with a frame for each time code. `points` has (N, V, 3) for each mesh, in the file's order."""

    names: list
    positions: np.ndarray
    rotations: np.ndarray
    points: list
    extents: np.ndarray
    fps: float
    up: str


def read_usd(path):
    """Joints through UsdSkel.Cache, and points with blend shapes and skins applied by usd-core."""
    from pxr import Usd, UsdGeom, UsdSkel

    stage = Usd.Stage.Open(str(path))
    stage.Reload()
    root, cache, unit = UsdSkel.Root(stage.GetDefaultPrim()), UsdSkel.Cache(), UsdGeom.GetStageMetersPerUnit(stage)
    cache.Populate(root, Usd.PrimDefaultPredicate)
    (skeleton,) = (UsdSkel.Skeleton(prim) for prim in stage.Traverse() if prim.IsA(UsdSkel.Skeleton))
    query, times = cache.GetSkelQuery(skeleton), range(int(stage.GetStartTimeCode()), int(stage.GetEndTimeCode()) + 1)
    worlds = np.array([query.ComputeJointWorldTransforms(UsdGeom.XformCache(time)) for time in times])
    meshes = [UsdGeom.Mesh(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.Mesh)]
    return UsdClip(
        list(skeleton.GetJointNamesAttr().Get()),
        worlds[:, :, 3, :3] * unit,
        worlds[:, :, :3, :3].swapaxes(2, 3),
        [np.array([_points(cache, query, mesh, time) for time in times]) * unit for mesh in meshes],
        np.array([root.GetExtentAttr().Get(time) for time in times]) * unit,
        stage.GetTimeCodesPerSecond(),
        UsdGeom.GetStageUpAxis(stage),
    )


def _points(cache, skeleton_query, mesh, time):
    from pxr import UsdSkel

    points, skinning = mesh.GetPointsAttr().Get(time), cache.GetSkinningQuery(mesh.GetPrim())
    if skinning and skinning.HasBlendShapes():
        shapes = UsdSkel.BlendShapeQuery(UsdSkel.BindingAPI(mesh))
        weights = skinning.GetBlendShapeMapper().Remap(skeleton_query.GetAnimQuery().ComputeBlendShapeWeights(time))
        parts = shapes.ComputeBlendShapePointIndices(), shapes.ComputeSubShapePointOffsets()
        assert shapes.ComputeDeformedPoints(*shapes.ComputeSubShapeWeights(weights), *parts, points)
    if skinning and skinning.HasJointInfluences():
        assert skinning.ComputeSkinnedPoints(skeleton_query.ComputeSkinningTransforms(time), points, time)
    return np.array(points, float)


def usd_faults(path):
    """What all of usd-core's validators say against the file."""
    from pxr import Usd, UsdValidation

    context = UsdValidation.ValidationContext(UsdValidation.ValidationRegistry().GetOrLoadAllValidators())
    return [fault.GetMessage() for fault in context.Validate(Usd.Stage.Open(str(path)))]


def usd_joint_error(path, motion):
    """The greatest distance, in metres, between a motion's joints and those of the USD file written from it."""
    from kinograph.mechanics import joint_positions

    ours = joint_positions(motion.skeleton, motion.poses)
    return float(np.linalg.norm(read_usd(path).positions[:, : ours.shape[1]] - ours, axis=2).max())
