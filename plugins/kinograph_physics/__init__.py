"""Contacts, the audit, and Shapiro and Lee's tools. Each name is a node, and a plain function on messages."""

from kinograph_physics._audit_nodes import (
    audit,
    describe_contacts,
    detect_contacts,
    measure,
    select,
    tally,
    write_audit,
    write_comparison,
)
from kinograph_physics._keeping import keep_better
from kinograph_physics._second_pass import choose_pass, plan_second_pass
from kinograph_physics._tool_nodes import (
    angular_momentum,
    ballistic_flight,
    flight_paths,
    follow_paths,
    join_flights,
    path_from_velocity,
    paths_between,
    retime_flights,
    time_scale,
)

__all__ = [
    "angular_momentum",
    "audit",
    "ballistic_flight",
    "choose_pass",
    "describe_contacts",
    "detect_contacts",
    "flight_paths",
    "follow_paths",
    "join_flights",
    "keep_better",
    "measure",
    "path_from_velocity",
    "paths_between",
    "plan_second_pass",
    "retime_flights",
    "select",
    "tally",
    "time_scale",
    "write_audit",
    "write_comparison",
]
