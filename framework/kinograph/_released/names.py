"""Each released name that has been replaced, with today's. `docs/upgrading.md` has the same for users."""

from __future__ import annotations

from collections.abc import Container

MODULES = {
    f"kinograph.mechanics.{name}": f"kinograph.mechanics.simd.{name}"
    for name in ("compiling", "hybrid", "lanes", "quaternions", "vectors")
}

_SUPPORT = "slid_to_level", "support_distance", "support_outline", "support_radius", "underside"

PYTHON = {
    "kinograph.mechanics": {
        "Aims": "IKTargets",
        "Balls": "TangentSpace",
        "Root": "RootEditor",
        "fit_poses": "solve_ik",
        "belt_velocity": "kinograph.contact.treadmill_velocity",
        **{name: f"kinograph.contact.{name}" for name in _SUPPORT},
    },
    "kinograph.model": {
        "Footing": "SupportOverlay",
        "Hold": "FixedContact",
        "Landings": "TargetResults",
        "Tally": "AuditSummary",
        "Untouched": "SkippedRanges",
    },
    "kinograph.optimize": {"Underlay": "ReferenceMotion"},
    "kinograph.systems": {"Leeway": "ControlLimits"},
    "kinograph_physics": {"tally": "summarise_audit"},
    "kinograph_render": {f"{kind}plates": f"{kind}stills" for kind in ("", "simulation_", "synthesis_", "target_")},
}
"""By module. Today's name is in the same module, unless it is given in full."""

NODE_TYPES = {
    f"{plugin}.{old}": f"{plugin}.{new}"
    for plugin in ("physics", "render")
    for old, new in PYTHON[f"kinograph_{plugin}"].items()
}

WORDS = {
    "most_force": "max_force",
    "plates": "stills",
    "tally": "audit_summary",
    "untouched": "skipped_ranges",
    "landings": "target_results",
    "other_landings": "other_results",
    "footing": "support_overlay",
    "hold": "fixed_contact",
    "underlay": "reference_motion",
}
"""Ports, topics, settings and arguments. An output is named after its message, so renamed messages are here too."""

NODE_NAMES = {
    "plates": "stills",
    "tally": "summarise_audit",
    "keep": "accept",
    "plan": "review",
    "tried_contacts": "detect_contacts",
    "tried_retimed_contacts": "detect_contacts",
    "tried_measure": "measure",
    "tried_audit": "reassess",
    "physics.keep_better": "physics.accept_if_better",
    "physics.plan_second_pass": "physics.review_repair",
    "physics.choose_pass": "physics.choose_repair",
    "physics.write_comparison": "physics.write_change",
}
"""What does each one's work in the built-in pipelines, for ``--force`` and ``NODE.SETTING``."""

FILES = {f"pipelines/parts/{n}.toml": f"pipelines/released/{n}.toml" for n in ("judging", "mending", "repairing")}
"""What copies of released pipelines include."""

MESSAGES = {
    "kinograph.mechanics._splines.Curves": "kinograph.mechanics._geometry.splines.Curves",
    "kinograph.mechanics._tracking.Hinge": "kinograph.mechanics._dynamics.tracking.Hinge",
    "kinograph.mechanics._tracking.Springs": "kinograph.mechanics._dynamics.tracking.Springs",
    "kinograph.model._audit.Tally": "kinograph.model._audit.AuditSummary",
    "kinograph.model._audit.Untouched": "kinograph.model._audit.SkippedRanges",
    "kinograph.model._scene.Footing": "kinograph.model._scene.SupportOverlay",
    "kinograph.model._targets.Landings": "kinograph.model._targets.TargetResults",
    "kinograph.model._timeline.Hold": "kinograph.model._timeline.FixedContact",
    "kinograph.optimize._problem.Underlay": "kinograph.optimize._problem.ReferenceMotion",
    "kinograph_render._parts.Plate": "kinograph_render._parts.Still",
    "kinograph_render._parts.Plates": "kinograph_render._parts.Stills",
    "kinograph_rig._fitting_nodes.Rig": "kinograph_rig._retarget.nodes.Rig",
}
"""The names under which caches hold messages."""

_EITHER_WAY = WORDS | {new: old for old, new in WORDS.items()}


def spelt_as(name: str, known: Container[str]) -> str:
    """`name`, unless only its other spelling is known. A namespace before it is kept."""
    namespace, slash, last = name.rpartition("/")
    other = namespace + slash + _EITHER_WAY.get(last, last)
    return other if name not in known and other in known else name


def todays_node(name: str) -> str:
    """For a node's name or type that a pipeline does not have."""
    namespace, slash, last = name.rpartition("/")
    if {"repairing", "retimed", "once", "twice"} & {*namespace.split("/")}:  # Parts that are gone.
        namespace = slash = ""
    return NODE_TYPES.get(name) or namespace + slash + NODE_NAMES.get(last, last)


def moved_to(module: str, name: str) -> tuple[str, str]:
    """Where a name that is imported from a module is today."""
    module = MODULES.get(module, module)
    if f"{module}.{name}" in MODULES:
        return MODULES[f"{module}.{name}"], "*"
    if name not in PYTHON.get(module, ()):
        return module, name
    home, _, name = PYTHON[module][name].rpartition(".")
    return home or module, name
