"""The mechanics of all bars at once. As in trusspy, force is stress times undeformed area."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...support.errors import ConvergenceError
from ..model.checks import refuse
from ..model.groups import Answer, Members
from ..model.loading import Load
from ..model.structure import Structure, Support

FAR_STRAIN = 0.1  # beyond any gap or pretension that a law has built in
RIGID = 1e8  # of the stiffest bar; a stiffer spring would add more round-off than motion


@dataclass(frozen=True)
class Origin:
    """All that a step needs to know of the equilibrium that it starts from."""

    load: Load
    state: NDArray  # (bars, largest state size)
    active: NDArray  # (bars,) bool: those that are part of the truss
    peak_force: float  # the largest in any bar so far


@dataclass(frozen=True)
class Configuration(Origin):
    """A truss at one displacement under one load, in equilibrium or not."""

    displacement: NDArray  # (nodes, 3)
    internal: NDArray  # (nodes, 3) the forces that hold the nodes there
    sprung: NDArray | float  # the part of those that the supports' springs take
    direction: NDArray  # (bars, 3)
    strain: NDArray  # (bars,), as are the next three; l/L - 1
    stress: NDArray
    force: NDArray
    tangent: NDArray

    @property
    def material_strain(self) -> NDArray:
        return self.strain + self.load.strain

    @property
    def unbalanced(self) -> NDArray:
        """(nodes, 3): the out-of-balance forces; at a support, the opposite of its reaction."""
        return self.load.forces - self.internal

    @property
    def slack(self) -> NDArray:
        """(bars,) bool: those that carry nothing and resist nothing."""
        return (self.force == 0) & (self.tangent == 0) & self.active


class Bars:
    """Evaluates a structure's bars.

    Attributes:
        rest: The undeformed truss with no load and no prestrain, and its elastic tangent.
        modulus: (bars,) the elastic tangent; of a bar that is slack at rest, once it has engaged.
        cables: (bars,) bool: those that carry no compression.
        rigid: The supports along a direction that do not give way.
        springs: (3 nodes, 3 nodes): the stiffness of the others.
    """

    def __init__(self, structure: Structure, members: Members, temperature: float = np.nan) -> None:
        self.structure, self.members = structure, members
        self._first, self._second = structure.ends.T.copy()
        self._collect = _collecting_matrix(structure)
        self.span = self.difference(structure.coords)
        self.length = norm(self.span)
        self._cable_share = 1.0
        nodal, zero = np.zeros_like(structure.coords), np.zeros_like(self.length)
        load = Load(0.0, nodal, nodal, zero, zero + temperature, 0.0)
        new = Origin(load, members.initial_state, np.ones(len(zero), dtype=bool), 0.0)
        squeezed, when_squeezed, _ = self.frozen(zero - FAR_STRAIN, new, load)
        _, when_pulled, _ = self.frozen(zero + FAR_STRAIN, new, load)
        _, at_rest, _ = self.frozen(zero, new, load)
        self.modulus = np.where(at_rest > 0, at_rest, np.fmax(when_squeezed, when_pulled))
        refuse("bar", structure.bars[~(self.modulus > 0)], "the material has no stiffness")
        self.cables = squeezed == 0
        self.stiffest = (self.modulus * structure.area / self.length).max()
        limit = RIGID * self.stiffest
        self.rigid = [each for each in structure.supports if each.stiffness > limit]
        springs = [each for each in structure.supports if each.stiffness <= limit]
        self.springs = _spring_matrix(springs, structure.coords.size)
        self.rest = self.deform(nodal, new, load, flows=False)

    def deform(
        self, displacement: NDArray, old: Origin, load: Load, flows: bool = True
    ) -> Configuration:
        """Move the nodes and change the load. Unless the material ``flows``, the state stays."""
        direction, strain = self._geometry(displacement)
        respond = self.respond if flows else self.frozen
        stress, tangent, state = respond(strain + load.strain, old, load)
        force, sprung = stress * self.structure.area, self._spring_forces(displacement)
        origin = load, state, old.active, max(old.peak_force, np.abs(force).max())
        of_nodes = displacement, self.nodal(force, direction) + sprung, sprung
        return Configuration(*origin, *of_nodes, direction, strain, stress, force, tangent)

    def respond(
        self, strain: NDArray, old: Origin, load: Load, among: NDArray | None = None
    ) -> Answer:
        """Stress, tangent and new state at the materials' ``strain``, of all or ``among`` a mask."""
        dt, among = load.time - old.load.time, old.active if among is None else among
        stress, tangent, state = self.members.respond(strain, old.state, self._at(load), dt, among)
        if self._cable_share < 1:
            soft = self._cable_share * np.array(self.frozen(strain, old, load)[:2])
            stress, tangent = np.where(self.cables, soft, (stress, tangent))
        if not np.isfinite(stress + tangent).all():
            raise ConvergenceError("a material gave a stress or tangent that is not finite")
        return stress, tangent, state

    def frozen(self, strain: NDArray, old: Origin, load: Load) -> Answer:
        """The same if nothing flows."""
        return self.members.respond(strain, old.state, self._at(load), None, old.active)

    def elastic(self, at: Configuration) -> Configuration:
        """The same configuration with the tangent of unloading."""
        return replace(at, tangent=self.frozen(at.material_strain, at, at.load)[1])

    def with_soft_cables(self, share: float) -> "Bars":
        """The same bars, but cables stay elastic and have only this share of their stiffness."""
        soft = copy(self)
        soft._cable_share = share
        return soft

    def difference(self, values: NDArray) -> NDArray:
        """(bars, 3): the value at each bar's second node, less that at its first."""
        return values.take(self._second, axis=0) - values.take(self._first, axis=0)

    def nodal(self, force: NDArray, direction: NDArray) -> NDArray:
        """(nodes, 3): the sum of the bars' forces at each node."""
        return self._collect @ (force[:, None] * direction)

    def weight(self, active: NDArray) -> NDArray:
        """(nodes, 3): half the weight of each active bar, at each of its ends."""
        volume = self.structure.area * self.length * active
        return abs(self._collect) @ (self.members.weight * volume[:, None] / 2)

    def blocks(self, at: Configuration) -> NDArray:
        """(3, 3, bars): how the force at each bar's end changes as that end moves."""
        along = at.tangent * self.structure.area / self.length
        across = at.force / (self.length * (1 + at.strain))
        return spring_blocks(at.direction, along, across)

    def force_change(self, blocks: NDArray, motion: NDArray) -> NDArray:
        """(nodes, 3): the stiffness matrix times a motion of the nodes."""
        of_bars = self._collect @ (blocks * self.difference(motion).T).sum(axis=1).T
        return of_bars + self._spring_forces(motion)

    def stretching(self, at: Configuration, motion: NDArray) -> NDArray:
        """(bars,): the strain that a small motion adds."""
        return dot(at.direction, self.difference(motion)) / self.length

    def relative_motion(self, motion: NDArray) -> NDArray:
        """(bars,): how far one end of each bar moves against the other, over its length."""
        return norm(self.difference(motion)) / self.length

    def inside_out(self, bar: np.intp) -> ConvergenceError:
        return ConvergenceError(f"bar {self.structure.bars[bar]} passes through zero length")

    def _at(self, load: Load) -> dict[str, NDArray]:
        """All that a material may ask of its host, besides the time."""
        return {"temperature": load.temperature, "length": self.length}

    def _geometry(self, displacement: NDArray) -> tuple[NDArray, NDArray]:
        """The bars' directions, and l/L - 1 in a form that keeps the digits of a small strain."""
        with np.errstate(all="ignore"):
            shift = self.difference(displacement)
            span = self.span + shift
            length = norm(span)
            strain = dot(shift, span + self.span) / (self.length * (length + self.length))
        if not np.isfinite(strain).all():
            raise ConvergenceError("the iteration diverged")
        if not length.all():
            raise self.inside_out(length.argmin())
        return span / length[:, None], strain

    def _spring_forces(self, motion: NDArray) -> NDArray | float:
        return (self.springs @ motion.ravel()).reshape(-1, 3) if len(self.springs.data) else 0.0


