"""Draw what each measure makes of the same inputs.

./dev run python examples/measures_side_by_side.py [PICTURE.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from gauss_bary_ros.core import MEASURES, Mixture, barycenter

AGREEING = Mixture(
    [1.0, 1.0], [[-0.5, 0.4], [0.6, -0.2]], [[[2.5, 0.6], [0.6, 0.3]], [[0.3, -0.5], [-0.5, 2.0]]]
)
OUTLIER = Mixture(
    [1.0, 1.0, 0.6],
    [[-2.2, -1.4], [-1.8, -1.8], [2.6, 2.2]],
    [[[0.3, 0.1], [0.1, 0.2]], [[0.2, 0.0], [0.0, 0.3]], [[0.2, 0.0], [0.0, 0.2]]],
)
ANGLES = np.linspace(0, 2 * np.pi, 100)


def ellipse(mean, covariance):
    return mean[:, None] + 2 * np.linalg.cholesky(covariance) @ [np.cos(ANGLES), np.sin(ANGLES)]


figure = Figure(figsize=(14, 4.2), layout="constrained")
rows = figure.subplots(2, 8, subplot_kw={"aspect": "equal", "xticks": [], "yticks": []})
cases = [("two that agree", AGREEING, 4.2), ("two and an outlier", OUTLIER, 6.6)]
for panels, (name, mixture, reach) in zip(rows, cases, strict=True):
    panels[0].set_ylabel(name)
    for panel, measure in zip(panels, MEASURES[:8], strict=True):
        for mean, covariance in zip(mixture.means, mixture.covariances, strict=True):
            panel.fill(*ellipse(mean, covariance), color="tab:blue", alpha=0.25)
        fused = barycenter(mixture, measure)
        panel.plot(*ellipse(fused.mean, fused.covariance), color="tab:red")
        panel.plot(*fused.mean, "+", color="tab:red")
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), title=measure * (mixture is AGREEING))
figure.supxlabel(
    "2σ ellipses of the inputs (blue) and of their barycenter (red)", fontsize="medium"
)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "measures.png", dpi=90)
