"""The messages that nodes exchange. All of it is in metres, kilograms, seconds and radians, right-handed with Y up."""

from kinograph._released.python import keep_released_names
from kinograph.model._arrays import Bools, Floats, Ints, Vector, as_vector, runs_of
from kinograph.model._articulation import Articulation
from kinograph.model._audit import (
    Assessment,
    Audit,
    AuditSummary,
    Fault,
    Flight,
    Histogram,
    Measures,
    SkippedRanges,
    Stretch,
)
from kinograph.model._body import ADULT_SIZE, Body, Capsule, ContactPoint
from kinograph.model._character import Character, Patch
from kinograph.model._composition import Composition, Lane, Span
from kinograph.model._contacts import Contacts, Support, Surface
from kinograph.model._markers import GroundForces, Markers
from kinograph.model._mesh import Appearance, Mesh, MeshMotion, Morphs, Skin, joined_faces, vertex_spans
from kinograph.model._motion import Motion, Origin
from kinograph.model._paths import GRAVITY, BallisticPath, BallisticPaths
from kinograph.model._scene import (
    Arrow,
    Figure,
    Floor,
    Mark,
    Marks,
    Moment,
    Prop,
    Props,
    Scene,
    SupportOverlay,
    Tint,
    Trail,
)
from kinograph.model._skeleton import Skeleton
from kinograph.model._soft_body import SoftBody
from kinograph.model._targets import BellShape, Landing, Miss, PointTarget, PoseTarget, Target, TargetResults, Targets
from kinograph.model._timeline import FixedContact, Phase, Timeline
from kinograph.model._units import BodyWeights, Gravities, Hertz, Metres, MetresPerSecond, Radians, Ratio, Seconds

__all__ = [
    "ADULT_SIZE",
    "GRAVITY",
    "Appearance",
    "Arrow",
    "Articulation",
    "Assessment",
    "Audit",
    "AuditSummary",
    "BallisticPath",
    "BallisticPaths",
    "BellShape",
    "Body",
    "BodyWeights",
    "Bools",
    "Capsule",
    "Character",
    "Composition",
    "ContactPoint",
    "Contacts",
    "Fault",
    "Figure",
    "FixedContact",
    "Flight",
    "Floats",
    "Floor",
    "Gravities",
    "GroundForces",
    "Hertz",
    "Histogram",
    "Ints",
    "Landing",
    "Lane",
    "Mark",
    "Markers",
    "Marks",
    "Measures",
    "Mesh",
    "MeshMotion",
    "Metres",
    "MetresPerSecond",
    "Miss",
    "Moment",
    "Morphs",
    "Motion",
    "Origin",
    "Patch",
    "Phase",
    "PointTarget",
    "PoseTarget",
    "Prop",
    "Props",
    "Radians",
    "Ratio",
    "Scene",
    "Seconds",
    "Skeleton",
    "Skin",
    "SkippedRanges",
    "SoftBody",
    "Span",
    "Stretch",
    "Support",
    "SupportOverlay",
    "Surface",
    "Target",
    "TargetResults",
    "Targets",
    "Timeline",
    "Tint",
    "Trail",
    "Vector",
    "as_vector",
    "joined_faces",
    "runs_of",
    "vertex_spans",
]

keep_released_names(__name__)
