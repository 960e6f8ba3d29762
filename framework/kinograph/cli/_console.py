"""What the console shows during a run: log messages, a line for each clip, and a progress bar on a terminal."""

from __future__ import annotations

import logging
import math
import os
import re
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Sequence
from time import monotonic
from typing import TYPE_CHECKING, Self

from kinograph.graph import ClipResult, Observer, Plan, RunResult

if TYPE_CHECKING:
    from rich.progress import Progress

_ALL_NOTES_UP_TO_CLIPS = 8
_LINES_UP_TO_CLIPS = 100
_COMMONEST_REASONS = 3
_NARROWEST_WRAP = 30
_SECONDS_A_REPORT = 1.0
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", *, error: bool = False) -> None:
    """Print at once. Names come from files, so control characters are kept from the terminal."""
    stream = sys.stderr if error else sys.stdout
    try:
        print(_CONTROL_CHARACTERS.sub("?", text), file=stream, flush=True)
    except BrokenPipeError:  # A reader such as "head" has left. The run goes on unheard.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def table(title: str | None, rows: Sequence[tuple[str, ...]]) -> None:
    """Aligned columns. On a terminal, the last one wraps."""
    if not rows:
        return
    if title:
        say(title)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    for *cells, last in rows:
        start = "  " + "".join(f"{cell:<{width}}  " for cell, width in zip(cells, widths, strict=True))
        room = shutil.get_terminal_size().columns - len(start)
        lines = textwrap.wrap(last, room) if sys.stdout.isatty() and room >= _NARROWEST_WRAP else [last]
        say((start + f"\n{' ' * len(start)}".join(lines)).rstrip())


