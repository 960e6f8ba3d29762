"""The three files that every run writes: index.html, summary.csv and run.json."""

from __future__ import annotations

import csv
import io
import json
import math
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from kinograph._contract import with_part
from kinograph._version import __version__
from kinograph.errors import KinographError
from kinograph.graph._steps.job import Job
from kinograph.graph._steps.outputs import OutputFolder
from kinograph.graph._steps.results import ClipResult, RunResult

FORMAT = 1
_OWN_COLUMNS = ("clip", "status", "error")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_run_files(
    folder: OutputFolder, result: RunResult, arguments: list[str], job: Job, started: float, swept: list[str]
) -> None:
    """Each is written as it is made, so a library's are never held whole."""
    names = (name for clip in result.clips for name in clip.columns if name not in _OWN_COLUMNS)
    columns = list(dict.fromkeys(names))
    # The verdict goes first, where a reader looks.
    columns.sort(key=lambda name: not name.startswith(("score", "fault", "worst")) and name not in swept)
    try:
        page = _only_page(result)
        # A page in a subfolder links to its neighbours, so a copy at the top would be broken.
        index = [(folder.folder / page).read_bytes()] if page and "/" not in page else _encode(_index(result, columns))
        folder.write("index.html", index)
        folder.write("summary.csv", _encode([_summary(result, columns)]))
        folder.write("run.json", _encode(_record(result, arguments, job, started, swept)))
    except OSError as fault:
        raise KinographError(f"cannot write the run's index and summary ({fault.strerror}).", result.out) from None


def _only_page(result: RunResult) -> str | None:
    """That of the only clip, or of the one thing that was made of all the clips."""
    if result.ok and len(result.shared) == 1 and not any(clip.page for clip in result.clips):
        return result.shared[0].page
    return result.clips[0].page if len(result.clips) == 1 else None


def format_cell(value: object) -> str:
    """A column's value for people to read."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None else str(value)


def _encode(pieces: Iterable[str]) -> Iterator[bytes]:
    return (piece.encode(errors="backslashreplace") for piece in pieces)  # A file name need not be valid Unicode.


def _summary(result: RunResult, columns: list[str]) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
            return f"'{value}"  # Or a spreadsheet would run it.
        return str(value).lower() if isinstance(value, bool) else value

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(cell, [*_OWN_COLUMNS, *columns]))
    for clip in result.clips:
        error = " ".join((clip.error or clip.unmet or clip.filtered or "").splitlines())
        writer.writerow(map(cell, [clip.task.clip.name, clip.status, error, *map(clip.columns.get, columns)]))
    return text.getvalue()


def _index(result: RunResult, columns: list[str]) -> Iterator[str]:
    from urllib.parse import quote

    import jinja2

    def badness(clip: ClipResult) -> tuple[bool, float]:
        score = clip.columns.get("score")
        rank = score if isinstance(score, int | float) and not math.isnan(score) else math.inf
        return clip.error is None and not clip.unmet, rank

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"cell": format_cell, "url": lambda name: quote(name, errors="surrogateescape")}
    template = environment.from_string((Path(__file__).parent / "templates" / "index.html").read_text("utf-8"))
    stream = template.stream(
        plan=result.plan,
        columns=columns,
        numeric={name for clip in result.clips for name, value in clip.columns.items() if type(value) in (int, float)},
        clips=sorted(result.clips, key=badness),
        failed=sum(clip.error is not None for clip in result.clips),
        filtered=sum(clip.status == "filtered" for clip in result.clips),
        shared=result.shared,
    )
    stream.enable_buffering(2000)
    return stream


def _record(result: RunResult, arguments: list[str], job: Job, started: float, swept: list[str]) -> Iterator[str]:
    plan, counts = result.plan, result.counts
    head = {
        "format": FORMAT,
        **{status: counts[status] for status in ("computed", "cached", "failed", "skipped")},
        "pipeline": plan.name,
        "arguments": arguments,
        "sweep": swept,
        "started": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(started)),
        "seconds": round(result.seconds, 3),
        "versions": {"kinograph": __version__}
        | {name: version for step in plan.steps for name, version in step.code.libraries.items()},
        "platform": sys.platform,
        "cache": str(job.cache),
        "pipeline_files": plan.pipeline_files,
        "nodes": {
            step.name: {
                "type": step.type,
                "code": step.code.digest,
                "settings": step.settings
                | {name: with_part(file.path, file.part) for name, file in step.files.items() if file.path},
            }
            for step in result.steps
        },
        "warnings": list(dict.fromkeys(warning for part in result.parts for warning in part.warnings)),
        "shared": list(map(_clip_record, result.shared)),
    }
    # A line for each clip: indenting a library's records would be slow, and no easier to read.
    yield json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "clips": ['
    for number, clip in enumerate(result.clips):
        yield f"{',' * bool(number)}\n    {json.dumps(_clip_record(clip))}"
    yield "\n  ]\n}\n"


def _clip_record(clip: ClipResult) -> dict[str, Any]:
    return {
        "clip": clip.task.clip.name,
        "file": clip.task.path,
        "part": clip.task.clip.part,
        "sha256": clip.digest,
        "status": clip.status,
        "error": clip.error,
        "unmet": clip.unmet or None,
        "filtered": clip.filtered,
        "traceback": clip.traceback,
        "outputs": clip.files,
        "notes": clip.notes,
        "nodes": {r.step: {"status": r.status, "key": r.key, "seconds": round(r.seconds, 4)} for r in clip.runs},
    }
