import io
import os
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import kinograph_render as render
from kinograph import Clip, InputError, Unavailable
from kinograph.model import Body, Capsule, Character, FixedContact, Measures, Motion, Phase, Prop, Skeleton, Timeline
from kinograph.optimize import Problem, Solution, Terms, Violation
from kinograph_render._raster.camera import aim
from kinograph_render._raster.meshes import prop_mesh
from kinograph_render._raster.pictures import instant
from kinograph_render._raster.shot import draw_shot
from kinograph_render._scene.synthesis import props_of
from kinograph_render._stills.synthesis import choose_columns

FPS = 60.0


def walker():
    """A trunk that slides along z, with one leg ahead and one behind."""
    offsets = [[0, 1, 0], [0.1, 0, 0], [-0.1, 0, 0]]
    skeleton = Skeleton(("trunk", "left_leg", "right_leg"), [-1, 0, 0], offsets, [0], [[0, 0, 1]], [True])
    tips = (0, 0.7, 0), (0, -0.6, 0.3), (0, -0.6, -0.3)
    shapes = tuple(Capsule(joint, (0, 0, 0), tip, 0.08, 0.06) for joint, tip in enumerate(tips))
    body = Body([40, 10, 10], np.zeros((3, 3)), np.tile(np.eye(3), (3, 1, 1)), shapes=shapes)
    return Character("walker", skeleton, body, ("z",), [[-np.inf, np.inf]])


def steps(count, flight=0.3):
    phases = []
    for step in range(count + 1):
        phases += [Phase("stand", 0.2, (FixedContact("foot", "peg", (0, 0.3, step), radius=0.1),))]
        phases += [Phase("$fly<b>$", flight, bounds=(0.3, 0.6))]
    return Timeline(tuple(phases[:-1]))


def synthesis(count=1, flight=0.3, violations=(), limits=1):
    """The solution, motion, guess, guessed timeline and measures of a figure whose z is half its place."""
    character, planned, chosen = walker(), steps(count), steps(count, flight)

    def moving(timeline):
        times = np.arange(round(timeline.boundaries[-1] * FPS) + 1) / FPS
        return Motion(character.skeleton, timeline.places(times)[:, None] / 2, FPS)

    motion = moving(chosen)
    series = {name: np.ones((motion.frame_count, 3)) for name in ("com", "force", "torque", "angular_momentum")}
    shares = {f"grip {n}": np.where(motion.times < 0.2, 0.42 + n / 100, np.nan) for n in range(limits)}
    shares["never"] = np.full(motion.frame_count, np.nan)
    measures = Measures(series | shares, dict.fromkeys(series, "") | dict.fromkeys(shares, "share of limit"))
    solution = Solution(Problem(character, chosen, Terms(), None), None, not violations, violations, {"effort": 1.5}, 7)
    return solution, motion, moving(planned), planned, measures


@pytest.fixture(scope="module")
def opengl():
    try:
        render.still(render.synthesis_scenes(*synthesis()[:4]).scene, width=320)
    except Unavailable as reason:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(reason))


def test_the_guess_keeps_in_step_with_a_retimed_result():
    scene, guess = render.synthesis_scenes(*synthesis(2, flight=0.6)[:4])
    assert len(guess.figures[0].poses) < scene.end == guess.end
    np.testing.assert_allclose(guess.focus, scene.focus, atol=0.03)
    assert scene.figures[0].tints[0].joints == (1,)


def test_a_guess_of_other_phases_is_refused():
    with pytest.raises(InputError, match="the guess has 5 phases"):
        render.synthesis_scenes(*synthesis()[:3], steps(2))


def test_each_bar_is_drawn_once_and_held_from_behind():
    left, right, beside = (
        FixedContact("hand", "bar", (x, 2, z), radius=0.02) for x, z in [(0.1, 0), (-0.1, 1), (0.1, 1)]
    )
    holds = (left,), (left, right), (right, beside), (FixedContact("foot", "ground", (0, 0, 2)),)
    props = props_of(Timeline(tuple(Phase("a", 1, some) for some in holds)))
    assert [(prop.start, prop.end) for prop in props if prop.label] == [((-0.7, 2, z), (0.7, 2, z)) for z in (0, 1)]
    assert {end[0] for prop in props if not prop.label for end in (prop.start, prop.end)} == {0.7}


