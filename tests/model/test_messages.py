from dataclasses import replace

import numpy as np
import pytest

from kinograph import InputError
from kinograph.model import Body, Contacts, Measures, Support, runs_of
from support import puppet


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.with_poses(m.poses[:, 1:]), "must have the shape"),
        (lambda m: m.with_poses(m.poses * np.nan), "must be finite"),
        (lambda m: replace(m, fps=0), "fps must be positive"),
        (lambda m: replace(m, lead_in=m.frame_count), "a frame after its lead-in"),
        (lambda m: replace(m.skeleton, parents=m.skeleton.parents + 1), "after its parent"),
        (lambda m: replace(m.skeleton, dof_axes=m.skeleton.dof_axes * 2), "unit vectors"),
        (lambda m: replace(m.skeleton, dof_slides=m.skeleton.dof_slides[::-1] | (np.arange(66) == 4)), "slides before"),
        (lambda m: Body([0.0], [[0, 0, 0]], [np.eye(3)]), "nor all zero"),
        (lambda m: Body([1.0], [[0, 0, 0]], [np.eye(3)], parts={"head": 3}), "must name joints"),
        (lambda m: Contacts([9], [[True]]), "values of Support"),
        (lambda m: Measures({"height": [1.0]}, {}), "lacks height"),
    ],
)
def test_messages_are_checked_when_made(change, cause):
    with pytest.raises(ValueError, match=cause):
        change(puppet.standing(3))


def test_arrays_are_read_only_but_the_callers_stay_writable():
    poses = puppet.standing(3).poses.copy()
    assert not puppet.standing(3).with_poses(poses).poses.flags.writeable
    assert poses.flags.writeable


def test_an_unknown_joint_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "LeftFoot"'):
        puppet.skeleton().index("LeftFot")


def test_runs():
    assert runs_of([True, False, True, True]) == [(0, 1), (2, 4)]
    assert Contacts([Support.GROUND, Support.FLIGHT], [[True], [False]]).flights == [(1, 2)]
