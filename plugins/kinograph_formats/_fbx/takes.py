"""A scene's takes, and the times of their frames. Runs in the child process."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kinograph import InputError, limits
from kinograph.errors import suggest
from kinograph.model import Floats

_NTSC_RATES = (24000 / 1001, 30000 / 1001, 60000 / 1001)


class Take(NamedTuple):
    """`anim` is ufbx's, or None at rest. `keyed` has the ids of the elements that it has curves for."""

    name: str
    anim: Any
    keyed: set[int]
    times: Floats
    fps: float
    remarks: list[str]


def curves(stack: Any) -> Iterator[tuple[int, str, Any]]:
    """The element id, the property and the curve, for each curve with keys in any layer."""
    for layer in stack.layers:
        for animated in layer.anim_props:
            for curve in animated.anim_value.curves:
                if curve is not None and len(curve.keyframes):
                    yield animated.element.element_id, animated.prop_name, curve


def takes(scene: Any, joints: list[Any]) -> dict[str, Any]:
    """The stacks that have keys on a joint or a blend shape, by distinct names."""
    found, wanted = dict[str, Any](), _posed(scene, joints)
    for number, stack in enumerate(scene.anim_stacks, 1):
        if any(element in wanted for element, _, _ in curves(stack)):
            name = stem = stack.name.strip() or f"take {number}"
            copy = 1
            while name in found:
                name = f"{stem} {(copy := copy + 1)}"
            found[name] = stack
    return found


def chosen_take(scene: Any, joints: list[Any], name: str | None) -> Take:
    """The take of this name, or the first, or one frame at rest."""
    stacks, remarks = takes(scene, joints), list[str]()
    if name is not None and name not in stacks:
        raise InputError(f'this file has no take "{name}". {suggest(name, stacks)}')
    if not stacks:
        remarks.append("The file has no animation, so this is one frame at rest.")
        return Take("", None, set(), np.zeros(1), _frame_rate(scene, [], remarks), remarks)
    name = next(iter(stacks)) if name is None else name
    stack, wanted = stacks[name], _posed(scene, joints)
    found = list(curves(stack))
    posing = [curve for element, _, curve in found if element in wanted]
    fps = _frame_rate(scene, posing, remarks)
    start, end = _span(stack, posing, fps, remarks)
    count = round((end - start) * fps) + 1
    if count * max(len(joints), 10) > limits.POSES.most:
        raise InputError(
            f'take "{name}" lasts {end - start:.0f} s: {count} frames of {len(joints)} joints are too many to hold.'
        )
    return Take(name, stack.anim, {element for element, _, _ in found}, start + np.arange(count) / fps, fps, remarks)


def _posed(scene: Any, joints: list[Any]) -> set[int]:
    return {element.element_id for element in (*joints, *scene.blend_channels)}


def _frame_rate(scene: Any, posing: list[Any], remarks: list[str]) -> float:
    """The file's, or else that of evenly spaced keys."""
    fps = scene.settings.frames_per_second
    if not scene.settings.props.find_int("TimeMode", 0) or not 0.1 <= fps <= 100_000:
        densest = max((curve.keyframes for curve in posing), key=len, default=())
        steps = np.diff([key.time for key in densest])
        is_baked = len(steps) >= 4 and np.ptp(steps) < 0.01 * steps.mean() and 1e-4 < steps.mean() < 0.11
        fps = round(1 / float(steps.mean()), 3) if is_baked else 30.0
        if posing:
            remarks.append(
                f"The file gives no frame rate: {fps:g} fps is {'that of its keys' if is_baked else 'assumed'}."
            )
    return next((exact for exact in _NTSC_RATES if abs(fps - exact) < 0.001), fps)


def _span(stack: Any, posing: list[Any], fps: float, remarks: list[str]) -> tuple[float, float]:
    """The take's own start and end, unless they are absent, miss its keys, or are mostly a timeline left unused."""
    moving = [curve for curve in posing if curve.min_value != curve.max_value] or posing
    first, last = min(curve.min_time for curve in moving), max(curve.max_time for curve in moving)
    start, end, slack = stack.time_begin, stack.time_end, 0.5 / fps
    if any(curve.post_extrapolation.mode or curve.pre_extrapolation.mode for curve in moving) and end > start:
        return start, end  # Cycles go on beyond their keys.
    keyed_start = max(start, min(curve.min_time for curve in posing))
    keyed_end = min(end, max(curve.max_time for curve in posing))
    spans, keyed = f"The take spans {start:.4g} to {end:.4g} s", f"{keyed_start:.4g} to {keyed_end:.4g} s"
    if min(end, last) - max(start, first) < slack:
        if last - first > slack:
            remarks.append(f"{spans}, which holds none of its motion, so {first:.4g} to {last:.4g} s is read.")
        return first, last
    if keyed_end - keyed_start < 0.5 * (end - start):
        remarks.append(f"{spans}, but only the part with keys is read: {keyed}.")
        return keyed_start, keyed_end
    if first < start - 3 * slack or last > end + 3 * slack:
        remarks.append(f"{spans}, which cuts its keys: they run from {first:.4g} to {last:.4g} s.")
    elif keyed_start > start + 3 * slack or keyed_end < end - 3 * slack:
        remarks.append(f"{spans}, but has keys only from {keyed}. The other frames hold a pose.")
    return start, end
