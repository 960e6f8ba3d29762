"""A cache that the release filled. Its entries name their messages by private paths."""

import dataclasses
import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import zarr

from kinograph.cache._store.store import Store
from kinograph.graph.catalog import Registry
from release.records import public_class
from support.commands import in_process


@pytest.fixture
def entries(home):
    with tarfile.open("cache.tar.xz") as archive:
        archive.extractall(filter="data")
    found = sorted(Path("cache").glob("v1/entries/*/*.zarr"))
    assert len(found) > 30
    return found


def attributes(entry):
    return json.loads((entry / "zarr.json").read_bytes())["attributes"]


def contents(entries):
    return {path: path.read_bytes() for entry in entries for path in entry.rglob("*") if path.is_file()}


def test_the_commands_list_describe_verify_and_prune_it(entries):
    def command(*words):
        done = in_process("cache", *words, "--cache", "cache")
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    listed = {tuple(line.split()[:2]) for line in command("ls").splitlines()}
    assert listed == {(entry.stem[:16], attributes(entry)["recipe"]["node"]) for entry in entries}
    assert "physics.keep_better" in command("info")
    assert attributes(entries[0])["recipe"]["node"] in command("info", entries[0].stem)
    before = contents(entries)
    command("verify")
    assert contents(entries) == before
    command("prune", "--max-size", "0")
    assert not any(entry.exists() for entry in entries)


def test_a_new_run_into_it_damages_nothing(entries, ran, caplog):
    before = contents(entries)
    assert ran("repair", clips="hop.bvh", cache="cache")["after_audit"].score > 90
    assert ran("repair", clips="hop.bvh", cache="cache").counts["computed"] == 0
    assert "cache" not in caplog.text
    assert contents(entries) == before
    assert in_process("cache", "verify", "--cache", "cache").returncode == 0


def test_zarr_opens_every_array(entries):
    count = 0
    for entry in entries:
        group = zarr.open_group(entry, mode="r")
        for port, message in group.attrs["messages"].items():
            for name, listing in message["arrays"].items():
                assert list(group[f"{port}.{name}"][...].shape) == listing["shape"]
                count += 1
    assert count > 10


def messages_in(tree, value):
    """Each message of a stored tree, beside what it was loaded as. Plain values are compared on the way."""
    if isinstance(tree, list):
        parts = zip(tree, value, strict=True)
    elif not isinstance(tree, dict):
        assert value == tree
        return
    elif "message" in tree:
        yield tree["message"], value
        parts = [(item, getattr(value, name)) for name, item in tree["fields"].items()]
    elif "tuple" in tree:
        parts = [(tree["tuple"], value)]
    elif "dict" in tree:
        parts = [(item, value[key]) for key, item in tree["dict"].items()]
    else:
        assert isinstance(value, np.ndarray | bytes | float)
        return
    for part in parts:
        yield from messages_in(*part)


def test_every_message_loads_as_todays_class_with_all_its_fields(entries):
    store, types, seen = Store(Path("cache")), Registry().message_types, set()
    for entry in entries:
        for port, stored in attributes(entry)["messages"].items():
            for path, message in messages_in(stored["value"], store.find(entry.stem).load(port, types)):
                seen.add(name := path.rpartition(".")[2])
                assert public_class(name) in (type(message), None), path
                assert [each.name for each in dataclasses.fields(message) if not hasattr(message, each.name)] == []
    assert seen >= {"Motion", "Audit", "Tally", "Untouched", "Landings", "Hold", "Underlay", "Footing"}
