"""A material: a law with a solver. Hosts see nothing else."""

from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..laws import Law
from ..laws.derive import scales
from ..laws.library.condensed import Uniaxial
from ..networks import Network
from ..networks.shelf import as_trained
from ..solvers.settings import NetworkSolver, is_number
from ..support.files import PathLike
from .arrays import Points, Response, Results, real_array, results_in
from .engine import Engine
from .planning import check_step_error, default_solver
from .reports import report

if TYPE_CHECKING:
    from .large_strain import LargeStrain


class Material:
    """A law and the solver that integrates it. It holds no history, so one material serves any
    number of points.

    Args:
        law: Such as ``VocePlasticity(...)``.
        solver: ``"network"``, ``"return_mapping"``, ``"explicit"`` or a ``NetworkSolver``. By
            default the network if one is shipped for the law, and else return mapping.
        threads: The most threads for a large batch; by default one for each core. Results do not
            depend on it.
        step_error: With it, such as 1e-3, each step is followed in sub-steps along its straight path
            in strain, time and temperature, to that share of the stress. The state may then have more
            columns at its end. Without it a step is one backward Euler step.

    >>> import umat_nn as un
    >>> law = un.Plasticity(2e5, un.parts.Linear(0), rate=un.parts.Norton(K=2e5, n=1))
    >>> for step_error in (None, 1e-4):  # the stress relaxes as 200 exp(−t)
    ...     material = un.Material(law, "return_mapping", step_error=step_error)
    ...     print(un.drive(material, [0.001, 0.001], time=[0, 1]).stress.round(1))
    [200. 100.]
    [200.   73.6]
    """

    def __init__(
        self,
        law: Law,
        solver: str | NetworkSolver | None = None,
        threads: int | None = None,
        *,
        step_error: float | None = None,
    ) -> None:
        check_step_error(step_error)
        if threads is not None and not is_number(threads, Integral, 1):
            raise ValueError(f"threads must be a whole number from 1, or None, not {threads!r}")
        if isinstance(solver, NetworkSolver) and isinstance(solver.network, Network):
            law = as_trained(law, solver.network)
        scales.check(law)
        solver = default_solver(law) if solver is None else solver
        self._engine = Engine(law, solver, threads, step_error)

    @classmethod
    def load(cls, path: PathLike) -> "Material":
        """The material that a TOML material file describes."""
        from .file import read_material_file

        return read_material_file(path).material()

    @property
    def law(self) -> Law:
        return self._engine.law

    @property
    def solver(self) -> str | NetworkSolver:
        return self._engine.solver

    @property
    def step_error(self) -> float | None:
        return self._engine.step_error

    def with_(self, **changes: Any) -> "Material":
        """The same, but for some of the arguments that it was made with."""
        return type(self)(**self._arguments() | changes)

    def _arguments(self) -> dict[str, Any]:
        names = "law", "solver", "threads", "step_error"
        return {name: getattr(self._engine, name) for name in names}

    def __repr__(self) -> str:
        more = "" if self.step_error is None else f", step_error={self.step_error!r}"
        return f"Material({self.law!r}, solver={self.solver!r}{more})"

    def __reduce__(self) -> tuple:
        return partial(type(self), **self._arguments()), ()

    def initial_state(self, n: int) -> np.ndarray:
        """The state of n virgin points, (n, state size)."""
        if not is_number(n, Integral, 0):
            raise ValueError(f"the number of points must be a whole number from 0, not {n!r}")
        return np.tile(self._engine.initial, (n, 1))

    def update(
        self,
        strain: ArrayLike,
        state: ArrayLike,
        *,
        dt: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        length: ArrayLike | None = None,
        axes: Any = None,
        out: Response | None = None,
    ) -> Response:
        """Take n points from their old ``state`` (n, state size) to the total ``strain``, (n,) or
        (n, k).

        No input is changed: the caller keeps the new state once its own iteration has converged.

        Args:
            dt, temperature, length: The step's duration, the temperature at its end, and the length of
                the bar or element: numbers, or (n,). A law that does not depend on one ignores it.
            axes: The material's axes, as the columns of a rotation: (3, 3), (n, 3, 3) or a SciPy
                ``Rotation``. Strain, stress and tangent are then global, and the state is local.
            out: An earlier response of the same size, which is written again and returned.
                ``state`` may be its own. After an error that state is as it was, and the rest of
                ``out`` means nothing.
        """
        engine = self._engine if axes is None else self._engine.turned
        points = engine.points(strain, state, dt, temperature, length, axes)
        if out is None:
            results = engine.empty(len(points.strain))
            if engine.solve(points, results):
                report(engine, points, results.status)
            return results.response()

        results, given = results_in(out, points), points.old
        points = Points(_apart(points.strain, results), _apart(given, results), points.conditions)
        try:
            if engine.solve(points, results):
                report(engine, points, results.status)
        except BaseException:
            results.status[:] = 0
            if points.old is not given:
                given[:] = points.old
            raise
        return out

    @cached_property
    def _as_bar(self) -> "Material":
        return self.with_(law=Uniaxial(self.law))

    def umat(
        self, e: float, de: float, mat_prop: Any, state_v: ArrayLike
    ) -> tuple[float, float, float, np.ndarray]:
        """One bar, with the signature of trusspy's materials: returns stress, tangent, 0 and the
        new ``state_v``.

        The law's state is the start of ``state_v``, which stays unchanged. ``de`` and ``mat_prop``
        are not used. A solid's law acts as ``Uniaxial(law)``.
        """
        if self._engine.strain_shape:
            return self._as_bar.umat(e, de, mat_prop, state_v)
        if self._engine.needs:
            raise ValueError(
                f"{type(self.law).__name__} needs {' and '.join(self._engine.needs)}, which trusspy does not give a "
                "material: use truss.attach and truss.solve with time and temperature"
            )
        size = self._engine.state_size
        new = real_array("state_v", 0 if state_v is None else state_v).copy()
        if new.ndim != 1 or len(new) < size:
            raise ValueError(
                f"state_v must be a vector of at least {size} values, zero at the start, not {state_v!r}"
            )
        result = self.update([e], new[None, :size] if new[:size].any() else self.initial_state(1))
        new[:size] = result.state[0]
        return float(result.stress[0]), float(result.tangent[0]), 0.0, new


def _apart(array: np.ndarray, results: Results) -> np.ndarray:
    """An input that writing the results does not change."""
    return array.copy() if any(np.may_share_memory(array, each) for each in results[:4]) else array


def unchecked(law: Law, step_error: float | None = None) -> Material:
    """By return mapping, and without the check of the law, which is most of a material's cost. It is
    for a search through other values of a law that has passed, whose result is checked again.
    """
    material = object.__new__(Material)
    material._engine = Engine(law, "return_mapping", None, step_error)
    return material


def require_material(material: object) -> None:
    if not isinstance(material, Material):
        raise TypeError(
            f"expected a Material, such as Material(law), not {type(material).__name__}"
        )


def engine_of(material: "Material | LargeStrain") -> Engine:
    """The one way into a material for hosts, exporters and training."""
    return material._engine
