"""The interval algebra, held against a brute-force sampled model. Expressions go through the parser too."""

import itertools
import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kinograph import InputError
from kinograph.model import Articulation, Body, Motion, Skeleton
from kinograph_compose._language.evaluating import Scope
from kinograph_compose._language.lanes import composition_of
from kinograph_compose._language.stage import Stage
from kinograph_compose._language.syntax import Script
from kinograph_compose._language.unit import unit_of
from support import sampled_algebra as model

FPS, DOFS = 30, 4
CLIPS = {"a": (0, 12), "b": (0, 7), "c": (3, 20)}  # The last has false opening frames.
SELECTORS = {"top": {0, 1, 2, 3}, "one": {1, 2}, "two": {3}, "top.tx": {0}, "one.ry": {2}, "*.rx": {1, 3}}


def value(name, dof, frame):
    """Linear in time, so that interpolation is exact, and different for each clip and DOF."""
    return 0.3 * list(CLIPS).index(name) + 0.07 * dof + 0.002 * (1 + dof) * float(frame)


@cache
def units():
    axes = np.eye(3)[[0, 0, 1, 0]]
    rig = Skeleton(("top", "one", "two"), [-1, 0, 0], np.eye(3), [0, 1, 1, 2], axes, np.arange(DOFS) == 0)
    motions = {
        name: Motion(rig, [[value(name, dof, frame) for dof in range(DOFS)] for frame in range(end)], FPS, start)
        for name, (start, end) in CLIPS.items()
    }
    frames = np.tile(np.eye(3), (3, 1, 1))
    articulation = Articulation(frames, frames, (("", "", ""),) * 3, np.zeros((3, 3, 2)))
    stage = Stage(motions["a"], Body(np.ones(3), np.zeros((3, 3)), frames), articulation)
    return {name: unit_of(stage, stage.admit(motion, name)) for name, motion in motions.items()}


def evaluated(text):
    scope = Scope()
    scope.values |= units()
    return list(scope.run(Script(text)))[-1]


def table_of(unit):
    return {
        (dof, frame): tuple((track.label, track.offset + track.rate * frame, track.rate) for track in tracks)
        for intervals, members in unit._dofs.groups.items()
        for dof in np.flatnonzero(members).tolist()
        for start, end, tracks in intervals
        for frame in range(start, end)
    }


class Case(NamedTuple):
    """An expression, and how the model works it out."""

    text: str
    operation: Any
    operands: tuple

    def table(self):
        return self.operation(*(each.table() if isinstance(each, Case) else each for each in self.operands))

    def __repr__(self):
        return self.text


def form(text, operation, *operands):
    """Whole numbers are frames, which are written as seconds."""

    def written(operand):
        if isinstance(operand, Case):
            return operand.text
        return f"({operand} / {FPS})" if isinstance(operand, int) else operand

    return st.tuples(*operands).map(lambda drawn: Case(text.format(*map(written, drawn)), operation, drawn))


def forms(inner):
    time, length, gap = st.integers(-4, 12), st.integers(1, 24), st.integers(0, 3)
    names = st.sampled_from(list(SELECTORS))
    return st.one_of(
        form("({} + {})", model.compose, inner, inner),
        form("({} - {})", model.undefine, inner, inner),
        form("({} ^ {})", model.intersect, inner, inner),
        form('{}["{}"]', lambda table, name: model.select(table, SELECTORS[name]), inner, names),
        form('without({}, "{}")', lambda t, name: model.select(t, {0, 1, 2, 3} - SELECTORS[name]), inner, names),
        form("shift({1}, {0})", model.shift, inner, time),
        form("affine({1}, {2}, {0})", model.affine, inner, time, length),
        form("affine({1}, {2})({0})", model.affine, inner, time, length),
        form("clip({1}, {1} + {2}, {0})", lambda t, at, n: model.clip(t, at, at + n), inner, time, length),
        form("clip_in_place({0}, {1}, {1} + {2})", _window, inner, time, length),
        form("concatenate({0}, {2}, {1})", model.concatenate, inner, inner, gap),
        form("insert({1}, {2}, {0}, gap={3})", model.insert, inner, time, inner, gap),
        form("delete({1}, {1} + {2}, {0}, gap={3})", _cut, inner, time, st.integers(1, 6), gap),
        form("resolve({})", lambda table: model.resolve(table, -1), inner),
        form('resolve({}, keep="first")', lambda table: model.resolve(table, 0), inner),
    )


