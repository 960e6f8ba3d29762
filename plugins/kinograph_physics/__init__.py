"""Contacts, the audit, and Shapiro and Lee's tools. Each name is a node, and a plain function on messages."""

from kinograph._released.python import keep_released_names
from kinograph_physics._audit.nodes import (
    audit,
    describe_contacts,
    detect_contacts,
    measure,
    select,
    summarise_audit,
    write_audit,
    write_comparison,
)
from kinograph_physics._flight.nodes import (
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
from kinograph_physics._keeping import keep_better
from kinograph_physics._second_pass import choose_pass, plan_second_pass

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
    "summarise_audit",
    "time_scale",
    "write_audit",
    "write_comparison",
]

keep_released_names(__name__)
