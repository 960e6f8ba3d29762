"""Keying the files that a node opens beside its input.

Which they are is known only once the node has run. So the patterns that it asked for are remembered, under the key
that it has without them, and a later run keys whatever they match then.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from kinograph._contract import match_beside
from kinograph.cache._digests import digest_json
from kinograph.cache._keys.recipe import Recipe
from kinograph.cache._memo import Memo

Asked = dict[str, list[str]]
"""For each file setting, the patterns."""
_REMEMBERED = 8


def with_side_files(recipe: Recipe, paths: dict[str, str], asked: Asked, digest: Callable[[str], str]) -> Recipe:
    """The file's own name joins the key, since it may be what the node chose its side files by."""
    files = dict(recipe.files)
    for setting, patterns in asked.items():
        path = Path(paths[setting])
        for pattern in patterns:
            matches = [(found.name, digest(str(found))) for found in match_beside(path, pattern)]
            files[f"{pattern} beside {setting}"] = digest_json([path.name, matches])
    return replace(recipe, files=files)


def candidates(recipe: Recipe, paths: dict[str, str], memo: Memo, digest: Callable[[str], str]) -> Iterator[Recipe]:
    """The recipes under which a result might be stored, most recent first."""
    for asked in memo.recall(_question(recipe, paths)) or ():
        yield with_side_files(recipe, paths, asked, digest)


def remember(recipe: Recipe, paths: dict[str, str], asked: Asked, memo: Memo) -> None:
    others = [earlier for earlier in memo.recall(_question(recipe, paths)) or () if earlier != asked]
    memo.note(_question(recipe, paths), [asked, *others][:_REMEMBERED])


def _question(recipe: Recipe, paths: dict[str, str]) -> list[object]:
    return ["side files", recipe.key, [Path(path).name for path in paths.values()]]
