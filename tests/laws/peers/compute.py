"""Computes answers.json with NEML and OpenSeesPy, which the tests themselves do not need.

pip install neml openseespy && python tests/laws/peers/compute.py
"""

import json
from pathlib import Path

import numpy as np
import openseespy.opensees as ops
from neml import elasticity, hardening, models, ri_flow, surfaces


def neml_j2():
    """A path with shear and reversals, step by step.

    NEML's vectors are Mandel's, ordered 11 22 33 23 13 12.
    """
    p = {"E": 206_900.0, "nu": 0.29, "sigma_y0": 450.0, "h1": 265.0, "h2": 16.93}
    elastic = elasticity.IsotropicLinearElasticModel(p["E"], "youngs", p["nu"], "poissons")
    voce = hardening.VoceIsotropicHardeningRule(p["sigma_y0"], p["h1"], p["h2"])
    flow = ri_flow.RateIndependentAssociativeFlow(surfaces.IsoJ2(), voce)
    model = models.SmallStrainRateIndependentPlasticity(elastic, flow, rtol=1e-13, atol=1e-11)
    strains = np.cumsum(np.random.default_rng(0).normal(0, 0.002, (30, 6)), axis=0).round(6)
    order, mandel = [0, 1, 2, 5, 4, 3], np.array([1, 1, 1, *[2**-0.5] * 3])
    before, stress, history, stresses, tangents = (
        np.zeros(6),
        np.zeros(6),
        model.init_store(),
        [],
        [],
    )
    for t, strain in enumerate(strains):
        now = (strain * mandel)[order]
        stress, history, tangent, *_ = model.update_sd(
            now, before, 300, 300, t + 1, t, stress, history, 0, 0
        )
        before = now
        stresses.append((stress[order] * mandel).tolist())
        tangents.append((tangent[np.ix_(order, order)] * np.outer(mandel, mandel)).tolist())
    return {
        "parameters": p,
        "strain": strains.tolist(),
        "stress": stresses,
        "last_tangent": tangents[-1],
    }


def opensees_chaboche():
    """Straight legs between the corners, with the stress at ten places on each."""
    p = {"E": 185115.0, "sigma_y0": 255.416, "h1": 91.727, "h2": 9.595}
    back = {"C1": 1761.991, "gamma1": 3.549, "C2": 17430.519, "gamma2": 157.279}
    corners = [0, 0.005, -0.01, 0.02, -0.02, 0.03, 0]
    ops.uniaxialMaterial("UVCuniaxial", 1, *p.values(), 0.0, 1.0, 2, *back.values())
    ops.testUniaxialMaterial(1)
    stresses = []
    for strain in np.interp(np.arange(1, 6001) / 1000, range(7), corners):
        ops.setStrain(float(strain))
        stresses.append(ops.getStress())
    return {"parameters": p | back, "corners": corners, "stress": stresses[99::100]}


if __name__ == "__main__":
    answers = {"neml_j2": neml_j2(), "opensees_chaboche": opensees_chaboche()}
    Path(__file__).with_name("answers.json").write_text(json.dumps(answers) + "\n")
