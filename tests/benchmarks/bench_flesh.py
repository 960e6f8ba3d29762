"""A step of the worm against MuJoCo's flex, the cost of control and of diagonalisation, and growth with the cage."""

import tracemalloc

import mujoco
import numpy as np

import kinograph_flesh as flesh
from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph import InputFile
from kinograph_flesh._physics.stepping import DIAGONALISED, STEPS, advance
from kinograph_flesh._playing.driving import drive_of
from kinograph_flesh._playing.stage import Stage
from support.flesh import CHARACTERS, own

SHAKE = [[0.25 * k, 0, 0.1 * (k % 2), 0] for k in range(1, 5)]
# The worm's box, material and step. Its 4 x 4 x 14 nodes make 702 tetrahedra.
FLEX = """
<mujoco>
  <option timestep="0.0005"/>
  <worldbody>
    <geom type="plane" size="2 2 0.1"/>
    <flexcomp name="worm" type="grid" dim="3" count="14 4 4" spacing="0.05 0.033 0.033" pos="0 0 0.0505" radius="0.001"
              mass="4.7">
      <elasticity young="25e3" poisson="0.3" damping="0.0001"/>
      <contact selfcollide="none"/>
    </flexcomp>
  </worldbody>
</mujoco>
"""


class Replay:
    """The last act of a script, run again and again from the state in which it began."""

    def __init__(self, creature, *phases, selective=True, **world):
        take = flesh.simulate(creature, flesh.script(creature, script={"phases": phases, **world}), selective=selective)
        self.stage = stage = Stage(creature, take.script.world, take.stepping)
        first = take.row_at(take.script.boundaries[-2])
        self.start, self.times, self.take = take.states[first], take.times[first:] - take.times[first], take
        begun = stage.view(self.start)
        self.drive = drive_of(
            creature, take.script.acts[-1], stage.bounds, take.script.world.gravity, begun.pose[0], begun.rates[0]
        )
        self.model = stage.flesh(), stage.bones(), stage.surroundings(), stage.pacing()
        self.records = np.empty_like(take.states[first + 1 :]), np.zeros_like(take.gauges[first + 1 :])
        self.steps = take.gauges[first + 1 :, STEPS].sum()
        self.share = take.gauges[first + 1 :, DIAGONALISED].sum() / self.steps / len(creature.cage.elements)

    def __call__(self):
        advance(*self.model, self.drive, self.stage.view(self.start.copy()), self.times, *self.records)


def microseconds(*replays, rounds=15):
    return [
        1e6 * seconds / each.steps for seconds, each in zip(side_by_side(*replays, rounds=rounds), replays, strict=True)
    ]


class Flex:
    steps = 500

    def __init__(self):
        self.model = mujoco.MjModel.from_xml_string(FLEX)
        self.data = mujoco.MjData(self.model)
        mujoco.mj_step(self.model, self.data, 1000)
        assert (self.model.nflexvert, self.model.nflexelem) == (224, 702)
        assert self.data.ncon and np.abs(self.data.qvel).max() < 0.5

    def __call__(self):
        mujoco.mj_step(self.model, self.data, self.steps)


def as_keyframes(replay):
    """The paper's way to compare: the joint trajectories of a steered motion, played through hybrid dynamics."""
    poses = np.degrees(replay.stage.view(replay.take.states).pose[:, 0, replay.stage.creature.passive :])
    keys = [
        {"time": time, "pose": pose} for time, pose in zip(replay.times[1:].tolist(), poses[1:].tolist(), strict=True)
    ]
    return Replay(replay.stage.creature, {"mode": "keyframes", "duration": keys[-1]["time"], "keys": keys})


def curled(creature, degrees, selective):
    curl = {"mode": "keyframes", "duration": 0.8, "keys": [{"time": 0.4, "pose": degrees}]}
    return Replay(creature, curl, {"mode": "keyframes", "duration": 0.3}, selective=selective, floor=False)


def megabytes(creature):
    tracemalloc.start()
    flesh.simulate(creature, flesh.script(creature, script={"phases": [{"duration": 0.5}]}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def figures():
    worm, settle, lie = own("worm"), {"duration": 0.5}, {"duration": 0.3}
    lying, theirs = microseconds(Replay(worm, settle, lie), Flex())
    yield detail("flesh: microseconds a step, the worm lying on the floor", lying)
    yield detail("flesh: microseconds a step, MuJoCo's flex", theirs)
    yield at_least("flesh: a worm step against a MuJoCo flex step of the same size", theirs / lying, 3)
    for style in "least-acceleration", "least-torque", "least-velocity":
        steered = Replay(worm, {"mode": style, "duration": 1.0, "drags": [{"bone": "spine1", "path": SHAKE}]})
        cartesian, joint = microseconds(steered, as_keyframes(steered))
        yield detail(f"flesh: microseconds a step, {style} ({steered.share:.0%} diagonalised)", cartesian)
        yield at_most(f"flesh: what {style} adds to a step under keyframes, in %", 100 * (cartesian / joint - 1), 50)
    for name in "worm", "fish", "finger":
        creature = own(name)
        for angle in 0, 20, 35, 50, 140:
            degrees = [0] * (len(creature.actuators) - 4) + [angle] * 4 if name == "finger" else [angle, -angle] * 3
            some = curled(creature, degrees, True)
            selective, full = microseconds(some, curled(creature, degrees, False), rounds=7)
            yield detail(
                f"flesh: full over selective, {name}, {some.share:.0%} diagonalised ({full:.0f} us)", full / selective
            )
    large = flesh.creature(file=InputFile(CHARACTERS / "worm.toml"), nodes=1750).creature
    growth = len(large.cage.elements) / len(worm.cage.elements)
    few, many = microseconds(Replay(worm, settle, lie), Replay(large, settle, lie), rounds=7)
    yield detail("flesh: elements of the large worm over the small", growth)
    yield at_most("flesh: time of a step, for ten times the elements", many / few * 10 / growth, 12)
    yield at_most("flesh: memory, for ten times the elements", megabytes(large) / megabytes(worm) * 10 / growth, 12)
