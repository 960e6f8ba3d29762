"""How each joint's frame is the mirror image of its twin's.

A joint's image S is an orthogonal matrix of determinant -1 that takes its coordinates to its twin's. If M reflects the
world, the mirrored joint is turned by M R(twin) S, which in its parent's frame is S(parent)' L(twin) S. A twin's image
is the transpose, so mirroring twice gives the source.

Bones fix S but for a twist about a lone bone, and that is inherited from the parent unless the poses speak against it.
Every choice that looks at the poses comes out the same for the mirrored clip.
"""

from __future__ import annotations

import itertools

import numpy as np

from kinograph.mechanics import is_ball, nearest_rotations
from kinograph.model import Floats
from kinograph_compose._pairing import Anatomy

_EYE = np.eye(3)
_SQUARE = np.array(
    [
        matrix
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
        if np.linalg.det(matrix := _EYE[list(order)] * signs) < 0
    ]
)
"""The images that take axes to axes, as rigging tools' conventions do."""
_PLANES = np.array([matrix for matrix in _SQUARE if matrix.trace() == 1 and (matrix == matrix.T).all()])
_NEAR, _IN_LINE, _EXACT = np.cos(np.radians([20, 8, 3]))
_CLEAR = 1.6, 2.8
"""Of 4: how plainly the poses must show a half turn, between twins and in the middle, before it is believed."""
_HABIT = 1e-3  # The weight of the inherited twist, beside the bones'.


