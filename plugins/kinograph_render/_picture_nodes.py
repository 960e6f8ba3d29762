"""The nodes that build a Scene, and those that write it as pictures and video."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from kinograph import Output, node
from kinograph.model import Appearance, Audit, Body, Composition, Contacts, Measures, Motion, Props, Scene
from kinograph_render._scene.building import build_scene, matching_rows
from kinograph_render._scene.character_meshes import meshes_of, with_meshes
from kinograph_render._scene.moments import transition_moments

Frame = Annotated[int, Field(ge=0)]
Width = Annotated[int, Field(ge=320, le=4000)]


@node
def scene(
    motion: Motion,
    body: Body,
    contacts: Contacts | None = None,
    measures: Measures | None = None,
    audit: Audit | None = None,
    original: Motion | None = None,
    original_contacts: Contacts | None = None,
    original_retimed: Contacts | None = None,
    appearance: Appearance | None = None,
    composition: Composition | None = None,
    props: Props | None = None,
    *,
    moments: Annotated[int, Field(ge=1, le=20)] = 3,
    capsules: bool = False,
) -> Scene:
    """Say what to draw: the figure, whatever else is known about it, and an original as a ghost.

    After retiming, the ghost keeps in step by matching the flights of original_contacts with those of
    original_retimed, or else with those of contacts.

    Args:
        moments: The most stretches to pick out for pictures: the worst faults, then the longest flights. A
            composition's first six transitions take their place.
        capsules: Draw the body's capsules even if the file has meshes.
    """
    rows = None
    if original:
        retimed = contacts if original.frame_count != motion.frame_count else None
        if original_retimed and len(original_retimed.support) == motion.frame_count:  # Else the retiming was not kept.
            retimed = original_retimed
        rows = matching_rows(motion, original, original_contacts, retimed)
    built = build_scene(motion, body, contacts, measures, audit, original, rows, moments)
    if props:
        built = replace(built, props=props.items)
    if composition and (shown := transition_moments(composition, motion, body, built.focus)):
        built = replace(built, moments=shown)
    return built if capsules else with_meshes(built, meshes_of(motion, body, appearance), motion, original)


@node
def still(scene: Scene, *, frame: Frame | None = None, width: Width = 1000, name: str = "{stem}.still") -> Output:
    """Write one frame as a PNG file.

    Args:
        frame: By default, the key frame of the scene's first moment.
        width: In pixels.
        name: The file's name under --out, with no suffix.
    """
    from kinograph_render._raster.legend import legend_of
    from kinograph_render._raster.pictures import draw_instant, instant, moment_of, png, tracking_camera

    moment = moment_of(scene, None if frame is None else (frame, frame + 1))
    shot = instant(scene, moment.key)
    camera = tracking_camera(scene, shot.frames, 0 * shot.focus(), moment, (width, width * 2 // 3))
    return Output({f"{name}.png": png(draw_instant(shot, camera), legend_of([shot]), moment.caption)})


@node
def exposure(
    scene: Scene,
    *,
    frames: tuple[Frame, Frame] | None = None,
    poses: Annotated[int, Field(ge=1, le=60)] | None = None,
    width: Width = 1400,
    name: str = "{stem}.exposure",
) -> Output:
    """Write a multiple exposure as a PNG file. Poses that would overlap are spread apart.

    Args:
        frames: As [start, end], with the end left out. By default, the scene's first moment.
        poses: By default, as many as there is room for.
        width: In pixels.
        name: The file's name under --out, with no suffix.
    """
    from kinograph_render._raster.legend import legend_of
    from kinograph_render._raster.pictures import draw_exposures, exposure_shot, moment_of, png

    moment = moment_of(scene, frames)
    shot = exposure_shot(scene, moment, poses)
    (image,) = draw_exposures([shot], [""], moment, width)
    return Output({f"{name}.png": png(image, legend_of([shot]), moment.caption)})


@node
def filmstrip(
    scene: Scene,
    *,
    frames: tuple[Frame, Frame] | None = None,
    poses: Annotated[int, Field(ge=1, le=40)] = 7,
    width: Width = 1400,
    name: str = "{stem}.filmstrip",
) -> Output:
    """Write evenly timed frames side by side as a PNG file.

    Args:
        frames: As [start, end], with the end left out. By default, the scene's first moment.
        poses: How many frames, if each then has 80 pixels.
        width: Of the whole strip, in pixels.
        name: The file's name under --out, with no suffix.
    """
    from kinograph_render._raster.legend import legend_of
    from kinograph_render._raster.pictures import draw_filmstrip, moment_of, png

    moment = moment_of(scene, frames)
    image, shots = draw_filmstrip(scene, moment, min(poses, width // 80), width)
    return Output({f"{name}.png": png(image, legend_of(shots), moment.caption)})


@node
def video(
    scene: Scene, *, seconds: Annotated[float, Field(gt=0, le=600)] = 12.0, width: Width = 800, name: str = "{stem}"
) -> Output:
    """Write NAME.mp4 and NAME.gif, in real time.

    Args:
        seconds: The longest that it may last. A longer clip is cut to the scene's moments.
        width: Of the MP4, in pixels. The GIF has at most 480.
        name: The files' name under --out, with no suffix.
    """
    from kinograph_render._raster.video import film

    mp4, gif = film(scene, seconds, width)
    return Output({f"{name}.mp4": mp4, f"{name}.gif": gif})
