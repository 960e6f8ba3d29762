"""The step that a creature allows, and why a simulation outran even the shortest."""

from __future__ import annotations

import math

import numpy as np

from kinograph.model import Floats
from kinograph_flesh._character.binding import leverage_on
from kinograph_flesh._character.message import Creature
from kinograph_flesh._physics import bones, stepping
from kinograph_flesh._physics.elements import stable_step
from kinograph_flesh._physics.stepping import State
from kinograph_flesh._playing.script import Act
from kinograph_flesh._playing.stage import Stage

_LONGEST = 0.004  # Of the creature's `period`: 1 ms for the worm, as in the paper.


def longest_step(creature: Creature) -> tuple[float, float]:
    """The step to take, and the longest that is stable. Two digits of each, so that every machine agrees."""
    material = creature.material
    elastic = stable_step(creature.cage, material.stiffness, material.poisson)
    owned = creature.bones == np.arange(len(creature.spans))[:, None]
    leverage = max(leverage_on(creature.cage, own & creature.fixed, own & ~creature.fixed) for own in owned)
    stable = 1 / math.hypot(1 / elastic, material.damping * leverage)
    return float(f"{min(stable, _LONGEST * creature.period):.2g}"), float(f"{stable:.2g}")


def divergence(stage: Stage, act: Act, state: State, frames: Floats) -> str:
    advice = {
        "keyframes": "Give the keys more time.",
        "passive": "Lower the speeds, and see that nothing starts inside the floor or an object.",
    }.get(act.mode, "Slow the drags, lower their frequency or the joints' strength, or raise robustness.")
    if not np.isfinite(state.whole).all():
        return f"its state is no longer finite. {advice}"
    pacing, spins = stage.pacing(), np.linalg.norm(frames[:, bones.SPIN : bones.SPIN + 3], axis=1)
    approach, slip = state.speeds[stepping.APPROACH], state.speeds[stepping.SLIP]
    _, fault = max(
        (spins.max() / pacing.turn, f'"{stage.skeleton.names[spins.argmax()]}" turns at {spins.max():.4g} rad/s'),
        (approach / pacing.impact, f"it hits something at up to {state.speeds[stepping.FASTEST]:.4g} m/s"),
        (slip / pacing.travel, f"the flesh moves at {slip:.4g} m/s on its bone"),
    )
    return f"{fault}, which steps of {pacing.longest / stepping.MOST_PARTS:.1e} s cannot follow. {advice}"