def spring_blocks(direction: NDArray, along: NDArray, across: NDArray) -> NDArray:
    """(3, 3, bars): the stiffness of springs, ``along`` their direction and ``across`` it."""
    axes = np.ascontiguousarray(direction.T)
    blocks = axes[:, None] * ((along - across) * axes)
    for axis in range(3):
        blocks[axis, axis] += across
    return blocks


def dot(left: NDArray, right: NDArray) -> NDArray:
    """The scalar products of matching rows."""
    products = left * right
    # Several times as fast as a sum along the short axis.
    return products[:, 0] + products[:, 1] + products[:, 2]


def work(forces: NDArray | float, motion: NDArray) -> float:
    """The sum of all products. NumPy's own starts threads that compete with the factorisation."""
    return (forces * motion).sum()


def norm(vectors: NDArray) -> NDArray:
    """The length of each row."""
    return np.sqrt(dot(vectors, vectors))


def _spring_matrix(springs: list[Support], size: int) -> sparse.csr_array:
    blocks = [each.stiffness * np.outer(each.direction, each.direction) for each in springs]
    first = 3 * np.array([each.node for each in springs], dtype=int)[:, None]
    rows, columns = np.indices((3, 3)).reshape(2, -1)
    places = (first + rows).ravel(), (first + columns).ravel()
    return sparse.csr_array((np.ravel(blocks), places), shape=(size, size))


def _collecting_matrix(structure: Structure) -> sparse.csr_array:
    """(nodes, bars): adds each bar's value at its second node, and subtracts it at its first."""
    count = len(structure.bars)
    signs, columns = np.tile([-1.0, 1.0], count), np.repeat(np.arange(count), 2)
    shape = len(structure.nodes), count
    return sparse.csr_array((signs, (structure.ends.ravel(), columns)), shape=shape)
