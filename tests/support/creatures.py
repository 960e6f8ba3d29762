"""Makes the meshes of our worm, fish and finger. Each faces +z.

Usage: python tests/support/creatures.py
"""

from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from kinograph.mechanics import ring_triangles

FOLDER = Path(__file__).parents[2] / "characters"


def lofted(depths, widths, heights, around, sharpness=0.0, lifts=0.0):
    """Ellipses along z, between two poles. `sharpness` draws their top and bottom out into fins."""
    turn = 2 * np.pi * (np.arange(around) + 0.5 * (around % 4 == 2)) / around + np.pi / 2 * (around % 4 == 2)
    edge = np.broadcast_to(sharpness, np.shape(depths))[:, None]
    x = np.outer(widths, np.cos(turn)) * np.abs(np.cos(turn)) ** edge
    y = np.outer(heights, np.sin(turn)) + np.broadcast_to(lifts, np.shape(depths))[:, None]
    rings = np.stack([x, y, np.repeat(depths[:, None], around, axis=1)], axis=2)
    vertices = np.vstack([rings[0].mean(axis=0), rings[1:-1].reshape(-1, 3), rings[-1].mean(axis=0)])
    return vertices, ring_triangles(len(depths) - 2, around)


def worm():
    """262 vertices and 520 triangles, as in Table 2. It has segments, and a flat belly to lie on."""
    cap = np.array([0, 0.3, 0.75, 1.2])
    depths = np.r_[-0.28 - 0.045 * np.cos(cap), np.linspace(-0.27, 0.27, 20), 0.28 + 0.045 * np.cos(cap[::-1])]
    radii = 0.052 * np.r_[np.sin(cap), 1 - 0.05 * (np.arange(20) % 2), np.sin(cap[::-1])]
    return lofted(depths, radii, radii, 10)


def fish():
    """Upright, with a forked tail and fins on its back and belly: 962 vertices."""
    along = np.r_[0, np.linspace(0.012, 0.96, 37), 0.98, 0.992, 0.998, 1]
    widths = PchipInterpolator(
        [0, 0.012, 0.2, 0.4, 0.66, 0.85, 0.96, 1], [0, 0.004, 0.013, 0.033, 0.046, 0.04, 0.021, 0]
    )
    heights = PchipInterpolator(
        [0, 0.012, 0.2, 0.4, 0.64, 0.85, 0.96, 1], [0, 0.078, 0.024, 0.058, 0.08, 0.063, 0.03, 0]
    )
    vertices, faces = lofted(0.5 * (along - 0.5), widths(along), heights(along), 24)
    x, y, z = vertices.T
    crest = np.isclose(x, 0, atol=1e-9)
    y += 0.034 * crest * (y > 0) * np.interp(z, [-0.09, -0.07, 0.04, 0.11], [0, 0.6, 1, 0])
    y -= 0.024 * crest * (y < 0) * np.interp(z, [-0.11, -0.09, -0.04, 0.0], [0, 1, 0.8, 0])
    z += 0.04 * np.interp(z, [-0.25, -0.16], [1, 0]) * (1 - np.minimum(np.abs(y) / 0.075, 1))
    return vertices, faces


def finger():
    """157 vertices, as in Table 2. It is open at the knuckle."""
    depths = np.array(
        [-0.001, 0, 0.02, 0.036, 0.046, 0.056, 0.068, 0.078, 0.087, 0.096, 0.104, 0.111, 0.116, 0.119, 0.12]
    )
    radii = np.array([0, 12, 11, 11, 11.6, 10.4, 10, 10.4, 9.4, 9.6, 9.4, 8.2, 5.8, 2.8, 0]) / 1000
    vertices, faces = lofted(depths, radii, 0.95 * radii, 12)
    return vertices[1:], faces[faces.all(axis=1)] - 1


def obj_text(vertices, faces):
    rows = [f"v {x:.5f} {y:.5f} {z:.5f}" for x, y, z in vertices.round(5) + 0.0]
    return "\n".join(rows + [f"f {a} {b} {c}" for a, b, c in faces + 1]) + "\n"


if __name__ == "__main__":
    for make in worm, fish, finger:
        (FOLDER / f"{make.__name__}.obj").write_text(obj_text(*make()), encoding="utf-8")
