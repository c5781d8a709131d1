"""Redraw Figure 2 of the paper: each measure's average dissimilarity over (μ, Σ).

./dev run python examples/cost_surfaces.py [PICTURE.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from gauss_bary_ros.core import MEASURES, Mixture, average_dissimilarity, barycenter

mixture = Mixture([0.2, 0.3, 0.4], [[-1.0], [0.0], [3.5]], [[[0.05]], [[0.1]], [[0.15]]])
means, variances = np.linspace(-2.0, 4.5, 200), np.geomspace(0.02, 30.0, 200)

figure = Figure(figsize=(13, 6.5), layout="constrained")
panels = figure.subplots(2, 4, sharex=True, sharey=True).flat
for panel, measure in zip(panels, MEASURES[:8], strict=True):
    costs = average_dissimilarity(mixture, means[:, None], variances[:, None, None, None], measure)
    # Levels at quantiles show the shallow local minima beside the steep walls.
    levels = np.quantile(costs, np.linspace(0, 1, 25) ** 1.5)
    panel.contourf(means, variances, np.interp(costs, levels, range(25)), 24, cmap="viridis")
    best = barycenter(mixture, measure)
    mean, variance = best.mean.item(), best.covariance.item()
    panel.plot(mixture.means.ravel(), mixture.covariances.ravel(), "wo", markeredgecolor="black")
    panel.plot(mean, variance, "r*", markersize=14, markeredgecolor="white")
    panel.set(title=f"{measure}\nμ = {mean:.4f}, Σ = {variance:.4f}", yscale="log")
figure.supxlabel("mean μ  (dark: low cost; circles: components; star: barycenter)")
figure.supylabel("variance Σ")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "cost_surfaces.png", dpi=80)
