"""Our own stout creature, who hops, twists and stands. `python tests/support/pudge.py` writes characters/pudge.glb."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyvista
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from kinograph.mechanics import capsule_mesh, moved_normals, smoothstep
from kinograph.model import Appearance, Capsule, Mesh, Motion, Skeleton, Skin
from kinograph_formats.plugin import write

FPS, FRAMES = 30, 120
GREEN, CREAM, WHITE, DARK = (0.13, 0.42, 0.3), (0.9, 0.75, 0.42), (0.95, 0.95, 0.92), (0.02, 0.02, 0.03)
LEG = 0.22  # The length of a thigh, and of a shin.
# Each joint's parent and place, and the lumps of flesh on it, as two centres and a radius for each.
JOINTS = {
    "Hips": ("", (0, 0.52, 0), [((0, 0.6, -0.03), (0, 0.6, -0.03), 0.22, 0.22)]),
    "Belly": ("Hips", (0, 0.7, -0.04), [((0, 0.68, 0.13), (0, 0.8, 0.05), 0.26, 0.23)]),
    "Chest": ("Belly", (0, 0.95, -0.04), [((0, 0.98, 0), (0, 1.08, 0), 0.19, 0.13)]),
    "Head": ("Chest", (0, 1.17, 0), [((0, 1.29, 0.02), (0, 1.25, 0.16), 0.14, 0.09)]),
    "Tail": ("Hips", (0, 0.56, -0.18), [((0, 0.55, -0.2), (0, 0.47, -0.45), 0.13, 0.1)]),
    "TailEnd": ("Tail", (0, 0.47, -0.45), [((0, 0.47, -0.45), (0, 0.52, -0.74), 0.1, 0.045)]),
}
for side, x in ("Left", 0.16), ("Right", -0.16):
    hip, knee, ankle, shoulder = (x, 0.52, 0), (x, 0.52 - LEG, 0), (x, 0.52 - 2 * LEG, 0), (1.1 * x, 1.02, 0)
    JOINTS |= {
        f"{side}Thigh": ("Hips", hip, [(hip, knee, 0.135, 0.085)]),
        f"{side}Shin": (f"{side}Thigh", knee, [(knee, ankle, 0.08, 0.055)]),
        f"{side}Foot": (f"{side}Shin", ankle, [((x, 0.055, -0.01), (x, 0.05, 0.13), 0.055, 0.05)]),
        f"{side}Arm": ("Chest", shoulder, [(shoulder, (3 * x, 0.92, 0.03), 0.075, 0.045)]),
    }
NAMES, PLACES = tuple(JOINTS), np.array([place for _, place, _ in JOINTS.values()], dtype=float)
STANDING = -0.02
# The hips' keys, as {frame: (height, speed)}. The two flights are parabolas under gravity.
HOPS = {6: (STANDING, 0), 14: (-0.15, 0), 18: (STANDING, 1.96), 30: (STANDING, -1.96), 34: (-0.15, 0)}
HOPS |= {37: (-0.14, 0), 41: (STANDING, 1.63), 51: (STANDING, -1.63), 55: (-0.13, 0), 64: (STANDING, 0)}
TWIST, LIFT = {70: 0, 75: 0.5, 81: -0.5, 87: 0.45, 92: 0}, {8: -0.5, 14: -0.8, 23: 0.4, 34: -0.7, 46: 0.3, 56: -0.5}


def keyed(keys):
    return PchipInterpolator(list(keys), list(keys.values()))(np.clip(np.arange(FRAMES), min(keys), max(keys)))


def distances(points):
    """(points, joints): how far outside each joint's lumps."""

    def outside(start, end, first, last):
        along = np.subtract(end, start)
        share = np.clip((points - start) @ along / max(along @ along, 1e-9), 0, 1)
        return np.linalg.norm(points - start - np.outer(share, along), axis=1) - first - share * (last - first)

    return np.column_stack([np.min([outside(*lump) for lump in lumps], axis=0) for *_, lumps in JOINTS.values()])