class _LogPrinter(logging.Handler):
    """Says each thing once, however many workers log it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        if text not in self._said:
            self._said.add(text)
            say(text, error=True)


class Console(Observer):
    """Within its ``with`` block, prints what is logged to "kinograph"."""

    def __init__(self, *, prints_clips: bool = True) -> None:
        self._prints_clips = prints_clips
        self._printer = _LogPrinter()
        self._progress: Progress | None = None
        self._positions: dict[str, float] = {}
        self._under_way: dict[str, float] = {}
        self._errors: set[str] = set()
        self._total = self._finished = 0
        self._reporter: str | None = None
        self._reported_at = -math.inf

    def __enter__(self) -> Self:
        logger = logging.getLogger("kinograph")
        logger.setLevel(logging.INFO)
        logger.addHandler(self._printer)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("kinograph").removeHandler(self._printer)
        if self._progress:
            self._progress.stop()

    def run_started(self, plan: Plan, clip_count: int) -> None:
        self._total = clip_count
        self._positions = {
            step.name: i / len(plan.steps) for i, step in enumerate(plan.steps) if step.per_clip or not plan.clips
        }

    def node_started(self, clip: str, step: str) -> None:
        if self._progress is None and sys.stderr.isatty():
            self._progress = _start_progress(self._total, self._finished)
        if step in self._positions:
            self._under_way[clip] = self._positions[step]
        if self._reporter == clip:
            self._reporter = None
        self._show_progress(None if self._line_is_taken(clip) else f"{clip}: {step}")

    def node_progressed(self, clip: str, step: str, text: str) -> None:
        line, now = f"{clip}: {step}: {' '.join(text.split())}", monotonic()
        if self._progress is None:
            if now - self._reported_at >= _SECONDS_A_REPORT:  # Of all clips together, or a library would flood a log.
                self._reported_at = now
                say(line, error=True)
        elif not self._line_is_taken(clip):
            self._reporter, self._reported_at = clip, now
            self._show_progress(line)

    def clip_finished(self, result: ClipResult) -> None:
        self._finished += 1
        self._under_way.pop(result.task.clip.name, None)
        if self._reporter == result.name:
            self._reporter = None
        self._show_progress()
        if not self._prints_clips:
            return
        if result.error is not None:
            if result.error not in self._errors:
                self._errors.add(result.error)
                say(result.error, error=True)
        elif self._total <= _LINES_UP_TO_CLIPS:
            self._print_clip(result)
        elif self._progress is None and self._finished % (self._total // 10) == 0:
            say(f"{self._finished:,} of {count(self._total, 'clip')} done")

    def print_outcome(self, result: RunResult) -> None:
        counts = result.counts
        failed = sum(clip.error is not None for clip in result.clips)
        filtered = sum(clip.status == "filtered" for clip in result.clips)
        unmet = [part for part in result.parts if part.status == "unmet"]
        for part in unmet:
            say(f"{part.name}: {part.unmet}", error=True)
        tallies = (failed, "failed"), (len(unmet), "unmet"), (filtered, "filtered out")
        others = [f"{number:,} {what}" for number, what in tallies if number]
        variants = len({clip.task.variant for clip in result.clips})
        total = count(len(result.clips), "clip" if variants < 2 else "result")
        total += f" from {variants:,} combinations" * (variants > 1)
        clips = ", ".join([total, *others]) + "," * bool(others)
        for part in result.shared:
            if part.error is not None and part.error not in self._errors:
                say(part.error, error=True)
            # A lone clip has shown the notes that were made before it ended.
            shown = result.clips[0].notes if len(result.clips) == 1 else []
            for note in (note for note in part.notes if note not in shown):
                say(f"{part.name.partition('/')[0]}: {note}" if result.shared[1:] else note)
        if self._total > _LINES_UP_TO_CLIPS:  # No clip had a line of its own.
            reasons = Counter(clip.filtered for clip in result.clips if clip.status == "filtered")
            for reason, number in reasons.most_common(_COMMONEST_REASONS):
                say(f"{count(number, 'clip')} filtered out: {reason}")
        skipped = f", {counts['skipped']:,} skipped" if counts["skipped"] else ""
        nodes = f"{count(counts['computed'], 'node')} computed, {counts['cached']:,} cached{skipped}"
        verdict = "Failed" if failed else "Unmet" if unmet else "Done"
        say(f"{clips if result.plan.clips else verdict} in {result.seconds:.2f} s: {nodes}.")
        if result.out:
            if any(part.traceback for part in result.parts):
                say(f"Tracebacks: {result.out / 'run.json'}")
            say(f"Report: {result.out / 'index.html'}")

    def _print_clip(self, result: ClipResult) -> None:
        notes = result.notes
        if self._total > _ALL_NOTES_UP_TO_CLIPS:
            notes = [result.headline] if result.headline else notes[-1:]
        notes = notes + [f"Filtered out: {result.filtered}"] * (result.filtered is not None)
        clip = result.task.clip
        is_renamed = result.task.path and clip.stem not in (clip.file_name, clip.file_name.rpartition(".")[0])
        origin = clip.title if clip.part is not None else f"from {clip.file_name}, whose own name is taken"
        title = clip.name + (f" ({origin})" if is_renamed else "")
        say("\n".join([title, *(f"  {note}" for note in notes)]))

    def _line_is_taken(self, clip: str) -> bool:
        """A node keeps the bar's one line while it reports. Flickering between workers would be unreadable."""
        return self._reporter not in (None, clip) and monotonic() - self._reported_at < _SECONDS_A_REPORT

    def _show_progress(self, description: str | None = None) -> None:
        if self._progress:
            self._progress.update(
                self._progress.task_ids[0],
                completed=self._finished + sum(self._under_way.values()),
                description=description and _CONTROL_CHARACTERS.sub("?", description),
                finished=self._finished,
            )


def _start_progress(total: int, finished: int) -> Progress:
    """Started at the first computation, so that a cached run does not import Rich."""
    import rich.console
    import rich.progress as bars
    import rich.table

    progress = bars.Progress(
        bars.SpinnerColumn(),
        bars.BarColumn(bar_width=24),
        bars.TextColumn("{task.fields[finished]}/{task.total}"),
        bars.TimeRemainingColumn() if total > _ALL_NOTES_UP_TO_CLIPS else bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False, table_column=rich.table.Column(no_wrap=True, ratio=1)),
        console=rich.console.Console(stderr=True),
        expand=True,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    progress.add_task("", total=total, completed=finished, finished=finished)
    progress.start()
    return progress
