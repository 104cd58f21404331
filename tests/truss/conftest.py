from functools import cache

import numpy as np
import pytest
import trusspy

import umat_nn as un
from umat_nn.truss.equilibrium import newton


@pytest.fixture(params=["return_mapping", "network"])
def solver(request):
    return request.param


@pytest.fixture
def impatient(monkeypatch):
    """Steps that have no equilibrium fail soon."""
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 12)


@pytest.fixture(scope="session")
def bilinear():
    """The same material as trusspy's type 2 with the properties [100, 10, 1]."""
    return un.Material(un.VocePlasticity(E=100, sigma_y0=1, h1=0, h2=1, H=10), "return_mapping")


@pytest.fixture
def steel():
    return un.VocePlasticity(E=206_900, sigma_y0=450, h1=265, h2=16.93)


@pytest.fixture(scope="session")
def frame():
    """Makes a stock model with unsorted labels that have gaps.

    A second load step reverses the first.
    """

    def make(types=(2,) * 5, steps=1):
        model = trusspy.Model(log=0)
        for label, point in {30: (1, 0, 1.2), 7: (0, 0, 0), 12: (0.1, 0, 1), 9: (1, 0, 0)}.items():
            model.Nodes.add_node(label, point)
        bars = {50: (7, 12), 3: (9, 30), 21: (12, 30), 8: (7, 30), 4: (12, 9)}
        for (label, ends), kind in zip(bars.items(), types, strict=True):
            model.Elements.add_element(
                label, ends, mat_type=kind, mprop=[100.0, 10.0, 1.0], gprop=[1 + label / 50]
            )
        for label, free in {30: (1, 0, 1), 9: (0, 0, 0), 7: (0, 0, 0), 12: (1, 0, 1)}.items():
            model.Boundaries.add_bound_U(label, free)
        model.ExtForces.add_force(30, (1, 0, 0.2, -1, 0, 0.1)[: 3 * steps])
        model.ExtForces.add_force(9, (0, 0, 0.5, 0.3, 0, 0)[: 3 * steps])  # straight into a support
        settings = model.Settings
        settings.nsteps, settings.incs, settings.nfev = steps, 6, 30
        settings.du, settings.dlpf = 1.0, 0.4
        settings.ftol = settings.xtol = 10
        return model

    return make


@pytest.fixture(scope="session")
def stock(frame):
    """The frame as stock trusspy has run it, which is slow. It is shared, so leave it unchanged."""

    @cache
    def run(*arguments):
        model = frame(*arguments)
        model.build()
        model.run()
        return model

    return run


@pytest.fixture
def field():
    """Stacks one field of all results."""
    return lambda model, name: np.array([getattr(result, name) for result in model.Results.R])
