"""Every real walk and run, looped five times and measured from the written file."""

import tempfile
from pathlib import Path

from benchmarks.timing import at_most, detail
from support.data import FOLDER
from support.looping import GAITS, loop_file


def figures():
    loops = {}
    for clip in GAITS:
        with tempfile.TemporaryDirectory() as folder:
            loops[Path(clip).name] = loop_file(FOLDER / clip, Path(folder))[1]
    # Each row: what is measured, its target, and the figure of one loop.
    rows = (
        ("acceleration at the seams over the peak inside", 1, lambda loop: max(loop.seam, loop.mean_seam)),
        ("mean cm from the source", 2, lambda loop: 100 * loop.mean),
        ("most cm from the source", 2, lambda loop: 100 * loop.most),
        ("skating over the source's", 1, lambda loop: round(loop.skate / loop.source_skate, 3)),
    )
    for name, target, figure in rows:
        yield at_most(f"Loops: {name}, the worst of {len(loops)}", max(map(figure, loops.values())), target)
        for clip, loop in loops.items():
            yield detail(f"  {clip}", figure(loop))
