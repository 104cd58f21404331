"""A law's methods, called with symbols and checked in the modeller's terms."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ...codegen.graphs.graph import PARAMETER
from ...codegen.graphs.symbols import Magnitude, Sign, pieces, rebuilt
from ...parameters import fields
from ...parameters.bounds import declared, read_bounds
from ...parameters.symbols import TEMPERATURE, Named, no_decisions, shaped, symbols
from ..law import Law
from .fingerprint import fingerprint
from .methods import call


class Surface(NamedTuple):
    """One yield surface. ``evolution`` has, by its place in the state, the flow of each component
    that has an equation of its own.
    """

    yield_function: sp.Expr
    potential: sp.Expr
    evolution: dict[int, sp.Expr]


def has_yield_function(cls: type[Law]) -> bool:
    return cls.yield_function is not Law.yield_function


class Definition:
    """The symbols and expressions of all laws of one form. A class is one with only numbers.

    Attributes:
        symbolic: The law with symbols for its parameters.
        slices: Where each state variable lies in the flat state.
        state_names: A name for each component of the flat state.
        rates, exact_step: By their place in the state, what the methods of these names give for some
            components.
        free: The places of the free variables' components.
        groups: The predictor, the gate, then the features.
        state_bounds: For each component of the state.
    """

    def __init__(self, law: Law | type[Law]) -> None:
        law = object.__new__(law) if isinstance(law, type) else law
        self.cls, self.name = type(law), type(law).__name__
        self.parameter_names = tuple(fields.parameters(law))
        self.parameters = symbols(PARAMETER, len(self.parameter_names))
        by_name = dict(zip(self.parameter_names, self.parameters, strict=True))
        self._plain = fields.with_symbols(law, by_name)
        self.symbolic = fields.with_expressions(self._plain)
        with no_decisions():
            self._read_names()
            self._read_equations()

    def _read_names(self) -> None:
        self.components, self.slices = self._components(), self._layout()
        self.state_names = tuple(self._state_names())
        self.strain = symbols("strain", len(self.components))
        self.state = symbols("state", len(self.state_names))
        self.forces = symbols("force", len(self.state))
        self.flows = symbols("flow", len(self.state))
        self.overstress = sp.Symbol("overstress", real=True)
        scalars, axes = (TEMPERATURE, *sp.symbols("length rate dt", real=True)), symbols("axes", 9)
        self.conditions = {x.name: x for x in scalars} | {"eps": shaped(self.strain), "axes": axes}
        self._offered = {*self.parameters, *self.strain, *self.state, *self.forces, *self.flows}
        self._offered |= {self.overstress, *scalars, *axes}

    def _read_equations(self) -> None:
        law = self.symbolic
        self.fixed_direction = bool(law.fixed_direction) and law._is_current("fixed_direction")
        self.exact_recovery = bool(law._exact_recovery)
        eps, z, force = shaped(self.strain), self._named(self.state), self._named(self.forces)
        self.energy = self._scalar("free_energy", self._call("free_energy", eps, z))
        self.rates = self._by_component("rates", self._call("rates", force, z))
        self.free = self._free()
        exact = self._call("_exact_step", eps, z)
        self.exact_step = self._by_component("_exact_step", exact[0]) if exact else {}
        self.exact_dissipation = exact[1] if exact else None
        self.surfaces = self._surfaces(force, z)
        self.initial = self._initial()
        self.groups = self._groups(force, z)
        self.reduction = self._call("_reduction", eps, z)
        self.state_bounds = [
            read_bounds(law, name) for name, part in self.slices.items() for _ in self.state[part]
        ]
        self.requirements = list(self._requirements())

    @cached_property
    def fingerprint(self) -> str:
        """Names the equations in network files."""
        return fingerprint(self)

    @property
    def is_simple(self) -> bool:
        """Whether one surface alone moves the state."""
        return len(self.surfaces) == 1 and not self.rates and not self.free

    def _requirements(self) -> Iterator[tuple[Any, str]]:
        """What the parameters must meet beyond bounds that are numbers, with each rule in words."""
        named = fields.all_bounds(self._plain, self.parameter_names).items()
        for (name, bounds), symbol in zip(named, self.parameters, strict=True):
            if not (isinstance(bounds.low, float) and isinstance(bounds.high, float)):
                yield bounds.holds(symbol), f"{name} must lie within its bounds"
        curves = fields.curves_of(self._plain)
        others = [(name, value) for name, _, value in fields.contents(self.symbolic)]
        temperatures = fields.knots(curves.values())
        for name, owner in [(self.name, self.symbolic), *others, *curves.items()]:
            if not isinstance(owner, fields.Parametrised):
                continue
            for holds, rule in owner._requirements():
                if TEMPERATURE in pieces(holds := sp.S(holds)):
                    holds = sp.And(*(rebuilt(holds, {TEMPERATURE: t}) for t in temperatures))
                yield holds, f"{name}: {rule}"

    def _components(self) -> tuple[str, ...]:
        names = self.symbolic.components
        is_sequence = isinstance(names, tuple | list) and len(names) > 0
        if not (is_sequence and all(isinstance(name, str) for name in names)):
            raise TypeError(
                f'{self.name}.components must name the strain\'s components, such as ("11", "22", "12")'
            )
        return tuple(names)

    def _layout(self) -> dict[str, slice]:
        state, own = self.symbolic.state, fields.parameter_names(self.cls)
        is_forgotten = self.cls.state is Law.state and has_yield_function(self.cls) and not state
        if not isinstance(state, tuple | list | Mapping) or "state" in own or is_forgotten:
            raise TypeError(
                f'{self.name} must name its state variables, with no annotation: state = ("eps_p", "xi"), '
                'or with their sizes: state = {"eps_p": 6, "xi": 1}'
            )
        slices: dict[str, slice] = {}
        start = 0
        for name in state:
            size = state[name] if isinstance(state, Mapping) else 1
            if not (isinstance(name, str) and name.isidentifier()) or name in (*slices, *own):
                raise ValueError(
                    f"{self.name}.state: {name!r} must be a plain name that nothing else in the law has"
                )
            if not isinstance(size, int) or size < 1:
                raise ValueError(
                    f"{self.name}.state: the size of {name} must be a whole number from 1, not {size!r}"
                )
            slices[name] = slice(start, start + size)
            start += size
        for name in declared(self.symbolic):
            if name not in (*slices, *own):
                raise ValueError(
                    f"{self.name}.bounds names {name!r}, which is no parameter and no state variable"
                )
        return slices

    def _state_names(self) -> Iterator[str]:
        for name, part in self.slices.items():
            size = part.stop - part.start
            suffixes = self.components if size == len(self.components) else range(1, size + 1)
            yield from [name] if size == 1 else (f"{name}_{suffix}" for suffix in suffixes)

    def _named(self, components: list[sp.Symbol]) -> Named:
        by_name = {name: shaped(components[part]) for name, part in self.slices.items()}
        return Named(self.name, by_name)

    def _free(self) -> list[int]:
        names = self.symbolic.free
        # A law may have its own use for the name.
        if "free" in fields.parameter_names(self.cls) or callable(names):
            return []
        if not isinstance(names, tuple | list) or not all(name in self.slices for name in names):
            raise ValueError(
                f'{self.name}.free must name some of its state variables, such as ("w",), not {names!r}'
            )
        places = [j for name in names for j in range(len(self.state))[self.slices[name]]]
        if both := [j for j in places if j in self.rates]:
            raise ValueError(
                f"{self.name}: {self.state_names[both[0]]} is free, and so cannot have a rate"
            )
        return places

    def _surfaces(self, force: Named, z: Named) -> list[Surface]:
        is_optional = self.rates or self.free
        if not self.slices or (is_optional and not has_yield_function(self.cls)):
            return []
        excesses = self._call("yield_function", force, z)
        potentials = self._call("flow_potential", force, z)
        evolutions = self._call("evolution", force, z, self._named(self.flows))
        if not isinstance(excesses, tuple | list):
            excesses, potentials, evolutions = [excesses], [potentials], [evolutions]
        potentials = self._for_each(len(excesses), "flow_potential", potentials, None)
        evolutions = self._for_each(len(excesses), "evolution", evolutions, {})

        surfaces = []
        for excess, potential, evolution in zip(excesses, potentials, evolutions, strict=True):
            excess = self._scalar("yield_function", excess)
            potential = excess if potential is None else self._scalar("flow_potential", potential)
            surfaces.append(Surface(excess, potential, self._by_component("evolution", evolution)))
        return surfaces

    def _for_each(self, count: int, method: str, given: Any, nothing: Any) -> Sequence[Any]:
        if given is None or (isinstance(given, Mapping) and not given):
            return [nothing] * count
        if not isinstance(given, tuple | list) or len(given) != count:
            raise TypeError(
                f"{self.name}.{method} must return a list with an entry for each of the {count} yield functions"
            )
        return given

    def _initial(self) -> list[sp.Expr]:
        given = self._by_component("initial_state", self._call("initial_state"))
        if pieces(*given.values()) & (self._offered - set(self.parameters)):
            raise ValueError(
                f"{self.name}.initial_state may use plain parameters only: no Curve, temperature, length or strain"
            )
        return [given.get(j, sp.S.Zero) for j in range(len(self.state))]

    def _groups(self, force: Named, z: Named) -> list[sp.Expr]:
        match self._call("groups", self.overstress, force, z):
            case None:
                return []
            case (predictor, gate, (*features,)):
                return [self._scalar("groups", value) for value in (predictor, gate, *features)]
        raise TypeError(f"{self.name}.groups must return (predictor, gate, list of features)")

    def _by_component(self, method: str, given: Any) -> dict[int, sp.Expr]:
        """What a method has given for some variables, by each component's place in the state."""
        found = {}
        if not isinstance(given, Mapping):
            raise TypeError(
                f'{self.name}.{method} must return a mapping by state variable, such as {{"xi": 1}}'
            )
        for name, value in given.items():
            if name not in self.slices:
                raise ValueError(
                    f"{self.name}.{method} names {name!r}; the state has {', '.join(self.slices)}"
                )
            places = range(self.slices[name].start, self.slices[name].stop)
            values = list(value) if isinstance(value, tuple | list | sp.MatrixBase) else [value]
            if len(values) != len(places):
                raise ValueError(
                    f"{self.name}.{method} gives {len(values)} values for {name}, which has {len(places)}"
                )
            for j, each in zip(places, values, strict=True):
                found[j] = self._scalar(method, each)
        if circular := pieces(*found.values()) & {self.flows[j] for j in found}:
            name = next(self.state_names[j] for j in found if self.flows[j] in circular)
            raise ValueError(
                f"{self.name}.{method} uses flow.{name}, which it defines itself: write that out instead"
            )
        return found

    def _call(self, name: str, *arguments: Any) -> Any:
        return call(self.symbolic, name, arguments, self.conditions)

    def _scalar(self, method: str, value: Any) -> sp.Expr:
        if getattr(value, "shape", None) in ((1, 1), (1,)):
            value = value[0]
        is_matrix = getattr(value, "is_Matrix", False)
        if isinstance(value, bool) or not isinstance(value, sp.Expr | int | float) or is_matrix:
            raise TypeError(
                f"{self.name}.{method} must return one scalar expression, not {type(value).__name__}"
            )
        if strangers := {each for each in pieces(sp.S(value)) if each.is_Symbol} - self._offered:
            names = ", ".join(sorted(map(str, strangers)))
            raise ValueError(
                f"{self.name}.{method} uses the symbol {names}: make it a parameter, a field of the class"
            )
        return rebuilt(sp.S(value), {sp.Abs: Magnitude, sp.sign: Sign})
