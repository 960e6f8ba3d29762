"""Every threshold of the contact layer, with its unit and its reason."""

from dataclasses import dataclass

from kinograph.model import BodyWeights, Gravities, Hertz, Metres, MetresPerSecond, Ratio, Seconds


@dataclass(frozen=True)
class ContactParams:
    """When a point is planted, and when it touches."""

    cutoff: Hertz = 10.0  # Speeds and loads are smoothed above this, which leaves a heel's strike.
    body_cutoff: Hertz = 2.0  # The body's travel, without the surge of each step.
    still_speed: MetresPerSecond = 0.25  # Five times the slip of planted toes in good capture.
    still_share: Ratio = 0.15  # Of the body's speed, added to that: a runner's foot slips more.
    grazing: Ratio = 2.0  # Of that speed. A point on the floor that is slower is landing or lifting.
    least_still: Seconds = 0.035  # A swinging foot is still for less, where it turns back.
    least_load: BodyWeights = 0.6  # With less, a still point is at the top of a jump.
    near: Metres = 0.015  # Capture error in the height of a point that touches.
    level: Metres = 0.03  # Above a part's lowest point, up to which another touches with it. A lifted heel does not.
    among_lowest: Metres = 0.1  # Above the body's lowest point. What is still higher up is only held still.
    step: Metres = 0.13  # Less than a stair. A foot that rests higher is on something other than the floor.
    other_height: Metres = 0.08  # The same for other parts, which are often still just above the floor.
    toe_tip: Metres = 0.025  # A toe tip bends and is captured badly, so it counts only this far below the ball.
    level_window: Seconds = 0.15  # The ends of a foothold over which its height is read.
    level_memory: Seconds = 1.0  # How long a part is judged against its last foothold, and not against the floor.
    longest_gap: Seconds = 0.04  # No foot lifts and lands again within this.
    least_touch: Seconds = 0.05  # A swinging foot brushes the floor for less.
    hold: Seconds = 0.6  # A point that is still in the air for longer than a slow jump's top is holding on.
    passing: Seconds = 0.12  # So is one that is still for this long, while the body goes by it:
    passing_distance: Metres = 0.08  # further than capture noise,
    passing_ratio: Ratio = 4.0  # and this many times as far as the point,
    passing_load: BodyWeights = 0.7  # and is held up meanwhile.


@dataclass(frozen=True)
class FlightParams:
    """When a body that has no planted point is in flight."""

    falling_load: BodyWeights = 0.35  # With less the body is falling, even if its feet are low.
    longest_skim: Seconds = 0.02  # A foot that skims the floor for so short a time does not end a flight.
    shortest: Seconds = 0.05  # Less shows no arc.
    high: Metres = 0.045  # Feet that clear the floor by this much are off it, whatever the force seems to be.
    pushing: BodyWeights = 0.5  # Above the load in mid-flight. With more, the take-off is not over.
    clear_jump: Metres = 0.07  # In a jump this high, the feet tell where it ends better than the force does,
    force_blur: Seconds = 0.03  # unless they differ by more than smoothing blurs the force.
    glitch_gravity: Gravities = 5.0  # A fall this hard,
    glitch_time: Seconds = 0.12  # and this brief, is a pop in the pose.
    roughness: Ratio = 0.2  # Of the arc's height: the most RMS by which a flight departs from a parabola.
    sure_gravity: Gravities = 0.55  # A fall this hard is a flight at any clearance.
    plain_height: Metres = 0.04  # A weaker fall needs this clearance and this arc,
    plain_slope: Metres = 0.3  # and this much more clearance for each g that it lacks.
    sweeping: Ratio = 1.5  # Or it is a run: every point is this many times too fast to be planted,
    running_gravity: Gravities = 0.15  # and the body falls a little.


@dataclass(frozen=True)
class FloorParams:
    """Where the floor is, and whether it moves."""

    steepest: Ratio = 0.025  # Capture floors tilt by up to 1.5%. More is a ramp or a fault.
    longest_vote: Seconds = 2.0  # One long stand must not outvote many steps.
    hard_push: BodyWeights = 1.2  # A skating foot is never still, but it is on the floor when it pushes so hard.
    lowest_share: Ratio = 0.25  # Of the footholds. The fit starts above these, so that steps stay above the floor.
    level_prior: Metres = 1.5**0.5  # Footholds must spread this far to show a tilt, and not one foot captured lower.
    reaches: tuple[Metres, ...] = (0.14, 0.12, 0.1, 0.08, 0.06, 0.05, 0.04, 0.04, 0.04)  # From a step to capture error.
    support_depth: Metres = 0.1  # A foot that is further below a given step is underneath it.
    least_belt_speed: MetresPerSecond = 0.2  # Feet that slide more slowly are skating.
    belt_spread: Ratio = 0.6  # Of a belt's speed: most of the lowest foot's velocities are this near to it.
    keyed_belt_speed: MetresPerSecond = 0.8  # In a faster, keyframed cycle the feet keep no one speed,
    one_way: Ratio = 0.9  # but this share of their sliding is in one direction.
    belt_travel: Ratio = 0.3  # Of a belt's speed. A body that travels faster is not in place.


@dataclass(frozen=True)
class FootLockParams:
    """How a planted foot is held, while it rolls and pivots as it did."""

    speed_noise: MetresPerSecond = 0.05  # Of planted toes in good capture. Slower points are all equally still.
    height_noise: Metres = 0.01  # Lower points are all equally on the floor.
    pivot_speed: MetresPerSecond = 0.2  # A point that is faster than its part's stillest swings round that one.
    pivot_distance: Metres = 0.04  # So does one that gets this far.
    pivot_weight: Ratio = 0.3  # A swinging point is guided, and not held.
    pivot_lift: Metres = 0.015  # It comes off the floor to swing, or it would be seen to skate.
    lift_cutoff: Hertz = 5.0  # It does so no faster than a heel lifts.
    pivot_ease: Seconds = 0.03  # Over which a point is held again after a swing.
    flat: Metres = 0.012  # Above its part's lowest point. Up to here it is capture error, and goes down to the floor.
    lifted: Metres = 0.035  # From here it is a lifted heel, and keeps its height.
    ease: Seconds = 0.045  # Over which a foot is taken hold of and let go, so that it does not pop.
    fade: Seconds = 0.1  # Over which a correction dies away after that.
    swing_weight: Ratio = 0.4  # On a lifted point. With less it lags behind its goal, and snaps there as it lands.
    stiffness: Metres = 0.03  # Of miss that a radian is worth. With less, capture noise makes a straight knee tremble.


CONTACT, FLIGHT, FLOOR, LOCK = ContactParams(), FlightParams(), FloorParams(), FootLockParams()
