"""Names for formats that want each to be one of a kind."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence


def distinct(names: Iterable[str], taken: Sequence[str] = (), key: Callable[[str], str] = str) -> list[str]:
    """A name that is repeated or taken gets a number. Two are the same if their keys are."""
    wanted, result = list(names), []
    used, reserved = set(map(key, taken)), set(map(key, wanted))
    reached: dict[str, int] = {}  # So that thousands of one name do not each count from the start.
    for name in wanted:
        unique, number = name, reached.get(name, 1)
        while key(unique) in used or (number > 1 and key(unique) in reserved):
            number += 1
            unique = f"{name}_{number}"
        used.add(key(unique))
        reached[name] = number
        result.append(unique)
    return result


def one_word(name: str, forbidden: str) -> str:
    """The name with an underscore for white space, control characters and the forbidden ones."""
    return re.sub(rf"[\s\x00-\x1f{re.escape(forbidden)}]+", "_", name.strip()) or "joint"