class Symmetry:
    """`images` has a last row for the world. `shifts` is what a hinge's angle gains as it changes sides."""

    def __init__(self, anatomy: Anatomy, axis: int | None) -> None:
        self._anatomy, self._skeleton = anatomy, anatomy.skeleton
        self._means = anatomy.turns.mean(axis=0)
        count, twins = self._skeleton.joint_count, anatomy.twins
        self._across: dict[int, Floats] = {}
        for joint in range(count):
            if (found := self._sideways(joint)) is not None:
                self._across[joint] = found
        self._has_own_frames = False
        if axis is None:
            axis, base = 0, min(self._across, default=None)
            if base is not None:
                attitude = anatomy.attitudes[0, base]
                x, _, z = np.diag(attitude @ self._of_ball(base, base, _EYE) @ attitude.T)
                axis = 0 if x < z + 1e-6 else 2
        self.axis = axis
        self.images, self.shifts = np.tile(_reflection(_EYE[axis]), (count + 1, 1, 1)), np.zeros(count)
        self._descend()
        # In most rigs all frames agree at rest, and a head that stays turned is a pose. In the rest it may be a frame.
        below = [child for base in self._across for child in self._skeleton.subtree(base)[1:] if twins[child]]
        changes = (self.images[below] * self.images[self._skeleton.parents[below]]).sum(axis=(1, 2))
        if (changes[anatomy.weights[below] > 2] < 0).any():
            self._has_own_frames = True
            self._descend()

    def _descend(self) -> None:
        for joint, twin in enumerate(self._anatomy.twins[:-1]):
            if twin is None or twin < joint:
                continue
            above = self.images[self._skeleton.parents[joint]]
            if is_ball(self._skeleton, joint) and is_ball(self._skeleton, twin):
                image = self._of_ball(joint, twin, above)
            else:
                image = self._of_hinge(joint, twin, above)
            self.images[twin], self.images[joint] = image.T, image

    def _sideways(self, joint: int) -> Floats | None:
        """From side to side in the frame of a joint in the middle, if twins are seated on it."""
        anatomy = self._anatomy
        pairs = [(one, other) for one in anatomy.children[joint] if (other := anatomy.twins[one] or 0) > one]
        pairs = [pair for pair in pairs if not anatomy.roams[list(pair)].any()]
        if anatomy.twins[joint] != joint or not pairs:
            return None
        one, other = max(pairs, key=lambda pair: anatomy.weights[pair[0]])
        step = anatomy.seats[one] - anatomy.seats[other]
        # Twins that start in one place are seen only through the poses. That will do if nothing above says more.
        is_sure = anatomy.is_seated[one] and anatomy.is_seated[other]
        if step @ step < 1e-18 or not (is_sure or self._across.keys().isdisjoint(self._skeleton.lineage(joint))):
            return None
        return _snapped(step, _IN_LINE if is_sure else _NEAR)

    def _of_ball(self, joint: int, twin: int, above: Floats) -> Floats:
        anatomy = self._anatomy
        usual = self._means[twin].T @ above @ self._means[joint]  # The image, if both sides' usual poses are alike.
        ours, theirs, weights = self._bones(joint)
        is_carrier = not self._across.keys() & self._skeleton.lineage(joint) and joint == twin
        body = next((base for base in self._across if joint in self._skeleton.lineage(base)), None)
        if joint in self._across:
            inherits = -self._across[joint] @ above @ self._across[joint] > _NEAR
            is_top = len(self._across.keys() & self._skeleton.lineage(joint)) == 1
            image = above if inherits and not is_top else _reflection(self._across[joint])
        elif is_carrier and body is not None:
            if np.ptp(anatomy.turns[:, joint], axis=0).max() < 1e-6:
                return np.asarray(usual)  # What only holds the body stays as it is.
            seen = np.einsum("nji,nj->ni", anatomy.attitudes[:, joint], anatomy.attitudes[:, body] @ self._across[body])
            image = _reflection(_EYE[np.abs(seen).sum(axis=0).argmax()])
        else:
            image = self._likeliest(joint, above, usual, joint == twin)
        agree = _cosines(image, ours, theirs) > _NEAR  # The rest are strays, such as a prop on one side.
        ours, theirs, weights = ours[agree], theirs[agree], weights[agree]
        moments = (theirs.T * weights) @ ours
        for one, other in self._hinge_axes(joint):
            if abs(cosine := other @ image @ one) > _NEAR:
                moments += np.sign(cosine) * (weights.sum() or 1) * np.outer(other, one)
        return _fitted(moments, image, is_middle=joint == twin)

    def _likeliest(self, joint: int, above: Floats, usual: Floats, is_middle: bool) -> Floats:
        """The parent's image, or a convention's, or else whichever is nearest the parent's and fits the bones."""
        ours, theirs, weights = self._bones(joint, with_sliding=True)
        options = np.array([above, *(_PLANES if is_middle else _SQUARE)])
        margin = _CLEAR[is_middle] if self._has_own_frames or not is_middle else np.inf
        if not len(ours):
            return _half_turned(above, usual, _EYE, margin, is_middle)
        main, weights = weights.argmax(), weights / weights.sum()
        fits = np.array([_cosines(option, ours, theirs) @ weights for option in options])
        is_lone = np.abs(ours @ ours[main]) @ weights > _IN_LINE
        is_rolled = self._has_own_frames and is_middle and fits[0] < _EXACT
        if fits.max() > _EXACT and fits[0] < (_NEAR if is_lone else _EXACT):
            image = max(options[fits > _EXACT], key=lambda option: (option * above).sum())
        elif fits[0] > _NEAR and not is_rolled:
            image = above
        else:
            image = _fitted((theirs.T * weights) @ ours, above, is_middle=is_middle)
            twist, strength = _twist(theirs[main], usual @ image.T)
            if self._has_own_frames and is_lone and abs(twist) > np.pi / 4 and strength > 1:
                image = _turn(theirs[main], twist) @ image
                return next((one for one in options[fits > _EXACT] if (one * image).sum() > 1 + 2 * _NEAR), image)
        if is_lone:  # A convention turns about an axis of the frame, which a bone may only lie near.
            image = _half_turned(image, usual, _snapped(theirs[main], _EXACT)[None], margin, is_middle)
        if self._anatomy.weights[joint] == 2 and (image * usual).sum() < 0:  # Exporters make up the tips of last bones.
            likely = [one for one in options[: None if self._has_own_frames else 1] if (one * usual).sum() > 2]
            return max(likely, key=lambda option: (option * usual).sum(), default=image)
        return np.asarray(image)

    def _of_hinge(self, joint: int, twin: int, above: Floats) -> Floats:
        """It can differ from its parent's only by a turn about the last axis, where the sides rest at other angles."""
        axes, own = (self._skeleton.dof_axes[self._skeleton.turns(one)] for one in (twin, joint))
        if not len(axes) or len(axes) != len(own) or (joint == twin and axes[-1] @ above @ axes[-1] < 0):
            return above
        ours, theirs, weights = self._bones(joint)
        shift, strength = _twist(axes[-1], (theirs.T * weights) @ ours @ above.T)
        if strength < 0.05 * weights.sum():  # The bones lie along the axis.
            return above
        sign = -np.sign(axes[-1] @ above @ own[-1])
        self.shifts[twin], self.shifts[joint] = -shift, sign * shift
        image = _turn(axes[-1], shift) @ above
        return _fitted(image, image, is_middle=joint == twin)

    def _fixed_to(self, joint: int) -> list[tuple[int, int]]:
        """The children of a joint, and of those below it that cannot turn, each with its twin."""
        found, holders = [], [joint]
        for holder in holders:
            for child in self._anatomy.children[holder]:
                if (twin := self._anatomy.twins[child]) is not None:
                    found.append((child, twin))
                    holders += [child] * (not len(self._skeleton.dof_axes[self._skeleton.turns(child)]))
        return found

    def _bones(self, joint: int, *, with_sliding: bool = False) -> tuple[Floats, Floats, Floats]:
        """The directions of the bones that a joint carries, those of their twins, and how much each matters.

        Twins that slide swap places, so they fit whatever the image is.
        """
        pairs = np.array(self._fixed_to(joint), dtype=np.int64).reshape(-1, 2)
        bones = self._anatomy.bones[pairs]
        lengths = np.linalg.norm(bones, axis=2)
        kept = lengths.min(axis=1) > 0.4 * lengths.max(axis=1)
        kept &= with_sliding | (np.diff(self._skeleton.dof_ranges)[pairs, 0].max(axis=1) < 3)
        ours, theirs = (bones[kept] / lengths[kept, :, None]).swapaxes(0, 1)
        return ours, theirs, self._anatomy.weights[pairs[kept]].mean(axis=1) * lengths[kept].prod(axis=1)

    def _hinge_axes(self, joint: int) -> list[tuple[Floats, Floats]]:
        skeleton = self._skeleton
        turns = [[skeleton.dof_axes[skeleton.turns(one)] for one in pair] for pair in self._fixed_to(joint)]
        return [pair for a, b in turns if len(a) == len(b) < 3 for pair in zip(a, b, strict=True)]


