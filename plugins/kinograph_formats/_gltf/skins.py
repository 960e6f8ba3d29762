"""Sharing glTF skins among meshes. Importers make one armature of a rig only if its meshes agree on the bind pose."""

from __future__ import annotations

from collections import Counter

import numpy as np

from kinograph.model import Floats, Ints, Mesh, Skeleton, Skin
from kinograph_formats._gltf.binding import is_invertible, placed, rest_matrix, square, used_bones

Slot = tuple[int, int]
"""A joint, or -1 for the world, and a count: a skin names a node once, but a mesh may bind to a joint in two ways."""


class SharedSkin:
    """Inverse bind matrices for every joint, and for any further slots that its meshes need."""

    def __init__(self, skeleton: Skeleton, rest: Floats) -> None:
        self.skeleton, self.rest, self.binds = skeleton, rest, dict[Slot, Floats]()
        self.slots: list[Slot] = [(joint, 0) for joint in range(skeleton.joint_count)]

    def admit(self, mesh: Mesh, skin: Skin) -> tuple[Mesh, Ints] | None:
        """The mesh in this skin's coordinates and the place of each bone in it, or None if their binds disagree."""
        wanted = _slots(skin)
        shared = [(slot, square(skin.binds[bone])) for bone, slot in wanted.items() if slot in self.binds]
        matrix = np.linalg.pinv(self.binds[shared[0][0]]) @ shared[0][1] if shared else rest_matrix(mesh, self.rest)
        matrix = matrix if is_invertible(matrix) else np.eye(4)
        reach = np.r_[np.abs(mesh.vertices).max(axis=0), 1]
        if any((np.abs(self.binds[slot] @ matrix - bind) @ reach).max() > 2e-5 for slot, bind in shared):
            return None
        places = np.zeros(len(skin.joints), np.int64)
        for bone, slot in wanted.items():
            self.binds.setdefault(slot, square(skin.binds[bone] @ np.linalg.inv(matrix)))
            self.slots += [slot] * (slot not in self.slots)
            places[bone] = self.slots.index(slot)
        return placed(mesh, matrix), places

    def inverse_binds(self) -> Floats:
        """(slots, 4, 4). A joint that bears nothing sits on its parent as it does at rest."""
        binds = dict(self.binds)
        for joint, parent in enumerate(self.skeleton.parents.tolist()):
            if (joint, 0) not in binds:
                binds[joint, 0] = binds[parent, 0].copy() if parent >= 0 else np.eye(4)
                binds[joint, 0][:3, 3] -= self.skeleton.offsets[joint]
        return np.array([binds[slot] for slot in self.slots])


def _slots(skin: Skin) -> dict[int, Slot]:
    slots, counts = {}, Counter[int]()
    for bone in used_bones(skin).tolist():
        joint = int(skin.joints[bone])
        slots[bone] = joint, counts[joint]
        counts[joint] += 1
    return slots
