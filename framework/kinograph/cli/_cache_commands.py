"""The actions of ``kinograph cache``. Each returns its exit status."""

from __future__ import annotations

import argparse
import re
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from kinograph.cache._keys.recipe import FORMAT
from kinograph.cache._store import upkeep
from kinograph.cache._store.store import Store, default_folder
from kinograph.cli._console import count, say, table
from kinograph.errors import PipelineError

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
_BYTES = {"b": 1} | {
    prefix + tail: base**power
    for power, prefix in enumerate("kmgt", 1)
    for tail, base in (("", 1000), ("b", 1000), ("ib", 1024))
}


def _quantity(units: dict[str, int], example: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        found = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([a-z]*)", text.lower())
        if found and not found[2] and float(found[1]) == 0:
            return 0
        if not found or found[2] not in units:
            raise argparse.ArgumentTypeError(f'expected a number and a unit, such as {example}, got "{text}"')
        return float(found[1]) * units[found[2]]

    return parse


parse_age, parse_size = _quantity(_SECONDS, "30d, 12h or 2w"), _quantity(_BYTES, "10GB or 500MB")


def cache(
    *,
    action: str,
    subject: str | None,
    cache: Path | None,
    older_than: float | None,
    max_size: float | None,
    dry_run: bool,
) -> int:
    """List, describe, check or prune the cache."""
    is_limited = older_than is not None or max_size is not None
    if action == "prune" and not is_limited:
        raise PipelineError("prune needs --older-than or --max-size.")
    if action != "prune" and is_limited:
        raise PipelineError("only prune takes --older-than and --max-size.")
    if cache is not None and not cache.is_dir():
        raise PipelineError(f'there is no cache folder "{cache}".')
    store = Store(cache or default_folder())
    listings = upkeep.list_entries(store)
    if subject is not None:
        listings = [
            x for x in listings if x.key.startswith(subject) or subject in (x.node, (x.node or "").partition(".")[0])
        ]
        if not listings:
            raise PipelineError(f'no entry has the key, node type or plugin "{subject}".')
    if action == "ls":
        table(None, [(x.key[:16], x.node or "(damaged)", _size(x.size), _date(x.used)) for x in listings])
    elif action == "info" and len(listings) == 1 and subject is not None:
        _describe_entry(store, listings[0])
    elif action == "info":
        _describe_all(store, listings)
    elif action == "verify":
        return _verify(store, listings, dry_run)
    else:
        chosen = upkeep.choose_to_prune(listings, older_than, max_size)
        if not dry_run:
            upkeep.prune(store, chosen)
        left = _size(sum(x.size for x in listings) - sum(x.size for x in chosen))
        say(f"{'Would remove' if dry_run else 'Removed'} {_total(chosen)}, which leaves {left}.")
    return 0


def _describe_all(store: Store, listings: list[upkeep.Listing]) -> None:
    say(f"{store.root.parent} (format {FORMAT}): {_total(listings)}")
    by_node = defaultdict(list)
    for listing in listings:
        by_node[listing.node or "(damaged)"].append(listing)
    largest_first = sorted(by_node.items(), key=lambda item: -sum(x.size for x in item[1]))
    table(None, [(node, _total(group), f"last used {_date(group[0].used)}") for node, group in largest_first])


def _describe_entry(store: Store, listing: upkeep.Listing) -> None:
    if (entry := store.find(listing.key)) is None:
        raise PipelineError(f"entry {listing.key} is damaged. Remove it with: kinograph cache verify")
    recipe = entry.header["recipe"]
    facts = [("node", recipe["node"]), ("size", _size(listing.size)), ("created", entry.header["created"])]
    table(str(entry.folder), [*facts, ("last used", _date(listing.used)), ("code", recipe["code"])])
    for part in "settings", "files", "inputs", "libraries":
        table(part.capitalize(), [(name, str(value)) for name, value in recipe[part].items()])
    table("Outputs", list(entry.digests.items()))


def _verify(store: Store, listings: list[upkeep.Listing], dry_run: bool) -> int:
    damaged = 0
    for listing in upkeep.find_damaged(store, listings):
        damaged += 1
        say(f"Damaged: {listing.key[:16]} {listing.node or ''}".rstrip(), error=True)
        if not dry_run:
            store.discard(listing.key)
    fate = "" if dry_run or not damaged else " and removed, so the next run computes them again"
    say(f"Checked {_total(listings)}: {damaged or 'none'} damaged{fate}.")
    return 1 if damaged else 0


def _total(listings: list[upkeep.Listing]) -> str:
    return f"{count(len(listings), 'entry', 'entries')}, {_size(sum(listing.size for listing in listings))}"


def _size(size: float) -> str:
    power = min(max(len(f"{size:.0f}") - 1, 0) // 3, 4)
    return f"{size / 1000**power:.{min(power, 1)}f} {['B', 'kB', 'MB', 'GB', 'TB'][power]}"


def _date(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(seconds))
