"""Every threshold of the repair, with its unit and its reason. Those of its foot lock are in `kinograph.contact`."""

from dataclasses import dataclass

from kinograph.model import BodyWeights, Hertz, Metres, Radians, Ratio, Seconds

Moment = float  # In body weights x metres.


@dataclass(frozen=True)
class SolveParams:
    """How a clip is cut up and solved, and what a change costs. A centimetre throughout costs 1 a second."""

    least_frames: int = 5  # Fewer show no force.
    least_rate: Hertz = 11.0  # Nor do frames that are further apart than the knots.
    span: Seconds = 0.085  # Between knots: two to a period at the 6 Hz up to which forces are judged.
    rounds: int = 4  # Of shifting the bounds. By then the model and the clip's frames agree.
    give: float = 1.0  # A tolerance of violation then costs about as much as moving the body by 4 cm.
    window: Seconds = 8.0  # Solved at once, which keeps time linear and memory bounded.
    margin: Seconds = 0.8  # That a window sees beyond each end. A contact's effect has died away by then.
    blend: Seconds = 0.25  # On each side of a seam between windows.
    loop_margin: Seconds = 1.5  # Of a loop's own copies on each side, so that its ends are solved alike.
    turn_share: Ratio = 0.4  # A turn costs this share of the distance that it alone would move the body,
    least_lever: Metres = 0.12  # at a lever of at least this, or toes and wrists would turn for nothing.
    smoothing: Seconds = 0.068  # A correction's velocity and acceleration over this time cost as much as its size.
    roll: Radians = 0.04  # Of a sole, sideways, that cost as much as a centimetre.
    clear_drift: Metres = 0.025  # Feet that are all this far out take the body along. Good capture is 1 cm out.
    drift_cutoff: Hertz = 1.5  # The body follows them no faster than it steps.
    stiffness: Metres = 0.04  # Of miss that a radian is worth in pinning. With less, a nearly straight knee trembles.
    swing_weight: Ratio = 0.1  # On a lifted point in pinning. The splines have put it near its goal already.
    vertical: Ratio = 0.3  # Of a miss in height that pinning takes out. The whole would make that knee pop.


@dataclass(frozen=True)
class BoundParams:
    """What the constraints ask, and how exactly. Each tolerance is well under what the audit would notice."""

    place: Metres = 0.002  # Of a planted point, and of the floor.
    pressure: Moment = 0.004
    flight_force: BodyWeights = 0.003
    ground_force: BodyWeights = 0.05
    flight_torque: Moment = 0.006
    turn: Radians = 0.01  # Beyond a joint's limit.
    kept_pose: float = 1e-3  # In metres and radians.
    creature: Ratio = 3.0  # Times the tolerance of pressure: a creature's masses are rough, and its paws points.
    friction_share: Ratio = 0.95  # Leaves room for what happens between samples.
    most_owed: Moment = 0.02  # What a round left outside the support is asked for again, up to this.
    stubborn: Moment = 0.01  # To insist on a larger one that a round could not take out would make the limbs flail.
    light_load: BodyWeights = 0.4  # The centre of pressure of a lighter foot is not held more tightly.
    least_push: BodyWeights = 0.2  # A lesser force has no direction to slide patches along.
    least_patch: Metres = 0.001  # Added to each patch's radius, so that a point has a polygon.
    together: Seconds = 0.03  # Which of two feet lands first within this is unknown, and must not make the body lean.
    near_floor: Metres = 0.2  # A higher point cannot be moved into the floor, so it needs no bound.
    inside_step: Metres = 0.04  # A point this deep in a step is passing through its side, and no lift would clear it.
    clearance: Metres = 0.012  # Of a swinging foot, which would otherwise seem to touch,
    lifting: Seconds = 0.08  # reached over this time.


@dataclass(frozen=True)
class SkipParams:
    """Which frames are left as they are, and how the repair meets them."""

    step: Metres = 0.12  # A foothold this far off the floor is likelier on a step that was not given than at fault,
    on_step: Seconds = 0.15  # if it lasts for a stance.
    brief: Seconds = 0.1  # A knee on the floor, or a failed solve, counts from this long. Less is a slip of detection.
    seated_height: Ratio = 0.43  # Of the stature. A lower centre of mass may be on a chair,
    seated_reach: Metres = 0.08  # if it is this far outside the support.
    leaning_reach: Metres = 0.3  # An upright body leans on something if it is this far outside.
    resting: Seconds = 0.7  # No body stays so far off balance for so long unaided.
    most_miss: Metres = 0.04  # A solve has failed where a foot is further from its place,
    most_tipping: Moment = 0.08  # or the body further off balance.
    unjudged: Seconds = 0.2  # Beside frames that are left, the correction fades out, and physics is not asked about.
    yielding: Seconds = 0.5  # Over which planted points go over to where those frames have them.


SOLVE, BOUNDS, SKIP = SolveParams(), BoundParams(), SkipParams()
