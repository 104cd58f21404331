"""Plots of a training: its losses, and its errors on held-out points and paths."""

from pathlib import Path

import numpy as np

from umat_nn import Network
from umat_nn.support import plotting

from .verdict import Errors

FLOOR = 1e-16


def write_report(network: Network, errors: Errors, folder: Path) -> None:
    """Write ``loss.png`` and ``errors.png``."""
    stages = {name: series for name, series in network.training["history"].items() if series}
    figure, axes = plotting.figure(1, max(len(stages), 1), (10, 4))
    for panel, (stage, series) in zip(axes.flat, stages.items(), strict=False):
        for name, values in series.items():
            # Recorded by a recipe that does not look at its loss in every epoch.
            if name != "epoch":
                rounds = series.get("epoch", np.arange(1, len(values) + 1))
                panel.semilogy(rounds, values, label={"worst": "worst error"}.get(name, name))
        panel.set(title=stage, xlabel="epoch" if stage == "Adam" else "iteration", ylabel="value")
        panel.legend()
    plotting.save(figure, folder / "loss.png")

    figure, ((points, paths),) = plotting.figure(1, 2, (10, 4))
    alone = errors.stress[0]
    kinds = {"stress / peak stress": alone, "tangent / elastic stiffness": errors.tangent}
    for label, values in kinds.items():
        ranked = np.sort(values)[::-1].clip(min=FLOOR)
        points.loglog(ranked, 100 * np.arange(1, len(ranked) + 1) / len(ranked), label=label)
    points.set(title="Held-out points", xlabel="error", ylabel="points with a larger error (%)")
    for steps, runs in errors.paths.items():
        worst = max(runs, key=lambda run: run.max(initial=0))
        shares = np.arange(1, len(worst) + 1) / steps
        paths.semilogy(shares, worst.clip(min=FLOOR), label=f"{steps} steps")
    paths.set_title("Worst held-out paths")
    paths.set(xlabel="share of the path", ylabel="stress error / peak stress")
    points.legend()
    paths.legend()
    plotting.save(figure, folder / "errors.png")