def skin(weights):
    bones = np.argsort(-weights, axis=1)[:, :4]
    weights = np.take_along_axis(weights, bones, 1)
    binds = [np.column_stack([np.eye(3), -place]) for place in PLACES]
    return Skin(np.arange(len(NAMES)), binds, bones, weights / weights.sum(axis=1, keepdims=True))


def body():
    """One closed surface, split by material at the edge of the belly."""
    grid = pyvista.ImageData(dimensions=(39, 48, 42), spacing=(0.033,) * 3, origin=(-0.627, -0.05, -0.87))
    blended = -0.018 * np.log(np.exp(-distances(np.asarray(grid.points)) / 0.018).sum(axis=1))
    whole = grid.contour([0.0], blended).smooth_taubin(n_iter=20, pass_band=0.1)
    whole["pale"] = 1 - np.hypot(whole.points[:, 0] / 0.2, (whole.points[:, 1] - 0.76) / 0.27)
    whole["pale"] -= 2 * smoothstep((0.1 - whole.points[:, 2]) / 0.1)
    parts = [part.triangulate() for part in whole.clip_scalar(scalars="pale", value=0.0, both=True)]
    for part, colour in zip(parts, (GREEN, CREAM), strict=True):
        points, faces = np.array(part.points, dtype=float), part.regular_faces
        near = distances(points)
        slopes = [distances(points + 1e-4 * axis) - near for axis in np.eye(3)]
        normals = np.einsum("avj,vj->va", slopes, np.exp(-near / 0.018))
        mesh = Mesh(points, faces, "body", skin(np.exp(-near / 0.03)), colour=colour)
        is_outward = np.vdot(moved_normals(mesh, [points])[0], normals) > 0
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        yield replace(mesh, faces=faces if is_outward else faces[:, ::-1], normals=normals)


def eyes():
    for side in -1, 1:
        for colour, centre, radius in (WHITE, (0.07, 1.36, 0.105), 0.04), (DARK, (0.077, 1.367, 0.132), 0.019):
            centre = (side * centre[0], *centre[1:])
            points, normals, faces = capsule_mesh(Capsule(0, centre, centre, radius, radius), 12, 3)
            weights = np.tile(np.array(NAMES) == "Head", (len(points), 1)) * 1.0
            yield Mesh(points, faces, "eyes", skin(weights), normals=normals, colour=colour)


def pudge():
    """The motion and its appearance."""
    times = np.clip(np.arange(FRAMES), min(HOPS), max(HOPS)) / FPS
    height = CubicHermiteSpline(np.array(list(HOPS)) / FPS, *np.transpose(list(HOPS.values())))(times)
    crouch, twist, lift = -np.minimum(height, STANDING), keyed(TWIST), keyed(LIFT)
    bend, (x, y, z) = np.arccos(1 - crouch / (2 * LEG)), np.eye(3)
    dofs = [("Hips", y, height), ("Belly", y, twist), ("Belly", x, 0.3 * bend), ("Chest", y, 0.4 * twist)]
    dofs += [("Head", y, -0.8 * twist), ("Tail", y, -0.8 * twist), ("TailEnd", y, -0.5 * twist)]
    for side, sign in ("Left", 1), ("Right", -1):
        dofs += [(f"{side}Thigh", x, -bend), (f"{side}Shin", x, 2 * bend), (f"{side}Foot", x, -bend)]
        dofs += [(f"{side}Arm", z, sign * lift)]
    joints, axes, values = zip(*dofs, strict=True)
    parents = [NAMES.index(parent) if parent else -1 for parent, *_ in JOINTS.values()]
    offsets = PLACES - np.vstack([PLACES, [0, 0, 0]])[parents]
    skeleton = Skeleton(NAMES, parents, offsets, [NAMES.index(name) for name in joints], axes, np.arange(len(dofs)) < 1)
    return Motion(skeleton, np.column_stack(values), FPS), Appearance(NAMES, (*body(), *eyes()))


if __name__ == "__main__":
    (data,) = write(*pudge(), to="glb").files.values()
    (Path(__file__).parents[2] / "characters" / "pudge.glb").write_bytes(data)
