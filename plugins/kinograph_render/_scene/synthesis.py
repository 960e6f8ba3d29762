"""The Scenes of a synthesis: its result, and its first guess in step with it, among their bars and pegs."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from kinograph import InputError
from kinograph.mechanics import centre_of_mass
from kinograph.model import (
    Character,
    Figure,
    Floats,
    Floor,
    Ints,
    Moment,
    Motion,
    Prop,
    Scene,
    Timeline,
    Tint,
    Trail,
    Vector,
    as_vector,
)
from kinograph_render import _palette as palette
from kinograph_render._scene.building import tile_for

_ELEVATION = math.radians(10)
_ASKEW = math.radians(16)
"""How far the camera stands ahead of side-on where there are bars, which would otherwise be dots."""
_REACH = 4.2
"""The travel that one picture has room for, in body sizes."""


def build_scenes(
    character: Character, motion: Motion, timeline: Timeline, guess: Motion, guess_timeline: Timeline
) -> tuple[Scene, Scene]:
    """The result and the guess. A frame is at the same place along the phases in both."""
    body = character.body
    if not body.shapes:
        raise InputError(f'"{character.name}" has no shapes, so there is no figure to draw')
    if len(timeline.phases) != len(guess_timeline.phases):
        raise InputError(
            f"the guess has {len(guess_timeline.phases)} phases, but the result has {len(timeline.phases)}"
        )
    props, left = props_of(timeline), _left_joints(character)
    moment = _opening(centre_of_mass(motion, body), timeline, motion.fps, body.size)

    def scene(name: str, clip: Motion, rows: Ints, solid: str, tint: str, line: str) -> Scene:
        tints = (Tint("Its left limbs", tint, left),) if left else ()
        figure = Figure(name, solid, clip.skeleton, body.shapes, clip.poses, rows, tints=tints)
        path = centre_of_mass(clip, body)[rows]
        floor, trails = Floor(tile=tile_for(body.size)), (Trail("Its centre of mass", line, 0, path),)
        return Scene(
            motion.fps, 0, body.size, path, (figure,), (moment,), floor, trails, props=props, timeline=timeline
        )

    own = np.arange(motion.frame_count)
    matched = np.rint(guess_timeline.clock(timeline.places(motion.times)) * guess.fps).astype(np.int64)
    matched = np.minimum(matched, guess.frame_count - 1)
    return (
        scene("Result", motion, own, palette.CHANGED_FIGURE, palette.CHANGED_LEFT, palette.CHANGED),
        scene("First guess", guess, matched, palette.GIVEN_FIGURE, palette.GIVEN_LEFT, palette.GIVEN),
    )


def props_of(timeline: Timeline) -> tuple[Prop, ...]:
    """Each bar and peg once. Bars hang from a frame on their left, which is behind the figure in pictures."""
    props: list[Prop] = []
    for hold in dict.fromkeys(hold for phase in timeline.phases for hold in phase.holds):
        start, end = map(_vector, hold.ends)
        if hold.kind != "ground" and start != end:
            props.append(Prop(hold.kind.capitalize(), palette.PROP, start, end, hold.radius))
    bars = _lengthened([prop for prop in dict.fromkeys(props) if prop.label == "Bar"])
    frame = [Prop("", palette.STAND, a.end, b.end, 1.4 * a.radius) for a, b in itertools.pairwise(bars)]
    for bar in dict.fromkeys(bars[:1] + bars[-1:]):
        x, y, z = bar.end
        frame.append(Prop("", palette.STAND, (x, 0.0, z), (x, y + 3 * bar.radius, z), 1.8 * bar.radius))
    return (*(prop for prop in dict.fromkeys(props) if prop.label != "Bar"), *bars, *frame)


def _lengthened(bars: list[Prop]) -> list[Prop]:
    """A bar is centred on its grip, so those of left and right hands are staggered. This lines parallel ones up."""
    ends = np.array([(bar.start, bar.end) for bar in bars]).reshape(-1, 2, 3)
    result = []
    for bar, (start, end) in zip(bars, ends, strict=True):
        axis = (end - start) / np.linalg.norm(end - start)
        along = (ends - start) @ axis
        length = (end - start) @ axis
        peers = along[np.isclose(np.diff(along)[:, 0], length) & (np.abs(along[:, 0]) < length)]
        result.append(replace(bar, start=_vector(start + peers.min() * axis), end=_vector(start + peers.max() * axis)))
    return list(dict.fromkeys(result))


def _vector(values: Floats) -> Vector:
    return as_vector(values.round(9))


def _left_joints(character: Character) -> tuple[int, ...]:
    named = [*character.body.parts.items(), *zip(character.skeleton.names, itertools.count())]
    roots = {joint for name, joint in named if name.lower().startswith("left")}
    return tuple(sorted({joint for root in roots for joint in character.skeleton.subtree(root)}))


def _opening(path: Floats, timeline: Timeline, fps: float, size: float) -> Moment:
    """As many whole phases as one picture has room for, but at least three, seen from the figure's right."""
    ends = np.minimum(np.rint(timeline.boundaries[1:] * fps).astype(np.int64), len(path) - 1)
    near = np.linalg.norm((path[ends] - path[0])[:, ::2], axis=1) <= _REACH * size
    end = int(ends[min(max(int(np.cumprod(near).sum()), 3), len(ends)) - 1]) + 1
    askew = _ASKEW * any(hold.kind == "bar" for phase in timeline.phases for hold in phase.holds)
    level = math.cos(_ELEVATION)
    return Moment(0, end, end // 2, (-math.cos(askew) * level, math.sin(_ELEVATION), math.sin(askew) * level))
