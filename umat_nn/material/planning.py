"""From a law and a solver to the plan of a material, with its wrappers."""

from dataclasses import replace
from numbers import Real

from ..laws import Law
from ..laws.derive.equations import DT, equations_of
from ..laws.library.condensed import Condensed
from ..laws.library.enclosing import Enclosing, Turned
from ..laws.voigt import standard_names
from ..networks.shelf import shipped_network
from ..solvers.plan import Plan, make_plan
from ..solvers.settings import NetworkSolver, is_number
from ..wrappers.axes import Axes
from ..wrappers.condensation import Condensation
from ..wrappers.mixed import MixedControl
from ..wrappers.substeps import Substeps, is_exact


def solid_law(law: Law) -> Law:
    """The law that is solved: of a sheet or a bar that is cut from a solid, the solid's."""
    return solid_law(law.law) if isinstance(law, Enclosing) else law


def turned(law: Law) -> Law:
    """The law with axes of its own. Those of a sheet or a bar are the solid's."""
    if isinstance(law, Condensed):
        return type(law)(turned(law.law))
    if not standard_names(law):
        raise ValueError(
            f"axes are for laws of a solid or a sheet, and {type(law).__name__} has the components "
            + " ".join(law.components)
        )
    return Turned(law)


def default_solver(law: Law) -> str:
    return "network" if shipped_network(solid_law(law)) else "return_mapping"


def check_step_error(step_error: object) -> None:
    if step_error is not None and not is_number(step_error, Real, 1e-9, 0.1):
        raise ValueError(
            f"step_error is a share of the stress from 1e-9 to 0.1, such as 1e-3, not {step_error!r}"
        )


def has_substeps(law: Law, step_error: float | None, is_mixed: bool = False) -> bool:
    """Under a prescribed stress, a viscous strain is not the straight one that an exact step takes."""
    if step_error is None:
        return False
    equations = equations_of(law.law if isinstance(law, Turned) else law)
    return not is_exact(equations) or (is_mixed and DT in equations.conditions)


def plan_of(
    law: Law, solver: str | NetworkSolver, step_error: float | None, free: tuple[int, ...] = ()
) -> Plan:
    """``free`` are the components whose stress ``drive`` prescribes."""
    plan = _enclosed(law, make_plan(solid_law(law), solver, step_error or 0.0))
    equations = equations_of(law)
    if not has_substeps(law, step_error, bool(free)):
        return plan.wrapped(MixedControl(free, equations)) if free else plan
    if not free:
        plan = replace(plan, equations=plan.equations.tracking)
    return plan.wrapped(Substeps(equations, free))


def _enclosed(law: Law, plan: Plan) -> Plan:
    """With a wrapper for each law around the solid's."""
    if isinstance(law, Turned):
        return plan.wrapped(Axes(law.components))
    if isinstance(law, Condensed):
        places, kept = tuple(law.places().values()), len(law.components)
        condensation = Condensation(places[:kept], places[kept:], equations_of(law.law))
        return _enclosed(law.law, plan).wrapped(condensation)
    return plan
