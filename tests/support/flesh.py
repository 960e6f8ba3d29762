"""Plain soft bodies, an independent account of their energy, and short ways to play a script."""

import functools
import itertools
import re
import tempfile
from pathlib import Path

import numpy as np

import kinograph_flesh as flesh
from kinograph import InputFile
from kinograph.model import SoftBody
from kinograph_flesh._physics.elasticity import add_elastic_forces
from kinograph_flesh._physics.elements import elements_of
from kinograph_flesh._results.frames import Footage

CHARACTERS = Path(__file__).parents[2] / "characters"
NO_TURNS = np.zeros((0, 4, 8))


def block(cells, size, density=1000.0):
    """A solid box from the origin, of six tetrahedra a cell. Its surface is its nodes."""
    shape = np.add(cells, 1)
    nodes = np.indices(shape).reshape(3, -1).T * np.divide(size, cells)
    firsts = np.indices(cells).reshape(3, -1).T
    paths = [
        np.cumsum([[0, 0, 0], *np.eye(3, dtype=int)[list(order)]], axis=0) for order in itertools.permutations(range(3))
    ]
    places = (firsts[:, None, None] + np.array(paths)).reshape(-1, 4, 3)
    elements = np.ravel_multi_index(tuple(np.moveaxis(places, 2, 0)), shape)
    backwards = np.linalg.det(nodes[elements[:, 1:]] - nodes[elements[:, :1]]) < 0
    elements[backwards] = elements[backwards][:, [1, 0, 2, 3]]
    masses = np.bincount(elements.ravel()) * density * np.prod(size) / elements.size
    holders, corners = np.divmod(np.unique(elements, return_index=True)[1], 4)
    return SoftBody(nodes, elements, np.ones(len(elements)), masses, holders, np.eye(4)[corners])


def elastic_forces(cage, places, stiffness=1e4, poisson=0.3, selective=True):
    """The (N, 3) forces, and how many elements were diagonalised."""
    forces = np.zeros((len(places), 4))
    count = add_elastic_forces(elements_of(cage, stiffness, poisson), as_points(places), NO_TURNS, selective, forces)
    return forces[:, :3], count


def signed_stretches(matrices):
    stretches = np.linalg.svd(matrices, compute_uv=False)
    stretches[:, 2] *= np.sign(np.linalg.det(matrices))
    return stretches


def elastic_energy(cage, places, stiffness=1e4, poisson=0.3):
    rest, moved = (each[cage.elements[:, 1:]] - each[cage.elements[:, :1]] for each in (cage.nodes, places))
    stretches = signed_stretches(np.linalg.solve(rest, moved))
    near = np.clip(stretches, np.sqrt(2 / 3), np.sqrt(5 / 3))
    beyond, strain = stretches - near, (near**2 - 1) / 2
    squares = strain**2 + 2 * strain * near * beyond + (3 * near**2 - 1) * beyond**2 / 2
    mu, lame = stiffness / (2 + 2 * poisson), stiffness * poisson / (1 + poisson) / (1 - 2 * poisson)
    density = mu * squares.sum(axis=1) + lame / 2 * (strain + near * beyond).sum(axis=1) ** 2
    return density @ (cage.fills * cage.volumes)


@functools.cache
def own(name, root=None, axes=None, nodes=None):
    """One of our creatures, perhaps with another root and other joints."""
    text = (CHARACTERS / f"{name}.toml").read_text(encoding="utf-8")
    text = re.sub(r'root = ".*"', f'root = "{root}"', text) if root else text
    text = text.replace("[spine]", f'[spine]\naxes = "{axes}"') if axes else text
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "creature.toml")).write_text(text, encoding="utf-8")
        return flesh.creature(file=InputFile(file), mesh=InputFile(CHARACTERS / f"{name}.obj"), nodes=nodes).creature


def played(creature, *phases, fps=60.0, step=None, **world):
    script = flesh.script(creature, script={"phases": phases, **world})
    return Footage(creature, flesh.simulate(creature, script, fps=fps, step=step))


def dragging(mode, duration, path, bone="spine1", drag=None, **more):
    return {"mode": mode, "duration": duration, "drags": [{"bone": bone, "path": path, **(drag or {})}], **more}


def as_points(values):
    """Vectors with the unused fourth column that the kernels expect."""
    return np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
