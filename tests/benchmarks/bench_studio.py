"""What the studio's thread does for one frame: the nodes that it calls, the drawing, and queueing it for a page."""

import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import at_least, at_most, detail, side_by_side
from support.studio import Visit

FRAME = 1000 / 60


@contextlib.contextmanager
def opened(*words):
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Visit(list(words), Path(folder))) as user:
        yield user, user.studio.tool, user.studio.viewer


def milliseconds(user, work):
    return 1000 * user.do(lambda: side_by_side(work, rounds=60))[0]


def figures():
    rng = np.random.default_rng(0)
    with opened("loosen") as (user, tool, viewer):

        def scrub():
            viewer.preview = tool.frame_at
            viewer.go_to(rng.integers(45, viewer.scene.end))
            viewer.draw()

        def slide():
            tool.set_tension("default", rng.uniform(0.3, 0.7))
            viewer.draw()

        yield at_most("studio: ms for a scrubbed KD frame, simulated and drawn", milliseconds(user, scrub), FRAME)
        yield detail("studio: ms for that frame as its tension slides", milliseconds(user, slide))
    with opened("ballistics") as (user, tool, viewer):
        end = tool.ends[1].copy()
        dragged = milliseconds(user, lambda: tool.move(1, end + rng.normal(0, 0.1, 3), False))
        yield at_most("studio: ms for a dragged arc, with its family of nine", dragged, FRAME)
    with opened("flesh") as (user, tool, viewer):

        def perform(seconds):
            """As the page does it: each tick simulates what is owed, and draws."""
            viewer.go_to(60)
            tool.drag(("start", (0, 0.05, 0.28), (0, 0.05, 0.28)))
            started = time.perf_counter()
            for tick in range(30 * seconds):
                tool.drag(("update", (0, 0, 0), (0, 0.11 - 0.06 * np.cos(tick / 5), 0.27)))
                tool.tick(1 / 30)
                viewer.draw()
            spent = time.perf_counter() - started
            tool.settle()
            return seconds / spent

        for style in "least-velocity", "least-acceleration", "least-torque":
            user.set("Style", style)
            rate = user.do(lambda: perform(10))
            user.settle()
            yield at_least(f"studio: times real time for a dragged worm, {style}, at 30 ticks a second", rate, 1)
