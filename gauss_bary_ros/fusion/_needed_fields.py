"""The outputs that cannot do without certain fields."""

from __future__ import annotations

from itertools import compress

from ._config._settings import Settings
from ._state._estimate import Estimate
from ._state._faults import Cause, FaultLog
from ._state._fields import columns


def outputs_lacking_fields(fused: Estimate, settings: Settings, faults: FaultLog) -> frozenset[str]:
    """Return, and warn of, the outputs that would have to make a field up for some component."""
    is_pose = settings.mode == "barycenter"
    needs = {
        "~/odometry": ("x", "y") * is_pose,
        "~/pose": ("x", "y") * is_pose,
        "~/objects": ("x", "y") * bool(settings.objects_type),
        "/tf": ("x", "y", "yaw") * settings.publish_tf,
    }
    if not (len(fused) and any(needs.values())):
        return frozenset()
    stated = fused.known
    if is_pose:  # It passes on values that have no variance, and beside such a place 0 is one.
        passed_on = ~stated & (fused.means != 0)
        stated = stated | passed_on | passed_on[:, columns(fused.fields, "xy")].any()
    given = list(compress(fused.fields, stated.all(axis=0)))
    lacking = {topic: fields for topic, fields in needs.items() if not set(fields) <= set(given)}
    if lacking:
        text = (
            f"the fields {' '.join(max(lacking.values(), key=len))} are needed for "
            f"{', '.join(lacking)}, but the inputs give only {' '.join(given) or 'others'}, so "
            "that estimate goes out only on ~/fused; rename the fields, state their variances, or "
            "add an input that has them"
        )
        faults.warn("", Cause.MISSING_FIELDS, text)
    return frozenset(lacking)
