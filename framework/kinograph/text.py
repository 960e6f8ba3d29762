"""The one decoder for text files, whichever program and platform wrote them."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterable

from kinograph import limits
from kinograph._code_pages import TITLES, guess_code_page, keeps_bytes
from kinograph.errors import InputError, KinographError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096


def detect_encoding(data: bytes) -> str:
    """The name of the codec that reads ``data``.

    A byte order mark decides. Without one, the pattern of zero bytes tells UTF-16 and UTF-32. Then comes UTF-8, and
    last a guess at a code page, which writes the text back unchanged even if it is wrong.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if wide := _wide_encoding(data[:_SAMPLE_BYTES]):
        return wide
    return "utf-8" if data.isascii() or keeps_bytes(data, "utf-8") else guess_code_page(data)


def shared_encoding(data: bytes, other: str) -> str:
    """The codec for a file that goes with one in ``other``. Two guesses could differ, and then so would their names."""
    own = detect_encoding(data)
    return other if own in TITLES and other in TITLES and keeps_bytes(data, other) else own


def encoding_remarks(encoding: str, names: Iterable[str]) -> list[str]:
    """What to tell the user, if any of the names rests on a guess."""
    name = next((name for name in names if not name.isascii()), None)
    if name is None or encoding not in TITLES:
        return []
    guess = f'The text is not Unicode, and is taken as {TITLES[encoding]}, which gives names such as "{name}".'
    return [f"{guess} If they look wrong, save the file as UTF-8."]


def decode(
    data: bytes,
    file: str | os.PathLike[str] | None = None,
    error: type[KinographError] = InputError,
    *,
    encoding: str | None = None,
) -> str:
    """The text in ``data``, with no byte order mark and with every line ending as LF.

    Raises ``error``, naming ``file`` and the line, if the data is binary or breaks the encoding that it declares.
    """
    encoding = encoding or detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as fault:
        before = _unify_newlines(data[: fault.start].decode(encoding, errors="replace"))
        cause = f"this is not valid {encoding.removesuffix('-sig').upper()} text ({fault.reason})."
        raise error(cause, file, before.count("\n") + 1) from None
    # Some exporters pad with zeros, or end with the end-of-file mark of DOS. Some editors add a second mark.
    text = _unify_newlines(text).rstrip("\0\x1a").lstrip("\ufeff")
    if (zero := text.find("\0")) >= 0:
        raise error("expected text, but found binary data.", file, text.count("\n", 0, zero) + 1)
    return text


def read_text(path: str | os.PathLike[str], error: type[KinographError] = InputError) -> str:
    """Read and `decode` a file. Raises ``error`` if it cannot be read."""
    return decode(limits.read_bytes(path, error), path, error)


def _unify_newlines(text: str) -> str:
    if "\r" not in text:
        return text
    # CR CR LF is one line ending, written through a text-mode stream twice.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(sample: bytes) -> str | None:
    """Our formats are mostly ASCII, so in a wide encoding the high bytes of most characters are zero."""
    if b"\0" not in sample:
        return None

    def zero_share(offset: int, width: int) -> float:
        column = sample[offset::width]
        return column.count(0) / len(column) if column else 0.0

    for encoding, width, low, high in (
        ("utf-32-le", 4, 0, (2, 3)),
        ("utf-32-be", 4, 3, (0, 1)),
        ("utf-16-le", 2, 0, (1,)),
        ("utf-16-be", 2, 1, (0,)),
    ):
        needed = 0.9 if width == 4 else 0.4
        if zero_share(low, width) < 0.2 and all(zero_share(offset, width) > needed for offset in high):
            return encoding
    return None