def test_a_prop_is_a_closed_cylinder_with_flat_ends():
    mesh = prop_mesh(Prop("", "#000000", (1, 0, 2), (1, 0.5, 2), 0.2), np.array([-1, 0, -2]))
    assert set(mesh.points[:, 1].round(5)) == {0, 0.5}
    assert np.linalg.det(mesh.points[mesh.triangles]).sum() / 6 == pytest.approx(np.pi * 0.2**2 * 0.5, rel=0.02)


@pytest.mark.parametrize(("count", "shown"), [(1, range(3)), (5, range(11)), (20, np.r_[0:4, 18:22, 37:41])])
def test_the_filmstrip_has_an_instant_inside_each_phase_that_it_shows(count, shown):
    timeline = steps(count)
    phases, frames = np.concatenate(choose_columns(timeline, 240, 10_000)).T
    assert set(phases) == set(shown)
    assert len(frames) <= 27
    np.testing.assert_array_equal(timeline.places(frames / 240).astype(int), phases)


def test_props_and_figure_hide_each_other_and_the_left_is_darker(opengl):
    scene = replace(render.synthesis_scenes(*synthesis()[:4]).scene, trails=())
    camera = aim(instant(scene, 0).bounds(), (-1, 0, 0), 400, (400, 400), (20, 20, 20))

    def colour(point, x=1):
        post = Prop("", "#ff0000", (x, 1.2, 0), (x, 1.6, 0), 0.05)
        image = draw_shot(instant(replace(scene, props=(post,)), 0), camera)
        return image.getpixel(tuple(camera.project(np.array(point)).astype(int)))

    assert colour([0, 1.4, 0], x=-1)[2] < 60 < 150 < colour([0, 1.4, 0], x=1)[2]
    assert colour([0.1, 0.6, 0.2])[0] < colour([-0.1, 0.6, -0.2])[0] - 50


def test_the_filmstrip_has_the_guess_above_the_result(opengl):
    files = render.synthesis_stills(*render.synthesis_scenes(*synthesis()[:4])).output.files
    assert set(files) == {"{stem}.png", "{stem}.exposure.png"}
    image = np.asarray(Image.open(io.BytesIO(files["{stem}.png"])), dtype=int)[:-40, 40:]
    warmth = image[..., 0] - image[..., 2]
    rows = np.sign((warmth > 45).sum(axis=1) // 60 - (warmth < -45).sum(axis=1) // 60)
    rows = rows[rows != 0]
    assert rows[np.r_[True, np.diff(rows) != 0]].tolist() == [1, -1, 1, -1]


def test_plots_name_the_phases_and_group_the_least_used_limits():
    solution, motion, *_, measures = synthesis(limits=10)
    words = re.findall(r">([^<]+)</text>", render.synthesis_plots(solution, motion, measures).svg.decode())
    assert {"$fly&lt;b&gt;$", "Grip 9", "At most 51% of the limit.", "4 other limits"} <= set(words)
    assert {"Force left in flight", "Torque left in flight"} <= set(words)
    assert not {"Grip 3", "Never"} & set(words)
    with pytest.raises(InputError, match="lack com, force"):
        render.synthesis_plots(solution, motion, Measures({}, {}))


def test_the_page_says_what_failed_and_what_was_chosen():
    faults = tuple(Violation("grip 0", 1, 0.25, size, 0.01, "m") for size in (0.123, 0.077))
    solution, motion, *_, measures = synthesis(flight=0.6, violations=faults)
    html = render.synthesis_report(Clip("a b", ""), solution, motion, measures).files["{stem}.html"].decode()
    for words in "Not solved after 7 iterations. Not met: grip 0.", "1230%", "42%", "0.3 to 0.6 s: the most", "effort":
        assert words in html
    assert "0.077" not in html
    assert "<b>" not in html
    assert re.findall(r'<a href="a%20b\.(\w+)"', html) == ["bvh", "glb", "xml", "npz", "json"]