def _window(table, start, length):
    return model.clip_in_place(table, start, start + length)


def _cut(table, start, length, gap):
    return model.delete(table, start, start + length, gap)


def up_to(depth):
    leaves = st.sampled_from([Case(name, model.whole, (name, DOFS, *span)) for name, span in CLIPS.items()])
    return forms(st.one_of(up_to(depth - 1), leaves)) if depth else leaves


EXPRESSIONS = up_to(3)


def both(case):
    """The unit and the model's table, or None if both refuse."""
    try:
        table = case.table()
    except model.NoMotionError:
        with pytest.raises(InputError, match=r"undefined everywhere|nothing is defined"):
            evaluated(case.text)
        return None
    return evaluated(case.text), table


@settings(max_examples=400)
@given(EXPRESSIONS)
def test_every_dof_shows_what_the_model_has_in_every_frame(case):
    if found := both(case):
        unit, table = found
        assert table_of(unit) == table
        for intervals in unit._dofs.groups:  # In order, and as few as can be.
            assert all(each.start < each.end for each in intervals)
            for one, other in itertools.pairwise(intervals):
                assert one.end < other.start or (one.end == other.start and one.tracks != other.tracks)


@settings(max_examples=120)
@given(EXPRESSIONS)
def test_writing_gives_the_models_values_or_says_where_it_cannot(case):
    if not (found := both(case)) or not found[1]:
        return
    unit, table = found
    gaps, overlaps = model.faulty_frames(table, DOFS)
    composition = composition_of(unit._stage, unit._dofs)
    for kind, frames in ("gap", gaps), ("overlap", overlaps):
        assert {frame for span in composition.stretches(kind) for frame in range(*span)} == frames
    if gaps or overlaps:
        with pytest.raises(InputError, match="cannot be written") as fault:
            unit.motion()
        assert int(re.search(r"frames (-?\d+)-", str(fault.value))[1]) == min(gaps | overlaps)

    # Whatever it lacks is taken from a background, so that the values of every case are compared.
    start, end = model.extent(table)
    padded = evaluated(f"resolve(affine({start}/{FPS}, {end - start}/{FPS}, b) + {case.text})").motion()
    table = model.compose(model.affine(model.whole("b", DOFS, *CLIPS["b"]), start, end - start), table)
    assert padded.frame_count == end - start
    for (dof, frame), (*_, (name, shown, _)) in table.items():
        assert padded.poses[frame - start, dof] == pytest.approx(
            value(name, dof, min(CLIPS[name][0] + shown, CLIPS[name][1])), abs=1e-9
        )


@settings(max_examples=60)
@given(up_to(2), up_to(2))
def test_the_papers_identities_hold_for_pythons_operators(first, second):
    if (one := both(first)) and (other := both(second)):
        a, b = one[0], other[0]
        assert table_of(a + b) == table_of((a - b) + (a ^ b) + (b - a))
        assert table_of((b + (a - b)).resolve()) == table_of((a + b).resolve())
        assert table_of((a - (a - b)).resolve(keep="first")) == table_of((a ^ b).resolve(keep="first"))
        assert not table_of((a - b) ^ b)


