"""A law that is another one at another strain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...codegen.graphs.symbols import Whole
from ...parameters.bounds import declared
from ...parameters.symbols import shaped
from ..derive.definition import has_yield_function
from ..derive.methods import call
from ..law import Law
from ..voigt import rotation


@dataclass(frozen=True)
class Enclosing(Law):
    """All its equations are those of the ``law``, at the ``_inner_strain``."""

    law: Law

    def _inner_strain(self, eps: Any, z: Any, conditions: Any) -> Any:
        raise NotImplementedError

    @property
    def free(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.law.free) if isinstance(self.law.free, tuple | list) else ()

    @property
    def state(self) -> dict[str, int]:  # type: ignore[override]
        own = self.law.state
        return dict(own) if isinstance(own, Mapping) else dict.fromkeys(own, 1)

    @property
    def bounds(self) -> dict[str, Any]:  # type: ignore[override]
        return {name: limits for name, limits in declared(self.law).items() if name in self.state}

    @property
    def _exact_recovery(self) -> bool:  # type: ignore[override]
        return self.law._exact_recovery

    def free_energy(self, eps: Any, z: Any, *, _conditions: Any) -> Any:  # type: ignore[override]
        strain = self._inner_strain(eps, z, _conditions)
        return self._inner("free_energy", z, _conditions, strain, z)

    def yield_function(self, force: Any, z: Any, *, _conditions: Any) -> Any:  # type: ignore[override]
        has_surface = self.law.state and has_yield_function(type(self.law))
        return self._inner("yield_function", z, _conditions, force, z) if has_surface else []

    def flow_potential(self, force: Any, z: Any, *, _conditions: Any) -> Any:  # type: ignore[override]
        return self._inner("flow_potential", z, _conditions, force, z)

    def evolution(self, force: Any, z: Any, flow: Any, *, _conditions: Any) -> Any:  # type: ignore[override]
        return self._inner("evolution", z, _conditions, force, z, flow)

    def rates(self, force: Any, z: Any, *, _conditions: Any) -> Any:  # type: ignore[override]
        return self._inner("rates", z, _conditions, force, z)

    def initial_state(self) -> Any:
        return call(self.law, "initial_state", (), {})

    def _exact_step(self, eps: Any, z: Any, *, _conditions: Any) -> Any:  # type: ignore[override]
        strain = self._inner_strain(eps, z, _conditions)
        return self._inner("_exact_step", z, _conditions, strain, z)

    def _inner(self, method: str, z: Any, conditions: dict[str, Any], *arguments: Any) -> Any:
        strain = self._inner_strain(conditions["eps"], z, conditions)
        return call(self.law, method, arguments, conditions | {"eps": strain})


@dataclass(frozen=True)
class Turned(Enclosing):
    """A law whose own axes are among a point's conditions. Its state stays in those axes."""

    @property
    def components(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.law.components)

    def _inner_strain(self, eps: Any, z: Any, conditions: Any) -> Any:
        rows = rotation(self.components, conditions["axes"])
        sums = (sum(Whole(q) * e for q, e in zip(row, eps, strict=True)) for row in rows)
        return shaped(list(map(Whole, sums)))
