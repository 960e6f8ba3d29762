"""A Scene as MP4 and GIF, in real time, through a camera that follows the subject."""

from __future__ import annotations

import math
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from kinograph import Unavailable
from kinograph.model import Moment, Scene
from kinograph_render._raster.legend import legend_of, with_legend
from kinograph_render._raster.pictures import draw_instant, instant, tracking_camera, travel
from kinograph_render._raster.shot import Shot
from kinograph_render._scene.moments import side_view

_FASTEST = 30.0
_GIF = "fps=15,scale='min(480,iw)':-2:flags=lanczos,split[a][b];[a]palettegen=96[p];[b][p]paletteuse=dither=none"


def takes(scene: Scene, seconds: float) -> list[Moment]:
    """The whole clip if it fits in `seconds`, or else an equal share of them around each moment, in order."""
    budget = max(int(seconds * scene.fps), 1)
    if scene.end - scene.start <= budget:
        # Exactly side-on, a bar would be a dot.
        view = None if scene.props else side_view(travel(scene, scene.start, scene.end), scene.size)
        return [replace(scene.moments[0], start=scene.start, end=scene.end, view=view or scene.moments[0].view)]
    chosen: list[Moment] = []
    moments = scene.moments[:budget]
    share = budget // len(moments)
    for moment in sorted(moments, key=lambda moment: moment.key):
        start = min(max(moment.key - share // 2, scene.start), scene.end - share)
        if chosen and start <= chosen[-1].end:
            chosen[-1] = replace(chosen[-1], end=start + share)
        else:
            chosen.append(replace(moment, start=start, end=start + share))
    return chosen


def film(scene: Scene, seconds: float, width: int) -> tuple[bytes, bytes]:
    """The MP4 and the GIF."""
    import imageio_ffmpeg

    try:
        ffmpeg = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error"]
    except RuntimeError:
        raise Unavailable("No video: FFmpeg was not found. Install the package ffmpeg.") from None
    stride = math.ceil(scene.fps / _FASTEST - 0.01)
    images = _images(scene, takes(scene, seconds), stride, width)
    first = next(images)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {scene.fps / stride} -i -"
    codec = "-vf crop=trunc(iw/2)*2:trunc(ih/2)*2 -c:v libx264 -preset veryfast -crf 23 -pix_fmt yuv420p"
    # An MP4's index is written last and moved to the front, which takes a real file.
    with tempfile.TemporaryDirectory() as folder:
        mp4, gif = Path(folder, "clip.mp4"), Path(folder, "clip.gif")
        command = [*ffmpeg, *source.split(), *codec.split(), "-movflags", "+faststart", str(mp4)]
        try:
            with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as encoder:
                assert encoder.stdin
                encoder.stdin.write(first.tobytes())
                for image in images:
                    encoder.stdin.write(image.tobytes())
            # The padding gives even a single frame a duration to resample.
            filters = f"tpad=stop_mode=clone:stop_duration=0.1,{_GIF}"
            command = [*ffmpeg, "-nostdin", "-i", str(mp4), "-filter_complex", filters, str(gif)]
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            raise Unavailable("No video: FFmpeg could not encode it. It needs the libx264 encoder.") from None
        return mp4.read_bytes(), gif.read_bytes()


def _images(scene: Scene, moments: list[Moment], stride: int, width: int) -> Iterator[Image.Image]:
    size = width, width * 9 // 16
    keys = legend_of(Shot(scene, np.array([take.start]), take.start, take.end, take.start) for take in moments)
    sheet = with_legend(Image.new("RGB", size), keys)
    for take in moments:
        frames = np.arange(take.start, take.end, stride)
        # The camera follows the travel, but not the sway of each step.
        reach = max(round(0.5 * scene.fps / stride), 1)
        window = np.hanning(2 * reach + 3)[1:-1]
        padded = np.pad(scene.focus[frames], ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
        track = scene.floor.under(np.column_stack([np.convolve(x, window / window.sum(), "valid") for x in padded.T]))
        camera = tracking_camera(scene, frames[::2], track[::2], take, size)
        for frame, at in zip(frames.tolist(), track, strict=True):
            sheet.paste(draw_instant(instant(scene, frame), camera.moved(at)))
            yield sheet
