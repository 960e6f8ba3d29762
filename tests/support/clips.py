"""The real clips by name, and the nodes chained as the built-in pipelines chain them."""

from typing import NamedTuple

import kinograph_physics as physics
from kinograph.model import Audit, Body, Contacts, Measures, Motion
from kinograph_formats import bvh_bytes, read_bvh
from kinograph_rig import make_body
from kinograph_rig.plugin import carry_helpers

# Each file's unit, up axis and least number of false opening frames, from the data's own notes.
CMU = 0.056444
REAL = {
    "accad_male1_run": (0.01, "y", 0),
    "accad_male1_run_jump_walk": (0.01, "y", 0),
    "accad_male1_walk": (0.01, "y", 0),
    "assimp_boxing": (0.01, "y", 0),
    "cmu_01_01_forward_jumps": (CMU, "y", 1),
    "cmu_02_01_walk": (CMU, "y", 1),
    "cmu_02_03_run_iclone": (0.01, "y", 0),
    "cmu_02_04_jump_iclone": (0.01, "y", 0),
    "cmu_05_11_pirouette_daz": (0.01, "y", 5),
    "cmu_05_20_dance": (CMU, "y", 1),
    "cmu_10_03_kick_daz": (0.01, "y", 5),
    "cmu_49_07_cartwheel_daz": (0.01, "y", 5),
    "cmu_85_02_jump_twist_daz": (0.01, "y", 5),
    "cmu_jumping_jacks_max": (CMU, "y", 0),
    "cmu_run_jump_daz": (0.01, "y", 5),
    "dog_walk_run": (0.01, "y", 2),
    "fair_jumping_zup": (0.0254, "z", 0),
    "fair_wave_zup": (0.0254, "z", 0),
    "makehuman_walk_zup": (0.1, "z", 0),
    "mass_backflip": (0.01, "y", 0),
    "rokoko_dance": (0.01, "y", 0),
    "xsens_style_stand": (0.01, "y", 0),
}
# Optical capture on its own skeleton, which the audit scores over 90.
GOOD_CAPTURE = (
    "accad_male1_walk",
    "assimp_boxing",
    "cmu_01_01_forward_jumps",
    "cmu_02_01_walk",
    "fair_jumping_zup",
    "fair_wave_zup",
    "xsens_style_stand",
)


class Audited(NamedTuple):
    motion: Motion
    body: Body
    contacts: Contacts
    measures: Measures
    audit: Audit

    @property
    def assessment(self):
        return physics.assessment(*self)

    @property
    def kinds(self):
        return [fault.kind for fault in self.audit.faults]


def audited(motion, **contact_settings):
    body = make_body(motion)
    contacts = physics.detect_contacts(motion, body, **contact_settings)
    measures = physics.measure(motion, body, contacts)
    return Audited(motion, body, contacts, measures, physics.audit(motion, body, contacts, measures))


def repaired(motion, *, strength=1.0, **path_settings):
    source, body, contacts, _, _ = audited(motion)
    paths, _ = physics.flight_paths(motion, body, contacts, **path_settings)
    motion, contacts, paths = physics.follow_paths(motion, body, contacts, paths, strength=strength)
    motion, _ = physics.angular_momentum(motion, body, contacts, paths, strength=strength)
    return carry_helpers(physics.join_flights(motion, body, contacts, paths, strength=strength), source, body)


def reread(motion, folder, **settings):
    (folder / "written.bvh").write_bytes(bvh_bytes(motion))
    return read_bvh(folder / "written.bvh", **settings)
