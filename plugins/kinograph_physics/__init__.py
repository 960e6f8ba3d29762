"""Contacts, the audit, and Shapiro and Lee's tools. Each name is a node, and a plain function on messages."""

from kinograph._released.python import keep_released_names
from kinograph_physics._acceptance.nodes import accept_if_better, assessment, reassess, unpack
from kinograph_physics._acceptance.second_pass import choose_repair, review_repair
from kinograph_physics._audit.nodes import (
    audit,
    describe_contacts,
    detect_contacts,
    measure,
    select,
    summarise_audit,
    write_audit,
    write_change,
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
from kinograph_physics._released import choose_pass, keep_better, plan_second_pass, write_comparison

__all__ = [
    "accept_if_better",
    "angular_momentum",
    "assessment",
    "audit",
    "ballistic_flight",
    "choose_pass",
    "choose_repair",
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
    "reassess",
    "retime_flights",
    "review_repair",
    "select",
    "summarise_audit",
    "time_scale",
    "unpack",
    "write_audit",
    "write_change",
    "write_comparison",
]

keep_released_names(__name__)
