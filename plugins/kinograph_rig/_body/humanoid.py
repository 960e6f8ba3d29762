"""A humanoid's body: de Leva's segments laid on its parts. Lengths written here are an adult's, and are scaled."""

from __future__ import annotations

import itertools

import numpy as np

from kinograph.mechanics import unit_vectors
from kinograph.model import Body, Floats, Ints
from kinograph_rig._body.assembly import Assembly, axial_inertia
from kinograph_rig._body.de_leva import HIPS_TO_SHOULDERS, MASS, SEGMENTS, STATURE
from kinograph_rig._body.parts import SIDES
from kinograph_rig._body.samples import UP, Samples, length, square_to

# Each long segment: the part after it, its drawn radii, and the contact point at its far end.
_LONG_SEGMENTS = {
    "thigh": ("shank", 0.075, 0.052, "knee"),
    "shank": ("foot", 0.052, 0.033, None),
    "upper_arm": ("forearm", 0.046, 0.037, "elbow"),
    "forearm": ("hand", 0.037, 0.026, None),
}
_SOLE = 0.015  # Under the lowest joint of a flat foot.
_TOE = 0.06


def humanoid_body(samples: Samples, parts: dict[str, int], size: float | None) -> Body:
    return _Humanoid(samples, parts, size).body()


