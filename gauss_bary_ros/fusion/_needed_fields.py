"""The outputs that cannot do without certain fields."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ._config._settings import Settings
from ._state._estimate import Estimate
from ._state._faults import Cause, FaultLog
from ._state._fields import columns


class NeededFields:
    """Warns of the outputs that would have to make a field up for some component."""

    def __init__(self, settings: Settings, faults: FaultLog) -> None:
        self._faults, self._is_pose, self._told = faults, settings.mode == "barycenter", ""
        self._needs = {"~/odometry": "x y", "~/pose": "x y"} if self._is_pose else {}
        if settings.objects_type:
            self._needs["~/objects"] = "x y"
        if settings.publish_tf:
            self._needs["/tf"] = "x y yaw"

    def lacking(self, fused: Estimate) -> frozenset[str]:
        """Return the outputs that lack a field in this cycle."""
        if not (self._needs and len(fused)):
            return frozenset()
        given = self._given(fused)
        lacking = {name: need for name, need in self._needs.items() if {*need.split()} - {*given}}
        if lacking:
            self._told = (
                f"the fields {max(lacking.values(), key=len)} are needed for {', '.join(lacking)}, "
                f"but the inputs give only {' '.join(given) or 'others'}, so nothing goes out "
                "there for that estimate; rename the fields, state their variances, or add an "
                "input that has them"
            )
            self._faults.warn("", Cause.MISSING_FIELDS, self._told)
        elif self._told and self._is_pose:  # The input that has them was merely not the first.
            self._faults.withdraw("", Cause.MISSING_FIELDS, self._told)
            self._told = ""
        return frozenset(lacking)

    def _given(self, fused: Estimate) -> list[str]:
        stated = fused.known
        if self._is_pose:  # It passes on values without a variance; beside such a place 0 is one.
            passed_on = ~stated & (fused.means != 0)
            stated = stated | passed_on | passed_on[:, columns(fused.fields, "xy")].any()
        return list(compress(fused.fields, np.asarray(stated.all(axis=0))))
