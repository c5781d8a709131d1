"""How a cycle went, as `gauss_bary_ros/FusionReport` and `gauss_bary_ros/Provenance`."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.fusion import Cycle, Provenance, Settings

from ._header import Values, header_values


def report_values(cycle: Cycle, settings: Settings) -> Values:
    """Return the fields of the report on `cycle`."""
    inputs = cycle.inputs
    drops = [
        (index, cause, count)
        for index, status in enumerate(inputs)
        for cause, count in sorted(status.drops.items())
    ]
    return {
        "header": header_values(cycle.stamp, cycle.fused.frame),
        "mode": settings.mode,
        "measure": settings.measure,
        "alpha": settings.alpha,
        "tolerance": settings.tolerance,
        "iterations_spent": cycle.iterations_spent,
        "iteration_budget": cycle.iteration_budget,
        "out_of_time": cycle.out_of_time,
        "iterations": cycle.iterations.astype(np.uint32),
        "residuals": cycle.residuals,
        "converged": cycle.converged,
        "costs": cycle.costs,
        "contributors": cycle.contributors,
        "input_names": [status.name for status in inputs],
        "input_states": [status.state for status in inputs],
        "input_ages": np.array([status.age for status in inputs], np.float64),
        "input_received": np.array([status.received for status in inputs], np.uint64),
        "input_components": np.array([len(status.aligned or ()) for status in inputs], np.uint32),
        "drop_inputs": np.array([index for index, _, _ in drops], np.uint16),
        "drop_causes": [cause for _, cause, _ in drops],
        "drop_counts": np.array([count for _, _, count in drops], np.uint64),
    }


def provenance_values(provenance: Provenance, header: Values) -> Values:
    """Return the fields of the message, which has the same names."""
    return {
        "header": header,
        **{
            name: list(column) if isinstance(column, tuple) else column.ravel()
            for name, column in vars(provenance).items()
        },
    }
