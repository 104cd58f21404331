"""trusspy's own ``build`` and ``run`` with attached materials.

trusspy has no hook for a material, so some methods are replaced on the instance.
"""

import sys
import warnings
from copy import copy
from functools import partial

import numpy as np
import trusspy
from numpy.typing import NDArray

from ..support.errors import ConvergenceError
from .equilibrium.bars import Bars, Configuration
from .equilibrium.freedom import Freedom
from .equilibrium.stiffness import Assembler
from .following.stepping import Stepper, large_strain
from .model.groups import Assignment, Members, delete_bar
from .model.structure import Structure
from .output.results import commit, note_layout, show

# Slack bars and cables are as stiff as under this strain, so that the matrix is not singular.
LEAST_STRAIN = 1e-10


def install(model: trusspy.Model) -> "Hooks":
    """The model's hooks, which replace its methods when they are first asked for."""
    if not hasattr(model, "_hooks"):
        model._hooks = hooks = Hooks(model)
        model._supports = []
        model.build, model.run = hooks.build, hooks.run
        model.equilibrium, model.stiffness = hooks.equilibrium, hooks.stiffness
        model.Elements.del_element = partial(delete_bar, model.Elements)
        if not model.logfile:
            model.stdout = None  # a stream cannot be copied or pickled
    return model._hooks


def assignments(model: trusspy.Model) -> list[Assignment]:
    """What has been attached to the model, in order."""
    return model._hooks.assignments if hasattr(model, "_hooks") else []


class Hooks:
    """A model's materials, and the methods that stand in for its own, with their signatures."""

    def __init__(self, model: trusspy.Model) -> None:
        self.model = model
        self.assignments: list[Assignment] = []
        self.built: Path | None = None

    @property
    def path(self) -> "Path":
        if self.built is None:
            raise ValueError("call model.build(), and again after truss.attach, solve or trace")
        return self.built

    def build(self) -> None:
        """Check the model, then let trusspy build it."""
        path = Path(self.model)
        path.bars.structure.complete(self.model)
        type(self.model).build(self.model)
        path.write_first(self.model)
        self.built = path

    def run(self) -> None:
        """Let trusspy follow the path. It would store a failed increment, and go on from there."""
        model, path = self.model, self._take_up_edits()
        if not path.bars.structure.forces[path.free.any(axis=1)].any():
            raise ValueError("no force loads the model: add one, or give truss.solve displacements")
        earlier, ends = list(model.Results.R), list(model.Results.step_lpf_end)
        try:
            type(model).run(model)
            path.require_converged()
        except BaseException as error:
            last_of_steps = {result.step: result.lpf for result in path.converged}
            model.Results.R = earlier + path.converged
            model.Results.step_lpf_end = ends + list(last_of_steps.values())
            model.Analysis, self.built = copy(model.Results.R[-1]), None
            if model.logfile:
                sys.stdout = model.stdout
            if not isinstance(error, ConvergenceError):
                raise
            path.doubts.append(
                f"increment {len(model.Results.R)} (load step {path.step}) did not converge: {error}. The results "
                "before it are kept. truss.trace(model, until=...) follows a path through yielding and slack, where "
                "trusspy's own method can stall"
            )
        path.converged = []
        for doubt in path.doubts:
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)

    def equilibrium(
        self,
        Ured: NDArray,
        U0red: NDArray,
        stage: str = "G",
        analysis: trusspy.Analysis | None = None,
        statev_write: bool = False,
    ) -> NDArray | None:
        if stage != "G":
            self.stiffness(Ured, analysis)
            return None
        self.model.Analysis = analysis or self.model.Analysis
        return self.path.residual(self.model.Analysis, Ured, statev_write)

    def stiffness(self, Ured: NDArray, analysis: trusspy.Analysis | None = None) -> NDArray:
        self.model.Analysis = analysis or self.model.Analysis
        return self.path.stiffness(self.model.Analysis, Ured)

    def _take_up_edits(self) -> "Path":
        """Read the model again, since stock trusspy looks up areas and materials as it runs."""
        built, path = self.path, Path(self.model)
        old, again = built.stepper.committed, "since model.build(): call it again"
        if not path.bars.structure.has_layout_of(built.bars.structure):
            raise ValueError(f"nodes, bars or supports have changed {again}")
        if not built.has_moved:
            path.write_first(self.model)
        elif path.bars.rest.state.shape[1] > old.state.shape[1]:
            raise ValueError(f"a material has gained state variables {again}")
        else:
            path.stepper.committed = path.bars.deform(old.displacement, old, path.first.at.load)
        path.bars.structure.complete(self.model)
        self.built = path
        return path


