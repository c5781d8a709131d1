"""The measures by name. Adding one takes a class in its family's file and a row in `_TABLE`."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real

from ._base import Measure
from ._chernoff import ChernoffFirstKind, ChernoffSecondKind, Hellinger
from ._kl import ForwardKL, Jeffreys, ReverseKL
from ._likeness import L2, CauchySchwarz, LikenessMeasure
from ._wasserstein import Wasserstein

__all__ = ["MEASURES", "LikenessMeasure", "Measure", "canonical_name", "resolve"]

_Maker = Callable[[float], Measure]


def _skewed(family: _Maker, at_zero: Measure, at_one: Measure) -> _Maker:
    return lambda alpha: {0.0: at_zero, 1.0: at_one}.get(alpha) or family(alpha)


# name: (aliases, the measure for a given alpha)
_TABLE: dict[str, tuple[tuple[str, ...], _Maker]] = {
    "forward_kl": (("fkl",), lambda _: ForwardKL()),
    "reverse_kl": (("rkl", "kla"), lambda _: ReverseKL()),
    "jeffreys": (("skl",), _skewed(Jeffreys, ForwardKL(), ReverseKL())),
    "wasserstein": (("w2",), lambda _: Wasserstein()),
    "l2": (("ise",), lambda _: L2()),
    "cauchy_schwarz": (("cs",), lambda _: CauchySchwarz()),
    "hellinger": (("h2",), lambda _: Hellinger()),
    "bhattacharyya": (("b",), lambda _: ChernoffSecondKind(0.5)),
    "chernoff_1": ((), _skewed(ChernoffFirstKind, ReverseKL(), ForwardKL())),
    # −log c vanishes at both ends; divided by α (1 − α) it has the same limits as the first kind.
    "chernoff_2": ((), _skewed(ChernoffSecondKind, ReverseKL(), ForwardKL())),
}
_OPPOSITES = {"forward_kl": "reverse_kl", "reverse_kl": "forward_kl"}

MEASURES = tuple(_TABLE)
"""The names of the measures."""


def canonical_name(measure: str) -> str:
    """Return the name in `MEASURES` that a name or alias, in any case, stands for."""
    wanted = str(measure).strip().lower()
    for name, (aliases, _) in _TABLE.items():
        if wanted == name or wanted in aliases:
            return name
    raise ValueError(f"unknown measure {measure!r}; use one of {', '.join(MEASURES)}")


def resolve(measure: str | LikenessMeasure, alpha: float = 0.5, reverse: bool = False) -> Measure:
    """Return the measure, with its arguments swapped if `reverse`."""
    if not (isinstance(alpha, Real) and 0 <= alpha <= 1):
        raise ValueError(f"alpha must be a number from 0 to 1, not {alpha!r}")
    if isinstance(measure, LikenessMeasure):
        if reverse:
            raise ValueError("to reverse a LikenessMeasure, swap the arguments of its function")
        return measure
    name = canonical_name(measure)
    if reverse:
        name, alpha = _OPPOSITES.get(name, name), 1 - alpha
    return _TABLE[name][1](float(alpha))
