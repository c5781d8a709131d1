"""An object list into a reading, by its input's map."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, la
from gauss_bary_ros.fusion import (
    ACCELERATION,
    MAX_COMPONENTS,
    POSE,
    SIZE,
    TWIST,
    UNKNOWN_VARIANCE,
    Cause,
    Estimate,
    InputError,
    Reading,
    class_key,
)

from .._common._quaternions import angles_of_quaternions
from ._columns import Columns
from ._covariances import as_matrices, drop_lone_axis, salvaged
from ._identity import read_ids
from ._mapping import RIVAL_POSITION
from ._object_list import ObjectList

NOMINAL_YAW_VARIANCE = 0.25
"""For a heading that has no variance: wide enough to yield to any that has one."""
_NOMINAL_SIZE_VARIANCE = 1.0
UNSET_EXISTENCE = 1e-6
"""Below this, Autoware takes an existence probability as never set."""

OBJECT_FIELDS = POSE + TWIST + ACCELERATION + SIZE
_AT = {name: column for column, name in enumerate(OBJECT_FIELDS)}
_OUTPUT_ORDER = (*POSE[:3], *TWIST[:3], *ACCELERATION, *POSE[3:], "vyaw", *SIZE)
_BLOCKS = {
    "position": slice(0, 6),
    "velocity": slice(6, 12),
    "acceleration": slice(12, 15),
    "size": slice(15, 18),
}
_TILT, _ANGLES, _YAW = slice(3, 5), slice(3, 6), _AT["yaw"]
_OUT_OF_PLANE = [_AT[name] for name in ("z", "roll", "pitch", "vz")]


Problems = list[tuple[Cause, str]]


@la.quietly
def object_reading(sent: ObjectList) -> tuple[Reading, Problems]:
    """Return a component for each object, and what to tell the user once."""
    count = len(sent.objects)
    if not count:
        return Reading(Estimate.empty(sent.stamp, sent.frame, POSE[:3])), []
    if count > MAX_COMPONENTS:  # Before their covariances take the memory.
        raise InputError(Cause.TOO_LARGE, f"{count} objects is over the limit of {MAX_COMPONENTS}")
    reader = _Reader(sent)
    return reader.read(sent.stamp, sent.frame), reader.problems


class _Reader:
    def __init__(self, sent: ObjectList) -> None:
        self._source, self._mapping, self._count = sent.source, sent.mapping, len(sent.objects)
        self._columns = Columns(sent.objects, sent.mapping)
        self.problems: Problems = []

    def read(self, stamp: int, frame: str) -> Reading:
        means, covariances = self._means(), self._covariances()
        self._amend_variances(covariances)
        availability = self._columns.numbers("heading_availability", missing=2.0)[:, 0]
        unset = ~np.isfinite(means)
        unset[:, :2] = False  # Screening refuses an object that is nowhere, and says why.
        unset[:, _BLOCKS["size"]] |= means[:, _BLOCKS["size"]] <= 0
        means[unset] = 0.0
        # A heading that is not available still says which axes the twist is along.
        unset[:, _ANGLES] |= availability[:, None] == 0
        self._check_position(means)
        self._check_velocity(means, covariances)
        ids, repeated = read_ids(self._columns.values("id"), stamp)
        if repeated:
            self._tell(Cause.BAD_IDS, "objects share an id, so they are matched by place alone")
        weights, labels = self._weights(), self._labels()
        estimate = Estimate(
            *(stamp, frame, OBJECT_FIELDS, weights, means, covariances, ids, labels),
            heading_flips=availability == 1,
            outlines=self._columns.outlines,
        )
        fields = _fields_in_use(estimate, unset)
        return Reading(
            estimate.over(fields),
            twist_in_body_axes=self._mapping.in_object_axes,
            fixed_axis_covariance=True,
            unset=unset[:, [_AT[name] for name in fields]],
        )

    def _means(self) -> Floats:
        """Return every field's value, or NaN."""
        means = np.full((self._count, len(OBJECT_FIELDS)), np.nan)
        for name, block in _BLOCKS.items():
            values = self._columns.numbers(name)
            means[:, block][:, : values.shape[1]] = values
        means[:, _ANGLES] = _angles(self._columns.numbers("orientation"))
        means[:, _AT["vyaw"]] = self._columns.numbers("yaw_rate")[:, 0]
        return means

    def _covariances(self) -> Floats:
        covariances = np.zeros((self._count, len(OBJECT_FIELDS), len(OBJECT_FIELDS)))
        stated = {
            name: as_matrices(rows)
            for name in _BLOCKS
            if (rows := self._columns.numbers(f"{name}_covariance", missing=0.0)).any()
        }
        if not stated:
            return covariances
        valid, spoilt = salvaged(np.concatenate([*stated.values()]))
        blocks = valid.reshape(-1, self._count, 6, 6), spoilt.reshape(-1, self._count)
        for name, matrices, invalid in zip(stated, *blocks, strict=True):
            if invalid.any():
                text = f"the {name} covariance is invalid, so it is used in part or not at all"
                self._tell(Cause.BAD_COVARIANCE, text)
                if name == "acceleration":  # Fusion needs none, and a wrong one splits matches.
                    matrices[invalid] = UNKNOWN_VARIANCE * la.identity(6)
            block = _BLOCKS[name]
            size = block.stop - block.start
            covariances[:, block, block] = matrices[:, :size, :size]
        if not self._mapping.in_object_axes:  # There, a forward speed alone means no sliding.
            drop_lone_axis(covariances, _AT["vx"])
        return covariances

    def _amend_variances(self, covariances: Floats) -> None:
        """Take out placeholders, and give a heading and a size the variance that they lack."""
        variances = covariances.reshape(self._count, -1)[:, :: len(OBJECT_FIELDS) + 1]
        kept = np.ones(variances.shape, bool)
        kept[:, _OUT_OF_PLANE] = abs(variances[:, _OUT_OF_PLANE] - self._mapping.placeholder) > 1e-9
        yaw_variances = self._columns.numbers("yaw_variance")[:, 0]
        kept[:, _YAW] = ~(yaw_variances > 0) & (variances[:, _YAW] > 0)
        covariances *= la.outer(kept)
        given = np.where(yaw_variances > 0, yaw_variances, NOMINAL_YAW_VARIANCE)
        variances[:, _YAW] = np.where(kept[:, _YAW], variances[:, _YAW], given)
        # A type that could state a size's variance and does not, as a radar's, is guessing.
        is_guess = "size_covariance" in self._mapping.selections
        sizes = variances[:, _BLOCKS["size"]]
        sizes[sizes == 0] = UNKNOWN_VARIANCE if is_guess else _NOMINAL_SIZE_VARIANCE

    def _weights(self) -> Floats:
        weights = self._columns.numbers("weight")[:, 0]
        if (weights > 1).any():
            self._tell(
                Cause.MALFORMED,
                "weights above 1 are taken as 1; if they are percentages, end "
                f"{self._mapping.prefix}.map.weight with '* 0.01'",
            )
        return np.where(abs(weights) >= UNSET_EXISTENCE, np.minimum(weights, 1.0), 1.0)

    def _labels(self) -> Indices:
        classes, labels = self._columns.values("classification"), {None: 0}
        for value in dict.fromkeys(classes):
            if value is not None:
                label = self._mapping.classes.get(class_key(value))
                labels[value] = max(label or 0, 0)
                if label is None:
                    name = str(value)[:64]
                    self._tell(
                        Cause.UNKNOWN_CLASS,
                        f"the class {name!r} is in no table, so it counts as unknown; add it to "
                        f"{self._mapping.prefix}.map.classes, as in {name + '=car'!r}",
                    )
        return np.array([labels[value] for value in classes], np.uint16)

    def _check_position(self, means: Floats) -> None:
        """DepthAI puts pixels in the box, and metres in the first result."""
        if RIVAL_POSITION not in self._mapping.selections:
            return
        rivals = self._columns.numbers(RIVAL_POSITION, missing=0.0)[:, :2]
        reach = np.linalg.norm(means[:, _BLOCKS["size"]], axis=1)
        if (rivals.any(axis=1) & (np.linalg.norm(rivals - means[:, :2], axis=1) > reach)).any():
            self._tell(
                Cause.MALFORMED,
                "the position is read from the box, but the first result has it elsewhere; "
                f"set {self._mapping.prefix}.map.position to bbox.center.position or to "
                "results[0].pose.pose.position",
            )

    def _check_velocity(self, means: Floats, covariances: Floats) -> None:
        source, planar = self._source, [_AT["vx"], _AT["vy"]]
        if source.variance_floor or "vx" in source.overridden_variances():
            return
        bare = ~covariances[:, planar, planar].any(axis=1)
        if bare.any() and means[bare & (covariances[:, 0, 0] > 0)][:, planar].any():
            self._tell(
                Cause.BAD_COVARIANCE,
                "velocities have no variance, so they are passed on but not used to match or "
                f"predict; set {self._mapping.prefix}.variance_override, as in 'vx=1 vy=1'",
            )

    def _tell(self, cause: Cause, text: str) -> None:
        self.problems.append((cause, text))


def _angles(orientations: Floats) -> Floats:
    """Return roll, pitch and yaw, or NaN, from a yaw, from those three or from x, y, z and w."""
    if orientations.shape[1] == 4:
        return angles_of_quaternions(orientations)
    angles = np.full((len(orientations), 3), np.nan)
    angles[:, -orientations.shape[1] :] = orientations
    return angles


def _fields_in_use(estimate: Estimate, unset: Mask) -> tuple[str, ...]:
    """Every field costs time in each cycle, and most lists leave tilt and acceleration at 0."""
    used, acceleration = np.asarray(~unset.all(axis=0)), _BLOCKS["acceleration"]
    used[_TILT] = estimate.means[:, _TILT].any()
    # Without a heading, the yaw still says which axes a measured size is along.
    sized = ~unset[:, _AT["length"]] & (estimate.variances[:, _AT["length"]] != UNKNOWN_VARIANCE)
    used[_YAW] |= estimate.means[:, _YAW].any() or sized.any() or len(estimate.outlines) > 0
    used[acceleration] &= (
        estimate.means[:, acceleration].any() or estimate.variances[:, acceleration].any()
    )
    return tuple(name for name in _OUTPUT_ORDER if used[_AT[name]])
