"""PETSc's iteration, with the material in its loop."""

from collections.abc import Callable
from typing import Any

import numpy as np
from dolfinx.fem import petsc
from petsc4py import PETSc

from ..support.errors import ConvergenceError
from .ranks import on_any

CODES = vars(PETSc.SNES.ConvergedReason)
REASONS = {code: name for name, code in CODES.items() if name.startswith("DIVERGED")}
REMEDY = "try a smaller increment"


def iterate(problem: Any, update: Callable[[], None]) -> None:
    """Run the problem's own solver, with an ``update`` before each of its residuals."""
    snes, u = problem.solver, problem.u
    vector, (assemble, args, kargs) = snes.getFunction()
    failures: list[Exception] = []
    updated = np.full_like(u.x.array, np.nan)

    def residual(snes: Any, x: Any, b: Any) -> None:
        # An exception that passed through PETSc would leave its vectors locked. An infinite
        # residual ends it well.
        if not failures:
            try:
                if not np.isfinite(x.norm()):
                    raise ConvergenceError(f"PETSc's iteration ran away: {REMEDY}")
                petsc.assign(x, u)
                update()
                updated[:] = u.x.array
            except Exception as error:
                failures.append(error)
        if failures:
            b.set(np.inf)
        else:
            assemble(snes, x, b, *args, **kargs)

    strict = snes.getErrorIfNotConverged()
    snes.setErrorIfNotConverged(False)
    snes.setFunction(residual, vector)
    try:
        problem.solve()
    finally:
        snes.setFunction(assemble, vector, args, kargs)
        snes.setErrorIfNotConverged(strict)
    if failures:
        raise failures[0]
    if (reason := snes.getConvergedReason()) <= 0:
        raise ConvergenceError(
            f"PETSc found no equilibrium in {snes.getIterationNumber()} iterations "
            f"({REASONS.get(reason, reason)}): {REMEDY}"
        )
    if on_any(u.function_space.mesh.comm, not np.array_equal(updated, u.x.array)):
        update()  # some of PETSc's methods end without a residual at their solution
