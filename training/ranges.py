"""How far a network must reach: in strain, in state and in the parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from umat_nn.laws import Law
from umat_nn.laws.derive.equations import equations_of, values_of
from umat_nn.laws.derive.scales import TYPICAL_STRAIN, first_yield, initial_state, yield_strain
from umat_nn.parameters.fields import parameters, with_values
from umat_nn.support.messages import unknown

from .checks import is_number, require

DEFAULT_REACH = 50  # yield strains
AT_ONCE = 1e-18  # a strain at first yield below this is none
EXAMPLES = {"dt": "[0.001, 1000]", "temperature": "[20, 600]", "length": "[500, 5000]"}


@dataclass(frozen=True)
class Ranges:
    """The ``ranges`` of a training.

    Attributes:
        strain: The largest size of a strain component; by default 50 times that at first yield.
        step: Its largest change in one step; by default from one end of its range to the other.
        state: The largest size of some state variables.
        parameters: The lowest and highest value of each parameter that varies.
        conditions: The same for those of ``dt``, ``temperature`` and ``length`` that the law needs.
        signed: Whether the strain also takes negative values; the paper's grids leave them out.
    """

    law: Law
    strain: float | None
    step: float | None
    state: dict[str, float]
    parameters: dict[str, tuple[float, float]]
    conditions: dict[str, tuple[float, float]]
    signed: bool = True

    @classmethod
    def read(cls, law: Law, given: Mapping[str, Any]) -> "Ranges":
        equations, own, given = equations_of(law), parameters(law), _dotted(given)
        needs = [each.value for each in equations.conditions]
        conditions = {name: _condition(law, name, given) for name in needs}
        known = ("strain", "step", *needs, *equations.definition.slices, *own)
        sizes, spans = {}, {}
        for name, value in given.items():
            if name not in known:
                raise ValueError(unknown("range", name, known))
            if name in conditions:
                continue
            if name in own:
                spans[name] = _span(name, value)
            else:
                demand = "be the largest size it reaches, a positive number"
                require(is_number(value) and value > 0, f"the range of {name}", demand, value)
                sizes[name] = float(value)
        _check_family(law, spans)
        strain, step = sizes.pop("strain", None), sizes.pop("step", None)
        if strain and strain <= (first := yield_strain(law)):
            problem = f"ends before the law first yields at {first:.3g}"
            raise ValueError(f"the range of strain, {strain:g}, {problem}")
        return cls(law, strain, step, sizes, spans, conditions)

    def record(self) -> dict[str, Any]:
        """For the network file: every parameter, as a value or a range, and the limits."""
        strain = self.strain or f"{DEFAULT_REACH} yield strains"
        if not self.parameters:
            strain = self.reach(values_of(self.law))[1].item()
        limits = {"strain": strain, **({"step": self.step} if self.step else {}), **self.state}
        spans = {name: list(span) for name, span in {**self.conditions, **self.parameters}.items()}
        return {**limits, **parameters(self.law), **spans}

    def varying(self) -> list[int]:
        """The places of the parameters that have a range."""
        return [i for i, name in enumerate(parameters(self.law)) if name in self.parameters]

    def law_with(self, values: np.ndarray) -> Law:
        return with_values(self.law, dict(zip(parameters(self.law), values, strict=True)))

    def sets(self, random: np.random.Generator, count: int) -> np.ndarray:
        """So many sets of parameters, or the law's one if none varies."""
        return self.draw(random, count if self.parameters else 1)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """(count, parameters): evenly in their logarithm where they can be, ends included."""
        values = np.tile(values_of(self.law), (count, 1))
        for i, name in enumerate(parameters(self.law)):
            if name in self.parameters:
                low, high = self.parameters[name]
                values[:, i] = _drawn(random, count, low, high, logarithmic=low > 0)
        return values

    def draw_conditions(self, random: np.random.Generator, count: int) -> np.ndarray:
        """(count, conditions): time steps evenly in their logarithm, and temperatures evenly."""
        columns = [
            _drawn(random, count, *span, logarithmic=name != "temperature")
            for name, span in self.conditions.items()
        ]
        return np.array(columns).reshape(len(columns), count).T

    def reach(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each set of parameters, the strain at first yield and the largest strain."""
        equations = equations_of(self.law)
        axes = np.vstack([np.eye(len(equations.strain)), -np.eye(len(equations.strain))])
        values, rest = np.atleast_2d(values), initial_state(equations, values_of(self.law))
        phi = equations.yield_value(equations.old)
        excess = equations.compute([phi], values, AT_ONCE * axes[0], rest)
        first = np.zeros(len(values))  # where it yields at once, there is nothing to search
        for i in np.flatnonzero(~(excess[:, 0] > 0)):
            first[i] = first_yield(equations, values[i], axes, refinements=2).min()
        if not equations.definition.is_simple:  # it may flow without yielding
            first[np.isinf(first)] = TYPICAL_STRAIN
        if not np.isfinite(first).all():
            raise ValueError("the law may never yield within its parameters' ranges: narrow them")
        first[first < AT_ONCE] = TYPICAL_STRAIN
        return first, np.full_like(first, self.strain) if self.strain else DEFAULT_REACH * first

    def state_limits(self) -> np.ndarray:
        """For each component of the state, its largest size."""
        slices = equations_of(self.law).definition.slices
        sizes = [part.stop - part.start for part in slices.values()]
        return np.repeat([self.state.get(name, np.inf) for name in slices], sizes)


def _drawn(
    random: np.random.Generator, count: int, low: float, high: float, logarithmic: bool
) -> np.ndarray:
    share = random.uniform(-0.1, 1.1, count).clip(0, 1)
    values = low * (high / low) ** share if logarithmic else low + (high - low) * share
    return np.clip(values, low, high)


def _dotted(given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads ``hardening.h1 = …`` as a table within a table."""
    flat = {}
    for name, value in given.items():
        if isinstance(value, Mapping):
            flat.update(_dotted(value, f"{prefix}{name}."))
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _condition(law: Law, name: str, given: Mapping[str, Any]) -> tuple[float, float]:
    if name not in given:
        raise ValueError(
            f"{type(law).__name__} depends on {name}, so its training needs a range for it, in your units: "
            f"{name} = {EXAMPLES[name]}, for example"
        )
    low, high = (float(given[name]),) * 2 if is_number(given[name]) else _span(name, given[name])
    is_usable = name == "temperature" or low > 0  # the others are drawn by their logarithm
    require(is_usable, f"the range of {name}", "start above zero", given[name])
    return low, high


def _span(name: str, value: Any) -> tuple[float, float]:
    is_pair = isinstance(value, tuple | list) and len(value) == 2 and all(map(is_number, value))
    require(is_pair and value[0] < value[1], f"the range of {name}", "be [lowest, highest]", value)
    return float(value[0]), float(value[1])


def _check_family(law: Law, spans: dict[str, tuple[float, float]]) -> None:
    """Raise now, and not in the verdict, unless each end and each pair of ends makes a law."""
    for names in (*combinations(spans, 1), *combinations(spans, 2)):
        for ends in product(*(spans[name] for name in names)):
            corner = dict(zip(names, ends, strict=True))
            try:
                with_values(law, corner)
            except ValueError as error:
                raise ValueError(f"the ranges reach {corner}, where {error}") from None
    for name, (low, high) in spans.items():
        if not low <= (own := parameters(law)[name]) <= high:
            problem = f"outside its range from {low:g} to {high:g}"
            raise ValueError(f"the law has {name} = {own:g}, {problem}")
