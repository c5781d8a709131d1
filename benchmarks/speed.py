"""Speed of the solver, the reducer and a whole cycle, each beside a peer, on one thread.

./dev run python benchmarks/speed.py [solver] [steps] [warm] [minima] [reduction] [cycle]
"""

from __future__ import annotations

import sys

import speed_of_cycle
import speed_of_reduction
import speed_of_solver
from threadpoolctl import threadpool_limits

PARTS = {
    "solver": speed_of_solver.times,
    "steps": speed_of_solver.steps,
    "warm": speed_of_solver.warm_starts,
    "minima": speed_of_solver.minima,
    "reduction": speed_of_reduction.main,
    "cycle": speed_of_cycle.main,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    with threadpool_limits(1):
        for name in sys.argv[1:] or PARTS:
            PARTS[name]()
