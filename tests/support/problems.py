"""Small spacetime problems, made from the nodes as plain functions."""

import functools
from pathlib import Path

import kinograph_spacetime as st
from kinograph_rig import read_character
from kinograph_spacetime import PhaseTable


@functools.cache
def character(name):
    return read_character(Path(__file__).parents[2] / "characters" / f"{name}.toml")


def assembled(figure, timeline, *terms, **settings):
    return st.assemble(figure, timeline, st.first_guess(figure, timeline), *terms, **settings)


def hop(*more, flight=0.3, stride=0.2, ground=None, **settings):
    """The lamp hops from rest to rest. Each of `more` takes the character and timeline, and returns terms."""
    lamp, base = character("luxo"), {"base": (0, 0, 0)}
    tables = PhaseTable("push", 0.4, base), PhaseTable("air", flight, advance=stride), PhaseTable("land", 0.4, base)
    timeline = st.phases(lamp, phases=tables)
    terms = [st.flight(timeline), st.ground_contact(lamp, timeline, **(ground or {}))]
    terms += [
        build(lamp, timeline) for build in (st.placement, st.joint_limits, st.no_penetration, st.smoothness, *more)
    ]
    terms += [st.key_pose(lamp, timeline, pose="stand", at=at) for at in (0, 1)]
    terms += [st.joint_velocity(lamp, timeline, at=at) for at in (0, 1)]
    return assembled(lamp, timeline, *terms, st.stay_close(lamp, timeline, None, angles={"pitch": 0}), **settings)
