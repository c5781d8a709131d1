"""`gauss_bary_ros/GaussianMixture` to and from an estimate."""

from __future__ import annotations

from typing import Any

import numpy as np

from gauss_bary_ros.fusion import Cause, Estimate, InputError

from ._header import Values, frame_name, header_values, read_stamp


def read_mixture(message: Any) -> Estimate:
    """Return the message's arrays in their shapes; raise `InputError` if the lengths disagree."""
    count, size = len(message.weights), len(message.fields)
    for name, lengths in (
        ("means", [count * size]),
        ("covariances", [count * size * size]),
        ("ids", [count, 0]),
        ("labels", [count, 0]),
    ):
        found = len(getattr(message, name))
        if found not in lengths:
            raise InputError(
                Cause.MALFORMED,
                f"{name} has length {found}, but {count} weights and {size} fields need "
                f"{' or '.join(map(str, lengths))}; fix the publisher",
            )
    return Estimate(
        stamp=read_stamp(message.header),
        frame=frame_name(message.header.frame_id),
        fields=tuple(message.fields),
        weights=np.array(message.weights, np.float64),
        means=np.array(message.means, np.float64).reshape(count, size),
        covariances=np.array(message.covariances, np.float64).reshape(count, size, size),
        ids=np.array(message.ids, np.uint64),
        labels=np.array(message.labels, np.uint16),
    )


def mixture_values(estimate: Estimate) -> Values:
    """Return the fields of the message that holds `estimate`."""
    return {
        "header": header_values(estimate.stamp, estimate.frame),
        "fields": list(estimate.fields),
        "weights": estimate.weights,
        "means": estimate.means.ravel(),
        "covariances": estimate.covariances.ravel(),
        "ids": estimate.ids,
        "labels": estimate.labels,
    }
