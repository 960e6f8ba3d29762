"""What the child process answers. Only this process imports ezc3d."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ezc3d

from kinograph import InputError
from kinograph_formats._isolated.answering import serve
from kinograph_formats._markers.c3d_layout import label_text

_REFUSALS = OSError, RuntimeError, ValueError, IndexError, KeyError, MemoryError


def _answer(path: Path, _: object, has_plates: bool) -> dict[str, Any]:
    with _plainly_named(path) as name:
        file, remarks = _open(name, has_plates)
    header, plates = file["header"], file["data"].get("platform") or ()
    lists = {name: entry["value"] for name, entry in file["parameters"]["POINT"].items() if "value" in entry}
    return {
        "texts": {name: [_clean(text) for text in texts if isinstance(text, str)] for name, texts in lists.items()},
        "points": file["data"]["points"][:3].transpose(2, 1, 0),
        "fps": float(header["points"]["frame_rate"]),
        "first_frame": int(header["points"]["first_frame"]),
        "plates": [{key: plate[key] for key in ("force", "moment", "corners")} for plate in plates],
        "plate_rate": float(header["analogs"]["frame_rate"]),
        "remarks": remarks,
    }


def _open(name: str, has_plates: bool) -> tuple[Any, list[str]]:
    """A kind of plate that ezc3d does not know must not cost the markers."""
    remarks = []
    if has_plates:
        try:
            return ezc3d.c3d(name, extract_forceplat_data=True), []
        except _REFUSALS as fault:
            remarks.append(f"The force plates could not be read: {_words(fault)}.")
    try:
        return ezc3d.c3d(name), remarks
    except _REFUSALS as fault:
        raise InputError(f"ezc3d cannot read this file: {_words(fault)}") from None


@contextlib.contextmanager
def _plainly_named(path: Path) -> Iterator[str]:
    """On Windows ezc3d opens only ASCII paths, and nowhere one that is not UTF-8. Others are read from a copy."""
    if str(path).isascii():
        yield str(path)
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield str(shutil.copyfile(path, Path(folder, "trial.c3d")))


def _words(fault: BaseException) -> str:
    return _clean(str(fault)).rstrip(".") or type(fault).__name__


def _clean(text: str) -> str:
    """ezc3d hands on bytes that are not UTF-8 as surrogates, which could not be written out again."""
    return label_text(text.encode(errors="surrogateescape"))


if __name__ == "__main__":
    serve(_answer)
