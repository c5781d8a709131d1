"""The engine for notebooks and tests: arrays in, arrays out, and times in seconds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gauss_bary_ros.core._internal import Floats, Ids, Indices

from ._accounting._provenance import Provenance
from ._config._declaration import suggestion
from ._config._settings import Settings
from ._engine import Engine
from ._frames._link import StampedTransform
from ._intake._screening import check_layout
from ._state._estimate import NANOSECONDS, Estimate


@dataclass(frozen=True)
class Fused:
    """One cycle's output: n Gaussians over the d `fields`. An unknown field has variance 1e6."""

    frame: str
    fields: tuple[str, ...]
    weights: Floats
    means: Floats
    covariances: Floats
    ids: Ids
    """Empty in reduce mode."""
    labels: Indices
    """0 where the class is unknown."""
    provenance: Provenance
    warnings: tuple[str, ...]
    """The problems met since the last cycle, each after the name of its input."""


class Fuser:
    """Gives what `gauss-bary replay` gives for the same messages and cycle times.

    A wrong call raises `ValueError`. Bad data is dropped with a warning, as in the node.
    """

    def __init__(self, parameters: Mapping[str, object] | None = None) -> None:
        """Take the node's parameters, nested or with dotted names."""
        if not isinstance(parameters, Mapping | None):
            raise ValueError(
                f"parameters must be a dict such as {{'inputs': ['a']}}, not {parameters!r}"
            )
        self._engine = Engine(Settings.from_parameters(dict(_dotted(parameters or {}))))
        self._due: list[tuple[int, Callable[[int], object]]] = []
        self._now = 0

    def add(
        self,
        name: str,
        time: float,
        fields: Sequence[str],
        means: ArrayLike,
        covariances: ArrayLike,
        weights: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        *,
        frame: str = "",
        arrival: float | None = None,
    ) -> None:
        """Add a message of the input `name`, with means (n, d) and covariances (n, d, d).

        It is stamped `time`, and is in `frame` or else the output's. Cycles use it from `arrival`
        on, which by default is `time`. Weights are 1 by default.
        """
        names = [source.name for source in self._engine.settings.inputs]
        if name not in names:
            raise ValueError(
                f"{name!r} is not one of the inputs [{', '.join(names)}]"
                + suggestion(str(name), names)
            )
        if not isinstance(fields, list | tuple | np.ndarray) or not all(
            isinstance(one, str) for one in fields
        ):
            raise ValueError(f"fields must be a list of names such as ['x', 'y'], not {fields!r}")
        size, stamp = len(fields), _nanoseconds("time", time)
        states = _array("means", means, (None, size))
        count = len(states)
        estimate = Estimate(
            stamp,
            _frame(frame),
            tuple(map(str, fields)),
            np.ones(count) if weights is None else _array("weights", weights, (count,)),
            states,
            _array("covariances", covariances, (count, size, size)),
            _whole_numbers("ids", ids, count, np.uint64),
            _whole_numbers("labels", labels, count, np.uint16),
        )
        check_layout(estimate)
        due = stamp if arrival is None else _nanoseconds("arrival", arrival)
        self._due.append((due, partial(self._engine.receive, name, estimate)))

    def add_transform(
        self,
        parent: str,
        child: str,
        translation: ArrayLike,
        rotation: ArrayLike = (0.0, 0.0, 0.0, 1.0),
        time: float | None = None,
    ) -> None:
        """Add the pose of `child` in `parent`, as on /tf or, without a `time`, on /tf_static.

        `rotation` is a quaternion in ROS's order: x, y, z, w.
        """
        x, y, z, w = _array("rotation", rotation, (4,)).tolist()
        place = _array("translation", translation, (3,)).tolist()
        stamp = 0 if time is None else _nanoseconds("time", time)
        link = StampedTransform(
            stamp, _frame(parent), _frame(child), place, (w, x, y, z), time is None
        )
        self._due.append((stamp, partial(self._engine.add_transforms, [link])))

    def cycle(self, time: float) -> Fused:
        """Fuse what has arrived by `time`, which may not lie before the last cycle's."""
        now = _nanoseconds("time", time)
        if now < self._now:
            last = self._now / NANOSECONDS
            raise ValueError(f"time {time} is before the last cycle's, {last}; start a new Fuser")
        calls, self._due = sorted(self._due, key=lambda call: call[0]), []
        for due, deliver in calls:
            if due <= now:
                deliver(max(due, self._now))
            else:
                self._due.append((due, deliver))
        self._now = now
        cycle = self._engine.cycle(now, with_provenance=True)
        assert cycle.provenance
        fused, told = cycle.fused, [notice for notice in cycle.notices if not notice.withdrawn]
        arrays = fused.weights, fused.means, fused.covariances, fused.ids, fused.classes
        weights, means, covariances, ids, labels = (array.copy() for array in arrays)
        warnings = tuple(notice.line for notice in told)
        return Fused(
            fused.frame,
            fused.fields,
            weights,
            means,
            covariances,
            ids,
            labels,
            cycle.provenance,
            warnings,
        )


def _dotted(parameters: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in parameters.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            is_numpy = isinstance(value, np.ndarray | np.generic)
            yield f"{prefix}{name}", np.asarray(value).tolist() if is_numpy else value


def _nanoseconds(name: str, seconds: object) -> int:
    if not (isinstance(seconds, Real) and 0 <= float(seconds) < 2**32):
        raise ValueError(f"{name} must be seconds from 0 to 2^32, not {seconds!r}")
    return round(Decimal(repr(float(seconds))) * NANOSECONDS)  # As typed, not as rounded in binary.


def _frame(name: object) -> str:
    if not isinstance(name, str):
        raise ValueError(f"a frame must be a name such as 'base_link', not {name!r}")
    return name.lstrip("/")


def _array(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> Floats:
    """Return a copy in this shape, where None is any length. One row may come without its axis."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.size == 0 and not shape[0]:
        return np.zeros([length or 0 for length in shape])
    rows = array[None] if array.shape == shape[1:] else array
    if rows.shape[1:] != shape[1:] or not rows.ndim or shape[0] not in (None, len(rows)):
        wanted = str(shape).replace("None", "n")
        raise ValueError(f"{name} must have the shape {wanted}, not {array.shape}")
    return rows


def _whole_numbers(name: str, values: ArrayLike | None, count: int, kind: type) -> NDArray[Any]:
    numbers = np.array(() if values is None else values, object).ravel().tolist()
    largest = int(np.iinfo(kind).max)
    if len(numbers) not in (0, count):
        raise ValueError(
            f"{name} must have one entry for each of {count} means, not {len(numbers)}"
        )
    for number in numbers:
        if not (
            isinstance(number, int | float | np.integer | np.floating)
            and 0 <= number <= largest
            and number % 1 == 0
        ):
            raise ValueError(f"{name} must be whole numbers from 0 to {largest}, not {number!r}")
    return np.array([int(number) for number in numbers], kind)
