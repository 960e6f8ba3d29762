"""Measuring a written loop against its source file. Positions come from `outside_readers`, and contacts from here."""

import json
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

import kinograph
from kinograph_formats._conventions import TO_Y_UP
from support import outside_readers

GAITS = (
    "bvh/accad_male1_walk.bvh",
    "bvh/accad_male1_run.bvh",
    "bvh/cmu_02_01_walk.bvh",
    "bvh/cmu_02_03_run_iclone.bvh",
    "bvh/makehuman_walk_zup.bvh",
    "bvh/dog_walk_run.bvh",
    "amc/cmu_02_01_walk.amc",
    "amc/cmu_16_15_walk.amc",
    "amc/cmu_16_35_run.amc",
    "gltf/cesium_man.glb",
    "gltf/fox.glb#Walk",
    "gltf/fox.glb#Run",
    "gltf/robot_expressive.glb#Walking",
    "gltf/robot_expressive.glb#Running",
    "fbx/pab_run_motionbuilder.fbx",
    "fbx/kenney_character_maya.fbx",
    "c3d/plugingait_walk.c3d",
    "c3d/opensim_walking2.c3d",
    "c3d/bmclab_gait_dec.c3d",
    "trc/opensim_subject01_treadmill_walk.trc",
    "trc/rajagopal_walk.trc",
    "trc/bmclab_run.trc",
    "spoiled/skating_walk.bvh",
)


class Figures(NamedTuple):
    """Lengths are in metres.

    Attributes:
        seam: The greatest acceleration of any joint within a frame of a seam, over the greatest elsewhere.
        mean_seam: The same for the mean over the joints.
        most, mean: The joints' distances from the source, at the instants that the loop says it shows.
        most_by_frame: The greatest from the source's own frames, one for one.
        skate, source_skate: The mean speed of planted joints over the floor.
    """

    seam: float
    mean_seam: float
    most: float
    mean: float
    most_by_frame: float
    skate: float
    source_skate: float


def measure(source, loop, record, size=1.75):
    """`source` and `loop` are (frames, joints, 3) in metres with Y up, and the loop travels as its source does."""
    period, fps = record["cycle_frames"], record["fps"]
    accelerations = np.linalg.norm(np.diff(loop, 2, axis=0), axis=2)
    at_seam = (np.arange(1, len(loop) - 1) + 1) % period <= 2
    seams = [each[at_seam].max() / each[~at_seam].max() for each in (accelerations, accelerations.mean(axis=1))]

    frames = np.linspace(record["start"] * fps, record["end"] * fps, period + 1)
    frames = frames[frames < len(source) - 1 + 1e-6]  # A loop may come without its closing frame.
    cycle = CubicSpline(np.arange(len(source)), source)(frames)
    distances = np.linalg.norm(loop[: len(cycle)] - cycle, axis=2)
    nearest = source[round((frames[0] + frames[-1] - len(frames) + 1) / 2) :][: len(frames)]
    by_frame = np.linalg.norm(loop[: len(nearest)] - nearest, axis=2)

    source_steps = np.diff(cycle, axis=0) * period / (record["end"] - record["start"])
    planted, is_treadmill = _planted(cycle, source_steps, size)
    # The last cycle but one, which has a seam at each end.
    steps = np.diff(loop[period * (record["repeat"] - 2) :][: len(cycle)], axis=0) * fps
    skates = [_skate(each[planted], is_treadmill) for each in (steps, source_steps)]
    return Figures(*seams, distances.max(), distances.mean(), by_frame.max(), *skates)


def _planted(cycle, velocities, size):
    """A joint that comes near the floor is planted while it is near its lowest and not much faster than the floor."""
    heights, scale = np.maximum(cycle[1:, :, 1], cycle[:-1, :, 1]), size / 1.75
    lowest = heights.min(axis=0)
    low = (lowest < lowest.min() + 0.1 * scale) & (heights < lowest + 0.02 * scale)
    plan = velocities[..., ::2]
    belt, travel = np.median(plan[low], axis=0), np.linalg.norm(plan.mean(axis=(0, 1)))
    is_treadmill = np.linalg.norm(belt) > 3 * travel
    pace = np.linalg.norm(belt) if is_treadmill else travel
    return low & (np.linalg.norm(plan - belt * is_treadmill, axis=2) < 0.4 * pace), is_treadmill


def _skate(velocities, is_treadmill):
    plan = velocities[:, ::2]
    return np.linalg.norm(plan - np.median(plan, axis=0) * is_treadmill, axis=1).mean()


def loop_file(clip, out, **arguments):
    """Run the pipeline on a file, five times over, and give its record and the figures of what it wrote."""
    options = {"clips": str(clip), "cache": out / "cache", "pictures": False, "jobs": 1}
    (result,) = kinograph.run("loop", out=out / "loop", repeat=5, **options, **arguments).clips
    assert result.error is None, result.error
    (record_file,) = (file for file in (out / "loop").glob("*.json") if file.name != "run.json")
    record, motion, body = json.loads(record_file.read_text(encoding="utf-8")), result["motion"], result["body"]
    file, _, part = str(clip).partition("#")
    source = type(clip)(file)
    if source.suffix in (".c3d", ".trc"):  # The source of a loop of markers is the skeleton that was fitted to them.
        kinograph.run("convert", out=out / "fitted", to="bvh", **options)
        (source,) = (out / "fitted").glob("*.bvh")
    written = record_file.with_suffix(".glb" if source.suffix == ".fbx" else source.suffix)
    (names, before), (new_names, after) = (_positions(each, part, motion) for each in (source, written))
    # Helpers, such as an IK pole or a marker on the floor, are no joints of the body.
    skeleton = motion.skeleton
    helpers = {name for joint, name in enumerate(skeleton.names) if not _is_of_body(skeleton, body, joint)}
    shared = [name for name in names if name in new_names and name not in helpers]
    before, after = before[:, list(map(names.index, shared))], after[:, list(map(new_names.index, shared))]
    return record, measure(before, after, record, body.size)


def _is_of_body(skeleton, body, joint):
    """A link with mass, or what hangs from one by a bone that does not stretch."""
    lineage = skeleton.lineage(joint)
    heavy = [n for n, above in enumerate(lineage) if body.masses[above]]
    if body.masses[skeleton.subtree(joint)].any():
        return bool(heavy)
    return bool(heavy) and heavy[-1] > heavy[0] and np.linalg.norm(skeleton.offsets[joint]) < 0.3 * body.size


def _positions(path, part, motion):
    origin = motion.origin
    if path.suffix == ".fbx":
        times = origin.details["start"] + motion.times
        names, positions = outside_readers.fbx_positions(path, origin.details["take"] or None, times)
        return names, positions
    if path.suffix == ".glb":
        names, positions = outside_readers.gltf_positions(path, part, motion.fps, motion.skeleton.names)
        if origin.format == "fbx":
            return names, positions
    elif path.suffix == ".amc":
        beside = [file for file in path.parent.glob("*.asf") if path.stem.startswith(file.stem)]
        names, positions = outside_readers.amc_positions(path, beside[0])
    else:
        names, positions = outside_readers.bvh_positions(path)
    return names, positions @ TO_Y_UP[origin.up].T * origin.unit
