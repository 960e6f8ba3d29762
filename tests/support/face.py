"""Our own blend-shape face. `python tests/support/face.py` writes characters/face.glb.

The head is one surface, in rings round the mouth. It is split by material into mouth, teeth, lips and skin.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from kinograph.mechanics import capsule_mesh, joint_positions, moved_normals, smoothstep
from kinograph.model import Appearance, Capsule, Mesh, Morphs, Motion, Skeleton, Skin
from kinograph_formats.plugin import write

FPS, FRAMES = 30, 106
CENTRE, RADII = np.array([0, 0.235, 0.01]), np.array([0.092, 0.112, 0.095])
SKIN, LIPS, DARK = (0.87, 0.5, 0.32), (0.62, 0.17, 0.14), (0.06, 0.012, 0.012)
WHITE, HAIR, SHIRT = (0.95, 0.95, 0.92), (0.09, 0.04, 0.02), (0.05, 0.22, 0.4)
MOUTH_DIP, MOUTH_WIDTH, AROUND = 0.48, 0.27, 40
# Keys, as {frame: value}. The smile is full at frame 30 and the head is tilted at frame 66.
WEIGHTS = {"smile": {27: 0, 30: 1, 44: 1, 52: 0}, "surprise": {63: 0, 66: 1, 80: 1, 88: 0}}
TILT, NOD = {63: 0, 66: 0.38, 80: 0.38, 90: 0}, {4: 0, 10: 0.1, 17: 0}


def keyed(keys):
    return PchipInterpolator(list(keys), list(keys.values()))(np.clip(np.arange(FRAMES), min(keys), max(keys)))


def on_head(directions):
    """An egg with cheeks and a chin."""
    directions = directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    x, y, z = np.moveaxis(directions, -1, 0)
    cheeks = 0.085 * np.exp(-((np.abs(x) - 0.6) ** 2 + (y + 0.33) ** 2 + (z - 0.72) ** 2) / 0.13)
    chin = 0.08 * np.exp(-(x**2 + (y + 0.82) ** 2 + (z - 0.57) ** 2) / 0.1)
    return CENTRE + directions * RADII * (1 + cheeks + chin)[..., None]


def on_face(x, y, lift=0.0):
    direction = np.array([x, y, np.sqrt(1 - x * x - y * y)])
    return on_head(direction) + lift * direction


def head_rings(gape=0.0, rise=0.0, width=MOUTH_WIDTH):
    """(rings, around, 3). The lower lip drops by `gape` and the upper lifts by `rise`, in radians."""
    turns = np.arange(AROUND) * 2 * np.pi / AROUND
    lips = [0, 0, 0, 0.008, 0.025, 0.05, 0.062, 0.09, 0.13]
    spread = np.r_[lips, np.linspace(0.19, 1.3, 14), np.linspace(1.45, np.pi, 11)]
    fading, sine = (1 - smoothstep(spread / 1.5))[:, None], np.sin(turns)
    inside = np.r_[0, 0.9, np.ones(len(spread) - 2)][:, None]
    across = (width * fading * inside + spread[:, None] * (1 - 0.5 * fading**8)) * np.cos(turns)
    parting = (np.where(sine > 0, rise, gape) + 0.002) * sine * (1 - smoothstep(spread / 1.0))[:, None]
    up = spread[:, None] * sine + parting * inside
    angle = np.maximum(np.hypot(across, up), 1e-9)
    x, y, z = across / angle * np.sin(angle), up / angle * np.sin(angle), np.cos(angle)
    cosine, dip = np.cos(MOUTH_DIP), np.sin(MOUTH_DIP)
    points = on_head(np.stack([x, y * cosine - z * dip, y * dip + z * cosine], axis=-1))
    pout = np.r_[-0.016, -0.012, -0.002, 0.0015, 0.004, 0.0025, 0.001, np.zeros(len(spread) - 7)]
    points[..., 2] += pout[:, None] * np.where(pout[:, None] > 0, 0.3 + 0.7 * np.abs(sine), 1)
    return points


def smiling(points):
    """The corners of the mouth and the cheeks go up."""
    x, y, z = np.moveaxis((points - CENTRE) / RADII, -1, 0)
    near = np.exp(-(((y + 0.45) / 0.36) ** 2)) * smoothstep(z / 0.7)
    lift = smoothstep(np.abs(x) / 0.55) * near
    return points + np.stack([0.004 * np.sign(x) * lift, 0.017 * lift - 0.002 * near, 0.002 * lift], axis=-1)


def ring_faces(rings):
    grid = np.arange(rings * AROUND).reshape(rings, AROUND)
    turned = np.roll(grid, -1, axis=1)
    quads = np.stack([grid[:-1], grid[1:], turned[1:], turned[:-1]], axis=-1).reshape(-1, 4)
    return np.stack([quads[:, :3], quads[:, [0, 2, 3]]], axis=1).reshape(-1, 3)


def morphs(rest, shapes):
    weights = np.column_stack([keyed(WEIGHTS[name]) for name in shapes])
    offsets = np.array([shape.reshape(-1, 3) - rest.reshape(-1, 3) for shape in shapes.values()])
    return Morphs(tuple(shapes), offsets, np.arange(FRAMES) / FPS, weights)


def head():
    rest = head_rings()
    shapes = {"smile": smiling(head_rings(0.17, 0.03, 0.41)), "surprise": head_rings(0.15, 0.06, 0.17)}
    whole = Mesh(rest.reshape(-1, 3), ring_faces(len(rest)))
    normals = moved_normals(replace(whole, normals=0 * whole.vertices), [whole.vertices])[0].reshape(rest.shape)
    normals[:3] = 0, -0.3, 0.954  # The closed mouth has next to no area.
    for rings, colour in (slice(3), DARK), (slice(2, 7), LIPS), (slice(6, None), SKIN):
        own = morphs(rest[rings], {name: shape[rings] for name, shape in shapes.items()})
        faces, own_normals = ring_faces(len(rest[rings])), normals[rings].reshape(-1, 3)
        yield Mesh(rest[rings].reshape(-1, 3), faces, "skin", morphs=own, normals=own_normals, colour=colour)


def blob(name, colour, start, end, radii, squash=(1, 1, 1), detail=(12, 3)):
    points, normals, faces = capsule_mesh(Capsule(0, tuple(start), tuple(end), *radii), *detail)
    middle = np.add(start, end) / 2
    return Mesh(middle + (points - middle) * squash, faces, name, normals=normals / squash, colour=colour)


def ball(name, colour, centre, radius, squash=(1, 1, 1), detail=(16, 3)):
    return blob(name, colour, centre, centre, (radius, radius), squash, detail)


def features():
    yield blob("nose", (0.85, 0.42, 0.28), on_face(0, 0.05, -0.004), on_face(0, -0.13, 0.007), (0.008, 0.0145))
    yield ball("teeth", WHITE, on_face(0, -0.435, -0.0105), 0.0085, (2.9, 1, 0.9))
    for side in -1, 1:
        eye = on_face(0.36 * side, 0.17, -0.005)
        yield ball("eyes", WHITE, eye, 0.019, (1, 1.15, 0.7))
        yield ball("eyes", (0.02, 0.03, 0.05), eye + np.array([-0.001 * side, 0, 0.0105]), 0.0092, (1, 1.1, 0.5))
        yield ball("ears", SKIN, on_head(np.array([side, -0.05, 0])), 0.024, (0.8, 1.15, 0.45))
        brow, raised = (
            blob("brows", HAIR, on_face(0.2 * side, 0.45 + up), on_face(0.52 * side, 0.43 + 0.6 * up), (0.006, 0.004))
            for up in (0, 0.1)
        )
        yield replace(brow, morphs=morphs(brow.vertices, {"surprise": raised.vertices}))
    for x, lean, length in (-0.3, -0.03, 0.02), (0, 0.005, 0.036), (0.3, 0.04, 0.022):
        root = on_head(np.array([x, 1, 0.25]))
        yield blob("hair", HAIR, root - [0, 0.005, 0], root + np.array([lean, length, 0.012]), (0.021, 0.005))


def bust():
    yield blob("neck", SKIN, (0, 0.07, -0.01), (0, 0.17, -0.005), (0.04, 0.036), detail=(24, 1))
    yield blob("shirt", SHIRT, (-0.085, 0.052, -0.01), (0.085, 0.052, -0.01), (0.052, 0.052), (1, 1, 1.15), (24, 5))


def face():
    """The motion and its appearance."""
    offsets = [[0, 0.05, 0], [0, 0.09, 0], [0, 0.2, 0]]
    skeleton = Skeleton(("Chest", "Head", "Head tip"), [-1, 0, 1], offsets, [1, 1], [[0, 0, 1], [1, 0, 0]], [False] * 2)
    places = joint_positions(skeleton, np.zeros((1, 2)))[0]

    def fixed(mesh, joint):
        count, bind = len(mesh.vertices), np.column_stack([np.eye(3), -places[joint]])
        return replace(mesh, skin=Skin([joint], [bind], np.zeros((count, 1)), np.ones((count, 1))))

    meshes = [*(fixed(mesh, 1) for mesh in (*head(), *features())), *(fixed(mesh, 0) for mesh in bust())]
    return Motion(skeleton, np.column_stack([keyed(TILT), keyed(NOD)]), FPS), Appearance(skeleton.names, tuple(meshes))


if __name__ == "__main__":
    (data,) = write(*face(), to="glb").files.values()
    (Path(__file__).parents[2] / "characters" / "face.glb").write_bytes(data)
