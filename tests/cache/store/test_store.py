import dataclasses
import tempfile
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import xarray
import zarr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

from kinograph.cache._keys.recipe import Recipe
from kinograph.cache._store.codec import UnstorableError, pack, type_name
from kinograph.cache._store.entry import DamagedEntryError
from kinograph.cache._store.store import Store


@dataclasses.dataclass(frozen=True)
class Box:
    content: Any


@dataclasses.dataclass(frozen=True)
class Track:
    positions: np.ndarray = dataclasses.field(metadata={"dims": ("frame", "axis"), "unit": "m"})
    series: dict[str, np.ndarray]
    raw: bytes


TYPES = {type_name(message): message for message in (Box, Track)}
RECIPE = Recipe("toy.node", "code", {}, {"gain": "1.0"}, {}, {})
UNTIMED = settings(suppress_health_check=[HealthCheck.too_slow])  # That check goes by the clock.


def stored(folder, message):
    store = Store(Path(folder))
    store.publish(RECIPE, {"port": pack(message, TYPES)}, replace=True)
    return store.find(RECIPE.key)


def track(frames=600):
    random = np.random.default_rng(0)
    series = {"time": random.random(frames), "com": random.random((frames, 3)), "I": random.random((frames, 3, 3))}
    return Track(random.random((frames, 3)), series | {"airborne": series["time"] > 0.5}, random.bytes(1000))


def assert_same(actual, expected):
    assert type(actual) is type(expected)
    if isinstance(expected, np.ndarray):
        assert (actual.dtype, actual.shape) == (expected.dtype.newbyteorder("="), expected.shape)
        assert actual.tobytes() == expected.astype(actual.dtype).tobytes()
        assert actual.flags.c_contiguous
        assert not actual.flags.writeable
    elif dataclasses.is_dataclass(expected):
        assert_same(vars(actual), vars(expected))
    elif isinstance(expected, dict):
        assert_same(list(actual.items()), list(expected.items()))
    elif isinstance(expected, list | tuple):
        for pair in zip(actual, expected, strict=True):
            assert_same(*pair)
    else:
        assert repr(actual) == repr(expected)


DTYPES = st.sampled_from(["?", "i1", "u8", ">i4", "f2", "f4", "f8", ">f8", "c16", "U3"])
SHAPES = st.sampled_from([(), (0,), (0, 3), (4, 3), (600,), (600, 2), (3, 200)])
ARRAYS = arrays.arrays(DTYPES, SHAPES) | arrays.arrays("f8", (2, 600)).map(np.transpose)
LEAVES = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary() | st.just(bytes(600)) | ARRAYS
)
KEYS = st.text(max_size=3) | st.sampled_from(["float", "zarr.json", "../a", "a", "A"])
CONTENT = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(KEYS, inner) | inner.map(Box),
    max_leaves=8,
)


@settings(UNTIMED, max_examples=150)
@given(CONTENT)
def test_any_message_comes_back_exactly_and_opens_in_zarr_and_xarray(content):
    message = Box(content)
    with tempfile.TemporaryDirectory() as folder:
        entry = stored(folder, message)
        loaded = entry.load("port", TYPES)
        assert_same(loaded, message)
        assert_same(pack(message, TYPES).restore(TYPES), message)
        assert pack(loaded, TYPES).digest == entry.digests["port"]
        group = zarr.open_group(entry.folder, mode="r")
        assert {name: list(array[...].shape) for name, array in group.arrays()} == {
            f"port.{name}": listing["shape"] for name, listing in group.attrs["messages"]["port"]["arrays"].items()
        }
        dataset = xarray.open_zarr(entry.folder, consolidated=False)
        for name, array in group.arrays():
            assert_array_equal(dataset[name].values, array[...], strict=True)


def test_plain_zarr_sees_names_units_and_provenance(tmp_path):
    message = track()
    entry = stored(tmp_path, message)
    group = zarr.open_group(entry.folder, mode="r")
    assert group.attrs["recipe"]["settings"] == {"gain": "1.0"}
    assert sorted(group.array_keys()) == ["port.positions", "port.raw", "port.series", "port.series.airborne"]
    positions, series = group["port.positions"], group["port.series"]
    np.testing.assert_array_equal(positions[...], message.positions)
    assert (positions.metadata.dimension_names, positions.attrs["unit"]) == (("frame", "axis"), "m")
    np.testing.assert_array_equal(series[:, series.attrs["columns"].index("com[1]")], message.series["com"][:, 1])
    assert_same(entry.load("port", TYPES), message)


def test_dimensions_of_one_name_and_different_lengths_are_told_apart_for_xarray(tmp_path):
    entry = stored(tmp_path, Box([track(600), track(700), track(600), np.zeros((30, 30)), np.array(np.nan)]))
    dataset = xarray.open_zarr(entry.folder, consolidated=False)
    assert [dataset[f"port.content.{number}.positions"].dims for number in range(3)] == [
        ("frame", "axis"),
        ("frame_2", "axis"),
        ("frame", "axis"),
    ]
    assert len(set(dataset["port.content.3"].dims)) == 2
    assert np.isnan(dataset["port.content.4"])


def test_a_large_array_is_chunked_and_never_copied_whole(tmp_path):
    message = Box(np.arange(8_000_000.0).reshape(-1, 50))
    tracemalloc.start()
    try:
        entry = stored(tmp_path, message)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < message.content.nbytes / 2
    assert np.shares_memory(pack(message, TYPES).restore(TYPES).content, message.content)
    assert zarr.open_group(entry.folder, mode="r")["port.content"].nchunks > 1
    assert_same(entry.load("port", TYPES), message)
    Path(entry.folder, "port.content/c.1.0").write_bytes(b"rubbish")
    with pytest.raises(DamagedEntryError):
        entry.load("port", TYPES)


@UNTIMED
@given(st.data())
def test_a_flipped_byte_never_gives_a_wrong_message(data):
    message = track()
    with tempfile.TemporaryDirectory() as folder:
        files = sorted(path for path in Path(stored(folder, message).folder).rglob("*") if path.is_file())
        file = files[data.draw(st.integers(0, len(files) - 1))]
        content = bytearray(file.read_bytes())
        content[data.draw(st.integers(0, 10**6)) % len(content)] ^= 1 << data.draw(st.integers(0, 7))
        file.write_bytes(content)
        entry = Store(Path(folder)).find(RECIPE.key)
        try:
            loaded = entry and entry.load("port", TYPES)
        except DamagedEntryError:
            return
        if loaded:
            assert_same(loaded, message)


def test_the_first_of_two_writers_wins(tmp_path):
    entry = stored(tmp_path, Box(1))
    Store(tmp_path).publish(RECIPE, {"port": pack(Box(2), TYPES)})
    assert entry.load("port", TYPES) == Box(1)
    assert list((tmp_path / "v1/scratch").iterdir()) == []


@pytest.mark.parametrize("content", [{1: 2}, {1}, Path(), np.array([None]), np.ma.masked_array([1.0]), track()])
def test_what_cannot_come_back_is_refused(content):
    with pytest.raises(UnstorableError, match='its field "content"'):
        pack(Box(content), {type_name(Box): Box})


def test_only_listed_types_are_restored(tmp_path):
    with pytest.raises(DamagedEntryError):
        stored(tmp_path, Box(1)).load("port", {})