def lying_flat(samples: Samples, parts: dict[str, int], side: str) -> tuple[int, Ints, Floats]:
    """A foot's link, the samples in which it is lowest under an upright shank, and which way is up in it then."""
    ankle, toe = parts[f"{side}_foot"], parts.get(f"{side}_toe")
    link = ankle if toe is None else int(samples.skeleton.parents[toe])
    shank = unit_vectors(samples.at(parts[f"{side}_shank"]) - samples.at(ankle))
    heights = np.where(shank[:, 1] > 0.6, samples.at(ankle, parts.get(f"{side}_toe", ankle))[:, 1], np.inf)
    flat = np.argsort(heights, kind="stable")[: max(np.isfinite(heights).sum() // 6, 1)]
    stands = bool(np.isfinite(heights).any())
    return link, flat, unit_vectors(samples.vector_in(link, UP, flat) if stands else samples.vector_in(link, shank))


def hand_link(samples: Samples, parts: dict[str, int], side: str, scale: float) -> tuple[int, Floats]:
    """The link that carries the palm, and the direction of the fingers in its frame."""
    wrist = link = parts[f"{side}_hand"]
    forearm = samples.at(wrist) - samples.at(parts[f"{side}_forearm"])
    fingers = [j for j in samples.skeleton.subtree(wrist) if 0.02 < samples.distance(wrist, j) / scale < 0.3]
    farthest = max(fingers, key=lambda joint: samples.distance(wrist, joint), default=-1)
    # Some rigs bend the wrist at a second joint in the same place.
    for child in samples.skeleton.children[wrist]:
        if not samples.bones[child] and farthest in samples.skeleton.subtree(child):
            link = child
    fingers = [joint for joint in fingers if joint in samples.skeleton.subtree(link)]
    return link, unit_vectors(samples.vector_in(link, samples.at(*fingers) - samples.at(wrist) if fingers else forearm))


class _Humanoid:
    def __init__(self, samples: Samples, parts: dict[str, int], size: float | None) -> None:
        self.samples, self.parts, self.assembly = samples, parts, Assembly(samples.skeleton.joint_count)
        self.hips = samples.at(parts["left_thigh"], parts["right_thigh"])
        self.shoulders = samples.at(parts["left_upper_arm"], parts["right_upper_arm"])
        self.upward = unit_vectors(self.shoulders - self.hips)
        self.hips_left = unit_vectors(samples.at(parts["left_thigh"]) - self.hips)
        self.shoulders_left = unit_vectors(samples.at(parts["left_upper_arm"]) - self.shoulders)
        legs = np.mean([self._length(side, "thigh") + self._length(side, "shank") for side in SIDES])
        leg_scale = float(legs) / (SEGMENTS["thigh"].length + SEGMENTS["shank"].length)
        trunk_scale = length(self.shoulders - self.hips) / HIPS_TO_SHOULDERS
        self.scale = size / STATURE if size else (2 * leg_scale + trunk_scale) / 3
        self.mass = MASS * self.scale**3

    def body(self) -> Body:
        for side in SIDES:
            self._add_foot(side)
        for side in SIDES:
            self._add_hand(side)
            for segment in _LONG_SEGMENTS:
                self._add_long_segment(side, segment)
        self._add_trunk()
        self._add_head()
        return self.assembly.body("humanoid", self.scale * STATURE, self.parts)

    def _ends(self, side: str, segment: str) -> tuple[int, int]:
        return self.parts[f"{side}_{segment}"], self.parts[f"{side}_{_LONG_SEGMENTS[segment][0]}"]

    def _length(self, side: str, segment: str) -> float:
        return self.samples.distance(*self._ends(side, segment))

    def _add_segment(
        self, name: str, link: int, centre: Floats, axis: Floats, size: float | None = None, left: Floats | None = None
    ) -> None:
        """Without `left` the segment is taken as round, as the limbs nearly are."""
        segment = SEGMENTS[name]
        mass, size = self.mass * segment.share, size or segment.length * self.scale
        sagittal, transverse, along = mass * (size * np.array(segment[3:])) ** 2
        if left is None:
            inertia = axial_inertia(axis, along, (sagittal + transverse) / 2)
        else:
            left = unit_vectors(square_to(left, axis))
            inertia = axial_inertia(axis, along, sagittal) + (transverse - sagittal) * np.outer(left, left)
        self.assembly.add_mass(link, mass, centre, inertia)

    def _add_long_segment(self, side: str, name: str) -> None:
        _, near_radius, far_radius, point = _LONG_SEGMENTS[name]
        near, far = self._ends(side, name)
        link = int(self.samples.skeleton.parents[far])
        start, end = (self.samples.point_in(link, self.samples.at(joint)) for joint in (near, far))
        centre = start + SEGMENTS[name].centre * (end - start)
        self._add_segment(name, link, centre, unit_vectors(end - start), length(end - start))
        self.assembly.add_shape(link, start, end, near_radius * self.scale, far_radius * self.scale)
        if point:
            label = f"{side}_{point}"
            self.assembly.add_point(label, label, link, end, far_radius * self.scale, 0.04 * self.scale)

    def _add_hand(self, side: str) -> None:
        scale = self.scale
        link, axis = hand_link(self.samples, self.parts, side, scale)
        self._add_segment("hand", link, axis * scale * SEGMENTS["hand"].length * SEGMENTS["hand"].centre, axis)
        self.assembly.add_shape(link, axis * 0.02 * scale, axis * 0.1 * scale, 0.027 * scale, 0.034 * scale)
        for name, reach in ("palm", 0.03), ("fingers", 0.11):
            position = axis * reach * scale
            self.assembly.add_point(f"{side}_{name}", f"{side}_hand", link, position, 0.02 * scale, 0.045 * scale)

    def _add_foot(self, side: str) -> None:
        """A skeleton has no heel and no sole. They are placed from how the foot lies when it is lowest."""
        samples, scale, part = self.samples, self.scale, f"{side}_foot"
        ankle, toe = self.parts[part], self.parts.get(f"{side}_toe")
        link, flat, up = lying_flat(samples, self.parts, side)
        origin = samples.point_in(link, samples.at(ankle))
        if toe is None:
            forward = unit_vectors(np.cross(samples.vector_in(link, self.hips_left, flat), up))
            ball = origin + scale * (0.13 * forward - 0.05 * up)
        else:
            ball = samples.point_in(link, samples.at(toe))
            forward = unit_vectors(square_to(ball - origin, up))
        tip = None if toe is None else self._toe_tip(toe)
        # Many rigs end at the ball of the foot. If that joint bends, it stands for toes, which bear weight.
        has_toes, rise = toe is not None and (tip is not None or samples.moves(toe)), 0.0
        if toe is not None and tip is not None:
            rise = float(up @ samples.vector_in(link, samples.at(tip) - samples.at(toe), flat))
        radius = _SOLE * scale + float(np.clip(-rise, 0, 0.03 * scale))
        heel = origin + up * (up @ (ball - origin)) - 0.04 * scale * forward

        back = heel - 0.02 * scale * forward + up * 0.02 * scale
        size = SEGMENTS["foot"].length * scale
        self._add_segment("foot", link, back + SEGMENTS["foot"].centre * size * forward, forward)
        add_point, add_shape = self.assembly.add_point, self.assembly.add_shape
        add_point(f"{side}_heel", part, link, heel, radius, 0.035 * scale, True)
        add_point(f"{side}_toe", part, link, ball, radius, (0.045 if has_toes else 0.05) * scale, True)
        pad = ball + up * (0.026 * scale - radius)
        add_shape(link, heel + up * (0.034 * scale - radius) + forward * scale / 100, pad, 0.034 * scale, 0.026 * scale)
        add_shape(link, origin, pad, 0.034 * scale, 0.026 * scale)
        if toe is not None and has_toes:
            ahead = unit_vectors(samples.vector_in(toe, samples.rotations[:, link] @ forward, flat))
            end = _TOE * scale * ahead if tip is None else samples.point_in(toe, samples.at(tip))
            add_point(f"{side}_toe_tip", part, toe, end, max(radius + rise, 0.005 * scale), 0.025 * scale, True)
            add_shape(toe, np.zeros(3), end, 0.02 * scale, 0.016 * scale)

    def _toe_tip(self, toe: int) -> int | None:
        reaches = {j: self.samples.distance(toe, j) / self.scale for j in self.samples.skeleton.subtree(toe)}
        return max((j for j, reach in reaches.items() if 0.02 < reach < 0.16), key=lambda j: reaches[j], default=None)

    def _spine(self) -> tuple[list[int], list[Floats]]:
        """The trunk as a line from between the hips to between the shoulders, and the link that carries each piece."""
        samples, skeleton = self.samples, self.samples.skeleton
        below = skeleton.lineage(self.parts["pelvis"])
        above = skeleton.lineage(self.parts["chest"])
        fork = len(set(below) & set(above)) - 1
        links, corners, reached = [self.parts["pelvis"]], [self.hips], 0.0
        for joint in below[:fork:-1] + above[fork:]:
            height = np.median(((samples.at(joint) - self.hips) * self.upward).sum(axis=1))
            height /= length(self.shoulders - self.hips)
            # Going up the tree, a joint's parent carries what lies beyond it.
            link = int(skeleton.parents[joint]) if joint in below[fork + 1 :] else joint
            if reached + 0.03 < height < 0.9:
                links, corners, reached = [*links, link], [*corners, samples.at(joint)], height
            elif len(links) > 1 and height < 0.9:
                links[-1] = link
        if len(links) == 1:
            links, corners = [*links, self.parts["chest"]], [*corners, 0.75 * self.hips + 0.25 * self.shoulders]
        return links, [*corners, self.shoulders]

    def _add_trunk(self) -> None:
        samples, scale = self.samples, self.scale
        links, corners = self._spine()
        along = np.r_[0, np.cumsum([length(end - start) for start, end in itertools.pairwise(corners)])]
        along /= along[-1]

        def place(fraction: float) -> tuple[int, Floats, Floats, Floats]:
            """The link, position, upward and leftward directions at a fraction of the way up."""
            piece = min(int(np.searchsorted(along, fraction, "right")) - 1, len(links) - 1)
            share = (fraction - along[piece]) / (along[piece + 1] - along[piece])
            link, position = links[piece], corners[piece] + share * (corners[piece + 1] - corners[piece])
            left = self.hips_left if fraction < 0.5 else self.shoulders_left
            upward, leftward = (unit_vectors(samples.vector_in(link, vector)) for vector in (self.upward, left))
            return link, samples.point_in(link, position), upward, leftward

        bottom = 0.0
        for name in "lower_trunk", "middle_trunk", "upper_trunk":
            segment = SEGMENTS[name]
            link, centre, up, left = place((bottom + segment.length * (1 - segment.centre)) / HIPS_TO_SHOULDERS)
            self._add_segment(name, link, centre, up, left=left)
            bottom += segment.length
        # Columns side by side, through hips, waist, ribs and chest: (fraction of the way up, half width, radius).
        levels = (0.07, 0.066, 0.1), (0.36, 0.04, 0.088), (0.62, 0.05, 0.1), (0.83, 0.07, 0.1)
        for (low, low_width, low_radius), (high, high_width, high_radius) in itertools.pairwise(levels):
            link = place((low + high) / 2)[0]
            ends = []
            for fraction, half_width in (low, low_width), (high, high_width):
                carrier, centre, _, left = place(fraction)
                origin, turn = samples.at(carrier), samples.rotations[:, carrier]
                edges = [centre + column * left * half_width * scale for column in (-1, 0, 1)]
                ends.append([samples.point_in(link, origin + turn @ edge) for edge in edges])
            for start, end in zip(*ends, strict=True):
                self.assembly.add_shape(link, start, end, low_radius * scale, high_radius * scale)
        for name, fraction in ("pelvis", 0.05), ("chest", 0.8):
            link, centre, _, _ = place(fraction)
            self.assembly.add_point(name, name, link, centre, 0.1 * scale, 0.15 * scale)
        for side in SIDES:
            link = int(samples.skeleton.parents[self.parts[f"{side}_upper_arm"]])
            shoulder = samples.point_in(link, samples.at(self.parts[f"{side}_upper_arm"]))
            self.assembly.add_shape(link, samples.point_in(link, self.shoulders), shoulder, 0.06 * scale, 0.052 * scale)
            self.assembly.add_point(f"{side}_shoulder", "chest", link, shoulder, 0.05 * scale, 0.05 * scale)

    def _add_head(self) -> None:
        samples, scale = self.samples, self.scale
        head = self.parts.get("head", self.parts["chest"])
        up = unit_vectors(samples.vector_in(head, self.upward))
        base = samples.point_in(head, self.shoulders)
        reach = max(0.21 * scale + float(base @ up), 0.05 * scale)
        if "head" in self.parts and len(tips := samples.skeleton.children[head]) == 1:
            crown = samples.point_in(head, samples.at(tips[0]))
            if 0.05 < length(crown) / scale < 0.6 and unit_vectors(crown) @ up > 0.6:
                up, reach = unit_vectors(crown), max(reach, 0.35 * length(crown))
        left = samples.vector_in(head, self.shoulders_left)
        centre, forward = up * reach, unit_vectors(np.cross(left, up))
        self._add_segment("head", head, centre, up, left=left)
        add_shape = self.assembly.add_shape
        add_shape(
            head,
            centre + scale * (0.015 * forward - 0.02 * up),
            centre + 0.035 * scale * up,
            0.07 * scale,
            0.085 * scale,
        )
        add_shape(head, centre + 0.05 * scale * forward, centre + 0.08 * scale * forward, 0.03 * scale, 0.015 * scale)
        neck = int(samples.skeleton.parents[head]) if "head" in self.parts else head
        ends = (samples.point_in(neck, end) for end in (self.shoulders, samples.at(head)))
        add_shape(neck, next(ends), next(ends), 0.05 * scale, 0.042 * scale)
        if reach > 0.12 * scale:  # The head turns at the foot of the neck, so the rest of the neck goes with it.
            add_shape(head, np.zeros(3), centre, 0.042 * scale, 0.042 * scale)
        self.assembly.add_point("head", "head", head, centre, 0.1 * scale, 0.05 * scale)
