"""Reading and measuring a bare surface, through trimesh. It takes a second to import, so that waits until a call."""

from __future__ import annotations

import io
import logging
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kinograph import limits
from kinograph.errors import InputError
from kinograph.model import Floats, Ints, Mesh
from kinograph.text import decode

_KINDS = ("obj", "ply", "stl", "off", "glb")
_STL_HEADER, _STL_TRIANGLE = 84, 50
_DECIMAL_POINT = re.compile(r"(?<!\S)(?<!ascii )[-+]?\d*+\.\d")  # Not that of PLY's version.
_DECIMAL_COMMA = re.compile(r"(?<!\S)([-+]?\d*+),(?=\d++(?:[eE][-+]?\d++)?(?!\S))")


def load_mesh(path: Path) -> Mesh:
    """All of a file's triangles as one surface, in its own coordinates. Vertices at the same place are one."""
    if (kind := path.suffix.lower().removeprefix(".")) not in _KINDS:
        raise InputError(f"this is no kind of mesh that can be read. Their names end in .{', .'.join(_KINDS)}", path)
    if not (data := limits.read_bytes(path)):
        raise InputError("this file is empty.", path)
    corners = _triangles(_prepared(data, kind, path), kind, path)
    if not (np.abs(corners) < 1e30).all():
        raise InputError("some of this mesh's vertices are not finite.", path)
    vertices, faces = _welded(corners)
    if not len(faces):
        raise InputError("this file holds no faces.", path)
    return Mesh(vertices, faces)


def vertex_areas(vertices: Floats, faces: Ints) -> Floats:
    """A third of the area of the triangles round each vertex."""
    from trimesh.triangles import area

    return np.bincount(faces.ravel(), np.repeat(area(vertices[faces]) / 3, 3), len(vertices)).astype(np.float64)


def _prepared(data: bytes, kind: str, path: Path) -> bytes:
    """Text as plain UTF-8. Refuses what is cut short, where trimesh would read a part of it."""
    if kind == "glb" or (kind == "ply" and b"format binary" in data[:999]):
        return data
    if kind == "stl":  # A binary one may begin with "solid" too.
        size = _STL_HEADER + _STL_TRIANGLE * int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
        if size == len(data) or not re.match(rb"(?is)\W*solid.*(facet|endsolid)", data[:999].replace(b"\0", b"")):
            if size > len(data):
                raise InputError(f"this STL file is cut short: it has {len(data)} of its {size} bytes.", path)
            return data[:size]
    text = re.sub(r"#.*", "", decode(data, path)) if kind in ("obj", "off") else decode(data, path)
    text = _DECIMAL_COMMA.sub(r"\1.", text) if "," in text and not _DECIMAL_POINT.search(text) else text
    lines = [" ".join(line.split()) for line in text.split("\n")]
    if kind == "obj":
        return "\n".join(_plain_obj(lines, path)).encode()
    text = "\n".join(filter(None, lines)) + "\n"
    text = text.upper() if kind == "off" else text.lower()  # The case of keywords that trimesh knows.
    if kind == "stl":
        text = re.sub(r"\bnormal\b(?: (?!outer|vertex)\S++){0,3}", "", text)  # A bad one gives a traceback in trimesh.
        is_whole = "endsolid" in text[text.rfind("facet") :]
    else:
        head = re.match(r"(?s).*?end_header\n" if kind == "ply" else r"\w*OFF\s*+(\d++) (\d++).*\n", text)
        counts = () if head is None else head.groups() or re.findall(r"(?m)^element \S+ (\d+)$", head[0])
        is_whole = head is None or text.count("\n", head.end()) >= sum(map(float, counts))
    if not is_whole:
        raise InputError(f"this {kind.upper()} file is cut short.", path)
    return text.encode()


def _plain_obj(lines: list[str], path: Path) -> Iterator[str]:
    """Only places and faces, counted forwards. trimesh skips bad rows, and counts back from the file's last vertex."""
    total, count = sum(line[:2].lower() in ("v ", "v", "v\\") for line in lines), 0
    for number, words in _obj_statements(lines):
        try:
            if words[0] == "v":
                x, y, z = map(float, words[1:4])
                count += 1
                yield f"v {x} {y} {z}"
            elif words[0] == "f":
                corners = [int(word.partition("/")[0]) for word in words[1:]]
                corners = [corner + (count + 1) * (corner < 0) for corner in corners]
                if len(corners) < 3 or min(corners) < 1 or max(corners) > total:
                    raise ValueError
                yield f"f {' '.join(map(str, corners))}"
        except ValueError:
            wanted = "three numbers" if words[0] == "v" else f"three or more vertices, from 1 to {total}"
            raise InputError(f'expected {wanted}, but found "{" ".join(words)[:60]}".', path, number) from None


def _obj_statements(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each one's first line and words. It runs on after a backslash, and over lines that begin with a number."""
    start, words, is_open = 0, list[str](), False
    for number, line in enumerate(lines, 1):
        if line and not is_open and line[0] not in "+-.0123456789":
            if words:
                yield start, words
            start, words = number, []
        words += line.removesuffix("\\").lower().split()
        is_open = line.endswith("\\")
    if words:
        yield start, words


def _triangles(data: bytes, kind: str, path: Path) -> Floats:
    """(F, 3, 3) corners. trimesh gets bytes with no name and no resolver, so it can open no other file."""
    import trimesh

    level = (log := logging.getLogger("trimesh")).level
    log.setLevel(logging.CRITICAL)  # It logs a traceback for normals that it cannot read, which we do not use.
    try:
        scene = trimesh.load(io.BytesIO(data), kind, force="scene", process=False, skip_materials=True)
        assert isinstance(scene, trimesh.Scene)
        parts = [part for part in scene.dump() if isinstance(part, trimesh.Trimesh) and len(part.faces)]
        if any(part.faces.min() < 0 or part.faces.max() >= len(part.vertices) for part in parts):
            raise IndexError("a face names a vertex that is not there")
        return np.concatenate([np.zeros((0, 3, 3)), *(part.triangles for part in parts)])
    except Exception as fault:  # Its parsers raise whatever the bad data happens to cause.
        raise InputError(f"this {kind.upper()} file is damaged or cut short ({fault}).", path) from None
    finally:
        log.setLevel(level)


def _welded(corners: Floats) -> tuple[Floats, Ints]:
    vertices, faces = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    faces = faces.reshape(-1, 3)
    used, faces = np.unique(faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)], return_inverse=True)
    return vertices[used], faces.reshape(-1, 3)
