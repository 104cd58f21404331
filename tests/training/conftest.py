import pytest

from umat_nn.training import verdict
from umat_nn.training.paper import points
from umat_nn.training.structured import fitting


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    """Fewer sets of parameters, and a verdict on too few points for optimised kernels."""
    monkeypatch.setattr(fitting, "SETS", 60)
    monkeypatch.setattr(points, "SETS", 60)
    monkeypatch.setattr(verdict, "SETS", 4)
    monkeypatch.setattr(verdict, "WALKS", 3000)
    monkeypatch.setattr(verdict, "TIMED", 100)