def _half_turned(image: Floats, usual: Floats, axes: Floats, margin: float, is_middle: bool) -> Floats:
    turned = [_turn(axis, np.pi) @ image for axis in axes]
    options = [image, *(one for one in turned if not is_middle or abs(one.trace() - 1) < 0.1)]
    return max(options, key=lambda option: (option * usual).sum() - (0 if option is image else margin))


def _fitted(moments: Floats, image: Floats, *, is_middle: bool) -> Floats:
    """The image that agrees best with a sum of outer products, staying near `image` where they leave it free."""
    for _ in range(4):
        target = moments + (_HABIT * np.linalg.norm(moments) or 1) * image
        image = _reflection(np.linalg.eigh(target + target.T)[1][:, 0]) if is_middle else -nearest_rotations(-target)
    return image


def _twist(axis: Floats, moments: Floats) -> tuple[float, float]:
    """The turn about an axis that agrees best with a matrix, and how much the angle matters."""
    sine = axis @ (moments.T - moments)[[1, 2, 0], [2, 0, 1]]
    cosine = moments.trace() - axis @ moments @ axis
    return float(np.arctan2(sine, cosine)), float(np.hypot(sine, cosine))


def _cosines(image: Floats, ours: Floats, theirs: Floats) -> Floats:
    return np.asarray((ours @ image.T * theirs).sum(axis=1))


def _snapped(direction: Floats, cosine: float) -> Floats:
    """As a unit vector, or the axis that it lies near."""
    unit = direction / np.linalg.norm(direction)
    return np.asarray(_EYE[np.abs(unit).argmax()] if np.abs(unit).max() > cosine else unit)


def _reflection(normal: Floats) -> Floats:
    return _EYE - 2 * np.outer(normal, normal)


def _turn(axis: Floats, angle: float) -> Floats:
    along = np.outer(axis, axis)
    return np.asarray(along + np.cos(angle) * (_EYE - along) + np.sin(angle) * np.cross(_EYE, axis))
