"""Guessing the code page of text that is not Unicode, by how much of it looks like each one's language."""

from __future__ import annotations

import re
from collections.abc import Callable

TITLES = {"cp1252": "Windows-1252", "cp932": "Shift-JIS", "gbk": "GBK", "cp1251": "Windows-1251", "latin-1": "Latin-1"}
_SAMPLE_BYTES = 1 << 16
_HIGH = re.compile(rb"[\x80-\xff]")
# Accented letters come singly or in twos and threes among plain ones. Other scripts come in runs.
_WESTERN = re.compile(
    r"(?<=[A-Za-z])[À-ÖØ-öø-ÿŒœŠšŽž]{1,3}(?![^\0-\x7f])"
    r"|(?<![^\0-\x7f])(?:[À-ÖØ-öø-ÿŒœŠšŽž]{1,3}(?=[A-Za-z])|[À-ÿ€£§©®°±²³µ«»\xa0\u2013-\u2026](?![^\0-\x7f]))"
)
_CYRILLIC_WORD = re.compile(r"[\u0400-\u042f]{2,}|(?:[\u0400-\u042f]?[\u0430-\u045f]++)+")


def guess_code_page(data: bytes) -> str:
    """Whichever it is, the text encodes back to the same bytes. The first of equally likely ones wins."""
    first = found.start() if (found := _HIGH.search(data)) else 0
    lines = data[max(first - 1, 0) : first + _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    scores = {page: score(sample.decode(page, errors="replace")) for page, score in _SCORES.items()}
    # What looks like none of them is not forced into a script of which it has a few characters by chance.
    likely = [page for page in sorted(scores, key=lambda page: -scores[page]) if scores[page] >= 0.5]
    return next((page for page in (*likely, "cp1252") if keeps_bytes(data, page)), "latin-1")


def keeps_bytes(data: bytes, page: str) -> bool:
    try:
        return data.decode(page).encode(page) == data
    except UnicodeError:
        return False


def _share(count: float, text: str) -> float:
    return count / max(len(text) - len(text.encode("ascii", errors="ignore")), 1)


def _western(text: str) -> float:
    return _share(sum(map(len, _WESTERN.findall(text))), text)


def _cyrillic(text: str) -> float:
    words = re.findall(r"[^\W\d_]+", text)
    return _share(sum(len(word) for word in words if _CYRILLIC_WORD.fullmatch(word)), text)


def _japanese(text: str) -> float:
    """Kana and the common kanji fill the first rows. Kana of half width are single bytes, and so prove less."""
    codes = [letter.encode("cp932", errors="ignore") for letter in text if not letter.isascii()]
    return _share(sum(0.6 if len(code) == 1 else b"\x81" < code < b"\x99" for code in codes), text)


def _chinese(text: str) -> float:
    """The common characters fill the rows from B0 to D7, and punctuation those from A1 to A3."""
    codes = [letter.encode("gb2312", errors="ignore") for letter in text if not letter.isascii()]
    common = sum(b"\xb0" < code < b"\xd8" or b"\xa1" < code < b"\xa4" for code in codes)
    return _share((common + sum(map(bool, codes))) / 2, text)


_SCORES: dict[str, Callable[[str], float]] = {
    "cp1252": _western,
    "cp932": _japanese,
    "gbk": _chinese,
    "cp1251": _cyrillic,
}