class Path:
    """The bars of a model in one run. Its unknowns are the free displacements, then the factor."""

    def __init__(self, model: trusspy.Model) -> None:
        structure, settings = Structure.read(model), model.Settings
        members = Members(model, assignments(model), settings.nstatev)
        members.require(has_time=False, has_temperature=False)
        self.bars = bars = Bars(structure, members)
        self.free = ~structure.fixed
        if bars.rigid:
            raise ValueError("run() has no rigid support along a direction: use truss.trace")
        nowhere, driven = np.zeros((2, *self.free.shape), dtype=bool)
        if settings.j_fixed and settings.j0 and abs(settings.j0) <= self.free.sum():
            driven.flat[np.flatnonzero(self.free)[abs(settings.j0) - 1]] = True  # it leads the path
        # trusspy has its own iteration. This one starts it, judges stability and steadies slack.
        self.stepper = Stepper(bars, prescribed=nowhere)
        self.first = self.stepper.start(bars.rest.active, driven=driven)
        self.assembler = Assembler(structure.ends, Freedom(nowhere, []).basis, bars.springs)
        self.latest: Configuration | None = None
        self._least_tension = LEAST_STRAIN * (bars.modulus * bars.structure.area).min()
        self.converged: list[trusspy.Analysis] = []
        self.doubts: list[str] = []
        self.step = 0
        self.pending = False  # whether trusspy has tried a displacement since it last accepted one

    @property
    def has_moved(self) -> bool:
        return self.stepper.committed is not self.first.at

    def write_first(self, model: trusspy.Model) -> None:
        """Make the equilibrium under prestress and weight the model's first result."""
        model.Analysis.ExtForces = model.Results.R[0].ExtForces
        for analysis in (model.Analysis, model.Results.R[0]):
            analysis.weight = self.stepper.weight
            commit(analysis, self.first, 0.0)
        note_layout(model, self.bars)

    def require_converged(self) -> None:
        """Raise if trusspy gave up on its last increment."""
        if self.pending:
            raise ConvergenceError("trusspy found no equilibrium")

    def residual(self, analysis: trusspy.Analysis, unknowns: NDArray, accept: bool) -> NDArray:
        """The out-of-balance forces. trusspy accepts an increment by asking once more."""
        factor = unknowns[-1] if len(unknowns) > len(analysis.DOF1) else analysis.lpf
        stepper, at = self.stepper, self._configuration(analysis, unknowns)
        analysis.weight = stepper.weight
        show(analysis, at, factor)
        if accept:
            analysis.U0 = stepper.committed.displacement.copy()
            stepper.commit(at)
            commit(analysis, stepper.report(False, stepper.newton.is_stable(at)), factor)
            self.pending = False
            if not self.doubts and (doubt := large_strain(self.bars, at)):
                self.doubts.append(f"run() {doubt}")
            self.converged.append(copy(analysis))
        return analysis.g[analysis.DOF1]

    def stiffness(self, analysis: trusspy.Analysis, unknowns: NDArray) -> NDArray:
        """The stiffness matrix, dense as trusspy needs it."""
        tangent, at = self.stepper.newton.tangent, self._configuration(analysis, unknowns)
        tangent.solves += 1
        blocks = self.bars.blocks(at) + tangent.steadying(at, self._least_tension)
        rows, columns = self.assembler.rows, self.assembler.columns
        matrix = np.zeros((self.free.size, self.free.size))
        matrix[rows, columns] = matrix[columns, rows] = self.assembler.lower(blocks)
        analysis.K = matrix.reshape(self.free.shape * 2).swapaxes(1, 2)
        analysis.Kred = matrix[analysis.DOF1].take(analysis.DOF1, axis=1)
        return analysis.Kred

    def _configuration(self, analysis: trusspy.Analysis, unknowns: NDArray) -> Configuration:
        """The bars at these unknowns, with one call to the materials however often trusspy asks.

        The committed place is never evaluated again, since round-off would then choose between the
        elastic and the plastic tangent. It keeps the tangent that it converged with, except where a
        new load step may reverse it.
        """
        if analysis.step != self.step:
            self.require_converged()
            self.stepper.committed = self.bars.elastic(self.stepper.committed)
        self.step, self.pending = analysis.step, True
        old, displacement = self.stepper.committed, np.zeros(self.free.shape)
        displacement[self.free] = unknowns[: len(analysis.DOF1)]
        if np.array_equal(displacement, old.displacement):
            return old
        if self.latest is None or not np.array_equal(displacement, self.latest.displacement):
            self.latest = self.bars.deform(displacement, old, old.load)
        return self.latest
