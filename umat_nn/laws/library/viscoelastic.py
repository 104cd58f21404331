"""Linear viscoelasticity, as a Prony series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from ...codegen.graphs.symbols import Whole
from ...parameters.bounds import POISSON, POSITIVE
from ...parameters.fields import gather_parts
from ...parts import Maxwell
from ...tensors import deviator, elastic_energy
from ..law import Law
from ..voigt import SOLID

SMALL = 0.01  # dt over a branch's time, below which a series stands in for a difference


@dataclass(frozen=True)
class Viscoelastic(Law):
    r"""Linear viscoelasticity: a spring beside Maxwell branches.

    After a sudden strain, with each branch's share $g_i$ and time $τ_i$, the modulus is

    $$E(t) = E (1 − \sum_i g_i (1 − \exp(−t / τ_i)))$$

    It is 1D without ``nu``. In 3D the shares are of the shear modulus, and the bulk modulus does not
    relax. A step is exact for a strain that changes steadily in it, so it needs no solver.

    Args:
        E, nu: Instantaneous.
        branches: Each a ``parts.Maxwell(share, time)``. The shares add up to at most 1.

    The state is the viscous strain ``eps_v1``, … of each branch, then the ``strain`` that the last
    step ended at.

    >>> import umat_nn as un
    >>> polymer = un.Material(un.Viscoelastic(1000, [un.parts.Maxwell(0.5, 10)]))
    >>> print(un.drive(polymer, [0.01, 0.01], time=[0, 10]).stress.round(3))
    [10.     6.839]
    """

    E: float
    branches: Sequence[Maxwell]
    nu: float | None = None

    bounds: ClassVar = {"E": POSITIVE, "nu": POISSON}

    @property
    def components(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("11",) if self.nu is None else SOLID

    @property
    def state(self) -> dict[str, int]:  # type: ignore[override]
        return dict.fromkeys([*self._branches(), "strain"], len(self.components))

    def free_energy(self, eps: Any, z: Any) -> Any:
        relaxing = self._relaxing(eps)
        shares = sum(branch.share for branch in self.branches)
        energy = self._energy(eps) - shares * self._energy(relaxing)
        for name, branch in self._branches().items():
            energy += branch.share * self._energy(relaxing - getattr(z, name))
        return energy

    def rates(self, force: Any, z: Any, *, eps: Any) -> Any:  # type: ignore[override]
        relaxing, branches = self._relaxing(eps), self._branches().items()
        return {name: (relaxing - getattr(z, name)) / branch.time for name, branch in branches}

    def _exact_step(self, eps: Any, z: Any, *, dt: Any) -> Any:  # type: ignore[override]
        """A branch's elastic strain h follows h' = ε' − h / time. With x = dt / time, its mean over the
        step is f h₀ + g Δε for f = (1 − exp(−x)) / x and g = (1 − f) / x. The viscous strain grows by
        x times that mean, and of the work done on the branch, what is not stored is dissipated.
        """
        before = self._relaxing(z.strain)
        change = self._relaxing(eps) - before
        state, dissipation = {"strain": eps}, 0
        for name, branch in self._branches().items():
            x, start = Whole(dt / branch.time), before - getattr(z, name)
            series = sum((-x) ** n / sp.factorial(n + 2) for n in range(6))
            f = Whole(sp.Piecewise((1 - x * series, x < SMALL), ((1 - sp.exp(-x)) / x, True)))
            g = Whole(sp.Piecewise((series, x < SMALL), ((1 - f) / x, True)))
            mean = _whole(f * start + g * change)
            state[name] = getattr(z, name) + x * mean
            work = self._energy(mean + change) - self._energy(mean) - self._energy(change)
            stored = self._energy(start + change - x * mean) - self._energy(start)
            dissipation += branch.share * sp.Piecewise((Whole(work - stored), x > 0), (0, True))
        return state, dissipation

    def _branches(self) -> dict[str, Maxwell]:
        return {f"eps_v{number}": branch for number, branch in enumerate(self.branches, 1)}

    def _relaxing(self, strain: Any) -> Any:
        return strain if self.nu is None else _whole(deviator(strain))

    def _energy(self, strain: Any) -> Any:
        return Whole(elastic_energy(self.E, self.nu, _whole(strain)))

    def __post_init__(self) -> None:
        gather_parts(self, "branches", Maxwell)
        super().__post_init__()

    def _requirements(self) -> Iterator[tuple[Any, str]]:
        yield len(self.branches) > 0, "branches must hold at least one parts.Maxwell"
        shares = sum(branch.share for branch in self.branches)
        yield shares <= 1 + 1e-12, "the branches' shares add up to more than 1"


def _whole(tensor: Any) -> Any:
    return tensor.applyfunc(Whole) if hasattr(tensor, "shape") else Whole(tensor)
