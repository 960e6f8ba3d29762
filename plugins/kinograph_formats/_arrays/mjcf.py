"""Writing a skeleton and its body as a MuJoCo model with the same dynamics."""

from __future__ import annotations

import re
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from kinograph import InputError
from kinograph.model import GRAVITY, Body, Capsule, Floats, Patch, Skeleton
from kinograph_formats._arrays.mjcf_shapes import even_pieces, neighbours
from kinograph_formats._arrays.qpos import TO_Z_UP, is_free, qpos
from kinograph_formats._local_motion import local_positions
from kinograph_formats._names import distinct

# MuJoCo refuses a link that moves and has no mass or no inertia.
_LEAST_MASS, _LEAST_MOMENT = 1e-9, 1e-12
_NO_LIMIT = 1e9


def mjcf_bytes(
    skeleton: Skeleton,
    body: Body,
    pose: Floats,
    *,
    name: str = "figure",
    dof_names: Sequence[str] | None = None,
    limits: Floats | None = None,
    patches: Sequence[Patch] = (),
    floor: float = 0.0,
) -> bytes:
    """The MJCF model, Z up, with `pose` as its keyframe. `limits` are (DOFs, 2), infinite where there is none."""
    names = distinct((re.sub(r"[\x00-\x1f]", "_", name) or "link" for name in skeleton.names), taken=["world"])
    unnamed = (f"{names[j]}_{dof - skeleton.dof_ranges[j, 0]}" for dof, j in enumerate(skeleton.dof_joints))
    # A free joint takes its link's name, so that name is not left for a hinge.
    free = [names[joint] for joint in range(skeleton.joint_count) if is_free(skeleton, joint)]
    joint_names = distinct(dof_names or unnamed, taken=free)

    model = Element("mujoco", model=name)
    _add(model, "compiler", angle="radian", inertiafromgeom="false")
    _add(model, "option", gravity=[0, 0, -GRAVITY])
    links = {-1: _world(model, floor)}
    for joint, parent in enumerate(skeleton.parents.tolist()):
        # A root is built where the pose has it, or a viewer would open on a figure half under the floor.
        place = skeleton.offsets[joint] if parent >= 0 else local_positions(skeleton, pose[None], joint)[0]
        link = links[joint] = _add(links[parent], "body", name=names[joint], pos=TO_Z_UP @ place)
        dofs = np.flatnonzero(skeleton.dof_joints == joint).tolist()
        if body.masses[joint] or dofs:
            _add_inertial(link, body, joint)
        if is_free(skeleton, joint):
            _add(link, "freejoint", name=names[joint])
            continue
        for dof in dofs:
            kind = "slide" if skeleton.dof_slides[dof] else "hinge"
            element = _add(link, "joint", name=joint_names[dof], type=kind, axis=TO_Z_UP @ skeleton.dof_axes[dof])
            if parent < 0 and kind == "slide":
                element.set("ref", _text(pose[dof]))
            if limits is not None and np.isfinite(limits[dof]).any():
                low, high = np.clip(limits[dof], -_NO_LIMIT, _NO_LIMIT)
                element.attrib |= {"limited": "true", "range": _text([low, max(high, low + 1e-9)])}

    for shape in body.shapes:
        _add_geoms(links[shape.joint], shape)
    for patch in patches:
        half = np.maximum([patch.size[0] / 2, patch.size[1] / 2, 0], 0.002)
        _add(links[patch.joint], "site", name=patch.name, type="box", pos=TO_Z_UP @ patch.centre, size=half)
    contact = _add(model, "contact")
    for first, second in neighbours(skeleton, body.shapes):
        _add(contact, "exclude", body1=names[first], body2=names[second])
    _add(_add(model, "keyframe"), "key", name="start", qpos=qpos(skeleton, pose[None]))
    ElementTree.indent(model)
    return ElementTree.tostring(model, encoding="unicode").encode() + b"\n"


def _world(model: Element, floor: float) -> Element:
    assets = _add(model, "asset")
    squares = {"rgb1": "0.8 0.8 0.8", "rgb2": "0.7 0.7 0.7", "width": "64", "height": "64"}
    _add(assets, "texture", name="floor", type="2d", builtin="checker", **squares)
    _add(assets, "material", name="floor", texture="floor", texuniform="true")
    _add(assets, "material", name="figure", rgba="0.25 0.5 0.75 1")
    world = _add(model, "worldbody")
    _add(world, "light", directional="true", pos="0 -2 6", dir="0 0.3 -1")
    _add(world, "geom", name="floor", type="plane", pos=[0, 0, floor], size="0 0 1", material="floor")
    return world


def _add_inertial(link: Element, body: Body, joint: int) -> None:
    from scipy.spatial.transform import Rotation

    # MuJoCo would find the principal axes itself, but less exactly.
    inertia = TO_Z_UP @ body.inertias[joint] @ TO_Z_UP.T
    moments, axes = np.diag(inertia), np.eye(3)
    if np.abs(inertia - np.diag(moments)).max() > 1e-15 * moments.max():
        moments, axes = np.linalg.eigh(inertia)
        axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    moments = np.maximum(moments, _LEAST_MOMENT)
    others = moments[[1, 2, 0]] + moments[[2, 0, 1]]
    if (moments > others * (1 + 1e-9)).any():
        raise InputError(f'no solid has the inertia of "{link.get("name")}": one moment exceeds the sum of the others')
    _add(
        link,
        "inertial",
        mass=max(body.masses[joint], _LEAST_MASS),
        pos=TO_Z_UP @ body.centres[joint],
        quat=Rotation.from_matrix(axes).as_quat()[[3, 0, 1, 2]],
        diaginertia=np.minimum(moments, others),  # A flat plate can be over by a rounding.
    )


def _add_geoms(link: Element, shape: Capsule) -> None:
    for start, end, radius in even_pieces(shape):
        ends, size = np.round([TO_Z_UP @ start, TO_Z_UP @ end], 9), round(radius, 9)
        if np.linalg.norm(end - start) > 1e-6:
            _add(link, "geom", type="capsule", fromto=ends, size=size, material="figure")
        else:
            _add(link, "geom", type="sphere", pos=ends[0], size=size, material="figure")


def _add(parent: Element, tag: str, **attributes: ArrayLike) -> Element:
    return ElementTree.SubElement(parent, tag, {key: _text(value) for key, value in attributes.items()})


def _text(value: ArrayLike) -> str:
    """Numbers get the fewest digits that read back exactly."""
    if isinstance(value, str):
        return value
    return " ".join(repr(number + 0.0).removesuffix(".0") for number in np.ravel(value).tolist())