def test_intersection_binds_tighter_and_the_rest_runs_from_left_to_right():
    a, b, c = units().values()
    assert table_of(evaluated("a + b ^ c")) == table_of(a + (b ^ c)) != table_of((a + b) ^ c)
    assert table_of(evaluated("a - b + c")) == table_of((a - b) + c) != table_of(a - (b + c))
    assert evaluated("-1 + 2 * 3 - 8 / 4 / 2") == 4


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("a +", "1:4", "but the line ends"),
        ("x = a\ny = x + bb", "2:9", 'Did you mean "b"?'),
        ("a + b; a $ b", "1:10", "has no meaning"),
        ("clip(0, 1, a", "1:5", "never closed"),
        ("a + b)", "1:6", "closes nothing"),
        ("a[one)", "1:6", "closes nothing"),
        ('a["one]', "1:3", "quote is never closed"),
        ("a b", "1:3", "expected an operator"),
        ("a + 1", "1:3", "cannot join a motion and a number"),
        ("-a", "1:1", "only a number"),
        ("b + afine(1, a)", "1:5", 'Did you mean "affine"?'),
        ("a(1)", "1:1", "not a function"),
        ("b + affine(1, 2)", "1:3", "has not been given its motion"),
        ('clip(\n\t0,\n\t"x", a)', "3:2", "end must be a number"),
        ("clip(1, a)", "1:1", "Write clip(start, end, motion)"),
        ("clip(0.2, 0.1, a)", "1:1", "at least a frame after"),
        ("clip(5, 6, a)", "1:1", "runs from 0.00 to 0.40 s"),
        ("delete(0, 1, a, gapp=1)", "1:17", 'Did you mean "gap"?'),
        ("concatenate(a, 1, 2, b)", "1:1", "between two motions"),
        ("concatenate(a, -1, b)", "1:1", "cannot be negative"),
        ("affine(0, 0, a)", "1:1", "at least one frame"),
        ("a[one, tow]", "1:8", 'Did you mean "t'),
        ("1 / (2 - 2)", "1:3", "divides by zero"),
        ("true = a", "1:1", "cannot be given"),
        ("__import__('os')", "1:1", "no function"),
        ("shift(1e999, a)", "1:7", "too large"),
        ("shift(1e12, a)", "1:1", "must be within"),
        ("a + shift(9e5, a)", "1:3", "the most is"),
        ("(" * 51 + "a" + ")" * 51, "1:51", "may nest 50 deep"),
        ("a = a + a\n" * 40, "13:7", "too many"),
        ("SP(a + b)", "1:1", "0.00 to 0.23 s (frames 0-7), all: defined more than once, as a + b"),
        ("SP(concatenate(a, 6, b))", "1:1", "from 0.40 to 6.40 s in all: a transition lasts at most 5 s"),
        ("SP(concatenate(clip(0, 0.03, a), 0.3, b))", "1:1", "two defined frames on each side"),
        ("cyclify(concatenate(a, 0.3, b))", "1:1", "0.40 to 0.70 s (frames 12-21), all: undefined"),
    ],
)
def test_errors_point_at_the_column(text, place, cause):
    with pytest.raises(InputError) as fault:
        evaluated(text)
    heading, shown, mark, *_ = str(fault.value).splitlines()
    assert heading.startswith(f"<expression>:{place}: ")
    assert cause in str(fault.value)
    line, column = map(int, place.split(":"))
    assert shown[mark.index("^") :][:1] == text.splitlines()[line - 1][column - 1 : column]


def test_long_scripts_need_no_deep_recursion_and_huge_ones_are_refused():
    assert evaluated(" + ".join(["1"] * 5000)) == 5000
    assert table_of(evaluated("shift(0, " * 50 + "a" + ")" * 50)) == table_of(units()["a"])
    with pytest.raises(InputError, match="100,000 characters"):
        evaluated("a\n" * 60_000)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*'ab+-^*/()[],=;\n1#"', "clip", "affine", "min", "concatenate", "0.1"]), max_size=9))
def test_any_text_gives_a_value_or_an_error_with_its_place(words):
    scope = Scope()
    scope.values |= units()
    try:
        list(scope.run(Script(" ".join(words))))
    except InputError as fault:
        assert re.match(r"<expression>:\d+:\d+: \S", str(fault))
