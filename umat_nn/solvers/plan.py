"""A law and a solver as a plan: the schemes to try in turn, for ``update``, ``drive`` and the
exporters alike.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..codegen.graphs.graph import maximum, variable
from ..codegen.llvm.cache import compiled
from ..codegen.llvm.kernel import batch_kernel
from ..codegen.llvm.machine import Kernel
from ..codegen.scheme import Assign, Call, Scheme, Statement, Status, When
from ..laws import Law
from ..laws.derive.convex import is_convex
from ..laws.derive.equations import Equations, equations_of, values_of
from ..networks import Network
from ..networks.shelf import network_for
from ..support.messages import unknown
from .explicit import explicit_step
from .fallbacks.apex import apex_return, has_apex
from .fallbacks.bounds import bound_step, closed_bounds
from .fallbacks.continuation import continuation
from .network import can_resume, network_step, resumed_step
from .paper import paper_step
from .results import closed_form
from .return_mapping import projection, return_mapping
from .settings import AUTO, NetworkSolver

SOLVERS = ("network", "return_mapping", "explicit")

# It makes a scheme that calls the given one. Its ``repr`` must tell all that its code depends on.
Wrapper = Callable[[Scheme], Scheme]


@dataclass(frozen=True, init=False)
class Stage:
    """A function that builds a scheme, with what it takes after the equations.

    It is called only when a kernel is not in the cache, or for an export.
    """

    build: Callable[..., Scheme]
    options: tuple

    def __init__(self, build: Callable[..., Scheme], *options: object) -> None:
        vars(self).update(build=build, options=options)

    def __repr__(self) -> str:
        return f"{self.build.__name__}{self.options!r}"

    def scheme(self, equations: Equations) -> Scheme:
        purpose = (inspect.getdoc(self.build) or "").partition("\n")[0]
        scheme = self.build(equations, *self.options)
        return replace(scheme, name=scheme.name or self.build.__name__, purpose=purpose)


_built = lru_cache(maxsize=16)(Stage.scheme)  # each deeper kernel has the stages before it again


@dataclass(frozen=True)
class Plan:
    """A ``network``, if there is one, answers first. Then each of the ``stages`` takes the points
    that are still open.

    Attributes:
        constants: The parameters, the tolerance, the number of corrections, the step error, and a network's scales
            and weights.
        wrappers: From the innermost. They wrap the network and the stages apart, so that neither
            sees the other's answers.
    """

    equations: Equations
    constants: np.ndarray
    stages: tuple[Stage, ...]
    network: Network | None = None
    solver: NetworkSolver | None = None
    wrappers: tuple[Wrapper, ...] = ()

    @property
    def on_miss(self) -> str | None:
        return self.solver.on_miss if self.solver else None

    @property
    def depths(self) -> range:
        """How many of the stages a scheme may have. Most points need only the least."""
        return range(0 if self.network else 1, len(self.stages) + 1)

    def wrapped(self, wrapper: Wrapper) -> "Plan":
        return replace(self, wrappers=(*self.wrappers, wrapper))

    def kernel(self, depth: int, write: Callable[[Scheme], str] = batch_kernel) -> Kernel:
        first = self._network_stage() if self.network else None
        parts = first, self.stages[:depth], bool(self.stages), self.wrappers
        key = f"{write.__name__} {parts} {self.equations.key}"
        return compiled(key, lambda: write(self.scheme(depth)))

    def scheme(self, depth: int) -> Scheme:
        """The whole plan up to that depth. Where its status is FAILED, a deeper one may answer."""
        stages = [_built(stage, self.equations) for stage in self.stages[:depth]]
        exact = [self._wrap(chain(stages, "exact_step"))] if stages else []
        if self.network is None:
            return exact[0]
        network = self._wrap(_built(self._network_stage(), self.equations))
        if not self.stages:
            return network
        if exact and not self.wrappers and can_resume(self.equations, self.network.design):
            missed = network.answer.named("last").state
            exact.insert(0, Stage(resumed_step, missed).scheme(self.equations))
        misses_open = network.relabelled(Status.MISSED, Status.FAILED)
        return chain([misses_open, *exact], "checked_step", least=Status.MISSED)

    def _network_stage(self) -> Stage:
        assert self.network and self.solver
        build = network_step if self.network.recipe == "structured" else paper_step
        count = self.solver.corrections
        return Stage(build, self.network.design, AUTO if count == AUTO else count != 0)

    def _wrap(self, scheme: Scheme) -> Scheme:
        for wrapper in self.wrappers:
            scheme = wrapper(scheme)
        return scheme


def chain(schemes: Sequence[Scheme], name: str, least: Status = Status.DONE) -> Scheme:
    """Each scheme takes what the one before has failed at, and may read its answer as ``last``.

    Their iterations add up. The status of any but the first is at ``least`` that given.
    """
    first, *later = schemes
    if not later:
        return first
    last, spent = first.answer.named("last"), variable("spent")
    steps: list[Statement] = [Call(first, last)]
    for scheme in later:
        merge = {last.iterations: last.iterations + spent, last.status: maximum(last.status, least)}
        remember = Assign({spent: last.iterations})
        has_failed = last.has_status(Status.FAILED)
        steps.append(When(has_failed, [remember, Call(scheme, last), Assign(merge)]))
    purpose = "Each routine takes over where the one before has failed."
    return first.calling(steps, last, name=name, purpose=purpose)


def exact_stages(equations: Equations) -> tuple[Stage, ...]:
    """Return mapping, from the quickest way to the rarest."""
    stages = [Stage(return_mapping), Stage(continuation)]
    if equations.definition.is_simple and has_apex(equations):
        stages.insert(1, Stage(apex_return))
    elif is_convex(equations):
        stages.insert(0, Stage(projection))
    return *stages, *(Stage(bound_step, *which) for which in closed_bounds(equations))


def make_plan(law: Law, solver: str | NetworkSolver, step_error: float = 0.0) -> Plan:
    if not isinstance(solver, NetworkSolver) and solver not in SOLVERS:
        raise ValueError(unknown("solver", solver, SOLVERS) + ", or a NetworkSolver")
    equations, plain = equations_of(law), np.r_[values_of(law), 0, 0, step_error]
    if not equations.old or equations.definition.exact_step:
        return Plan(equations, plain, (Stage(closed_form),))
    if solver == "explicit" and not equations.definition.is_simple:
        raise ValueError(
            f"the explicit solver takes one yield surface and nothing else, and {type(law).__name__} has more: "
            'use solver="return_mapping"'
        )
    if solver == "explicit":
        return Plan(equations, plain, (Stage(explicit_step),))
    if solver == "return_mapping":
        return Plan(equations, plain, exact_stages(equations))

    solver = solver if isinstance(solver, NetworkSolver) else NetworkSolver()
    assert isinstance(solver.network, Network | None)
    network = network_for(law, solver.network)
    solver = replace(solver, network=network)
    settings = solver.tolerance, 0 if solver.corrections == AUTO else solver.corrections, step_error
    constants = np.r_[values_of(law), settings, network.scales, network.flat_weights()]
    stages = exact_stages(equations) if solver.on_miss == "fallback" else ()
    return Plan(equations, constants, stages, network, solver)
