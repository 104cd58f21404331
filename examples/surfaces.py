"""Draws the yield surfaces in plane stress: ``python examples/surfaces.py surfaces.png``."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import umat_nn as un
from umat_nn import parts

ISOTROPIC = {
    "Mises": parts.Mises(),
    "Hosford, a = 8": parts.Hosford(8),
    "Drucker-Prager, friction 0.5": parts.DruckerPrager(0.5),
}
AA2090 = {
    "Hill 48, from the r-values": parts.Hill48(0.252, 0.825, 0.175, 1.5, 1.5, 2.238),
    "Yld2000-2d": parts.Barlat2000(
        [0.4865, 1.3783, 0.7536, 1.0246, 1.0363, 0.9036, 1.2321, 1.4858], 8
    ),
    "Yld2004-18p": parts.Barlat2004(
        [-0.069888, 0.936408, 0.079143, 1.003060, 0.524741, 1.363180, 1.023770, 1.069060, 0.954322],
        [0.981171, 0.476741, 0.575316, 0.866827, 1.145010, -0.079294, 1.051660, 1.147100, 1.404620],
        8,
    ),
}


def outline(surface: parts.Surface) -> np.ndarray:
    """Without hardening, a step beyond yield in any direction ends on the surface."""
    law = un.Plasticity(E=1, hardening=parts.Linear(1), nu=0, surface=surface, plane_stress=True)
    material, angle = un.Material(law, "return_mapping"), np.linspace(0, 2 * np.pi, 361)
    strain = 3 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    return material.update(strain, material.initial_state(len(angle))).stress[:, :2]


FAMILIES = {"isotropic": ISOTROPIC, "a sheet of AA2090-T3": AA2090}

figure = plt.figure(figsize=(9, 5.2), layout="constrained")
panels = figure.subplots(1, 2, sharex=True, sharey=True)
for panel, (title, surfaces) in zip(panels, FAMILIES.items(), strict=True):
    panel.set_prop_cycle(color=["#0072B2", "#D55E00", "#009E73"], linestyle=["-", "--", "-."])
    for label, surface in surfaces.items():
        panel.plot(*outline(surface).T, label=label)
    panel.set(title=title, xlabel="stress 11 / R", ylabel="stress 22 / R", aspect="equal")
    panel.grid(alpha=0.3)
    panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), frameon=False)
figure.savefig(sys.argv[1], dpi=110)
