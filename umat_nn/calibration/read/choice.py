"""Which columns give the strain, the stress, the time and the temperature.

A name decides, and a unit alone only where no other column could be meant. Rivals of one rank are
a question to the user.
"""

from collections import defaultdict
from collections.abc import Sequence

from . import words
from .columns import called, component_of, kind_by_name, kind_by_unit, kind_of
from .header import Column
from .request import Request

COMPONENTWISE = ("strain", "stress")
SOURCES = {  # the kinds of column from which each can be had
    "strain": ("strain", "length"),
    "stress": ("stress", "force"),
    "time": ("time",),
    "temperature": ("temperature",),
}
BY_WORD, BY_LETTER, BY_OTHER_NAME, UNNAMED = range(4)  # how well a column's name says what it holds
SURE, POSSIBLE, MACHINE = range(3)  # how surely it is the specimen's strain
Rank = tuple[int, ...]  # the lowest is the best


class Choice:
    """The ``columns`` by quantity and component, and the ``problems`` that stand in their way."""

    def __init__(self, columns: Sequence[Column], request: Request) -> None:
        self.offered, self.request = columns, request
        self.columns: dict[tuple[str, str], Column] = {}
        self.problems: list[str] = []
        has_traction = any(column.is_named("^traction") for column in columns)
        has_gap = any(column.is_named(f"^(?:{words.GAP})") for column in columns)
        self.gaps = "n" in request.components or (has_traction and has_gap)  # not a strain
        for quantity in SOURCES:
            is_wanted = quantity in COMPONENTWISE or quantity in request.needs
            if request.names[quantity]:
                self._take(quantity, self._named(quantity))
            elif is_wanted and quantity not in request.held:
                self._take(quantity, self._usual(quantity))
        used = [column for quantity in SOURCES for column in dict.fromkeys(self.of(quantity))]
        if twice := [column for column in used if used.count(column) > 1]:
            self.problems.append(f"column {twice[0]} would be used twice, for different quantities")

    def of(self, quantity: str) -> list[Column]:
        return [column for (own, _), column in self.columns.items() if own == quantity]

    def offers(self, quantity: str) -> list[Column]:
        return [column for column in self.offered if _rank(column, quantity, self.request)]

    def witnesses(self) -> dict[str, Column]:
        """Columns that no law needs, but that show whether the log skips cycles."""
        spare = [column for column in self.offered if column not in self.columns.values()]
        counts = [c for c in spare if c.is_named(words.CYCLE) and kind_of(c) is None]
        clocks = [] if self.of("time") else [c for c in self.offers("time") if c in spare]
        return {name: found[0] for name, found in (("cycle", counts), ("clock", clocks)) if found}

    def _named(self, quantity: str) -> dict[str, list[Column]]:
        found, request = defaultdict(list), self.request
        for component, name in request.names[quantity]:
            if not (matches := called(self.offered, name)):
                self._ask(quantity, f"no column is called {name!r}")
            for column in matches:
                overruled = quantity == "strain" and request.strain_unit is not None
                if kind_by_unit(column) in (None, *SOURCES[quantity]) or overruled:
                    own = _component(column, quantity, request)
                    own = own if own in request.components else request.main
                    found[component or own].append(column)
                else:
                    self._ask(quantity, f"column {column} is no {quantity}, by its unit")
        return found

    def _usual(self, quantity: str) -> dict[str, list[Column]]:
        request, found = self.request, {}
        ranked: dict[str, dict[Column, Rank]] = defaultdict(dict)
        for column in self.offered:
            if rank := _rank(column, quantity, request, self.gaps):
                ranked[_component(column, quantity, request)][column] = rank
        for component in ranked.keys() & request.components:
            ranks = ranked[component]
            best = [column for column in ranks if ranks[column] == min(ranks.values())]
            is_a_guess = quantity == "strain" and has_only_a_unit(best[0], request)
            found[component] = list(ranks) if is_a_guess else best
        # A column without the usual name is only a guess at what a uniaxial test loads.
        main = found.get(request.main) if quantity in COMPONENTWISE else None
        if main and _naming(main[0], quantity, request) > BY_LETTER:
            is_needless = quantity not in request.needs and len(main) > 1
            if len(found) > 1 or is_needless:
                del found[request.main]
        if not found and quantity in request.needs:
            self._ask(quantity, f"no column has a usual name for the {quantity}, or its unit")
        return found

    def _take(self, quantity: str, found: dict[str, list[Column]]) -> None:
        for component in filter(found.__contains__, self.request.components):
            if len(found[component]) == 1:
                self.columns[quantity, component] = found[component][0]
            else:
                rivals = " or ".join(map(str, found[component]))
                self._ask(quantity, f"the {quantity} could be column {rivals}")

    def _ask(self, quantity: str, problem: str) -> None:
        advice, components = f"Give its name or number with --{quantity}", self.request.components
        if quantity in COMPONENTWISE and len(components) > 1:
            advice += f", as COMPONENT=COLUMN for any of {' '.join(components)}"
        if example := {"stress": "80MPa", "temperature": "20C"}.get(quantity):
            advice += f", or a constant such as {example}"
        self.problems.append(f"{problem}. {advice}")


def names_a_history(columns: Sequence[Column], request: Request) -> bool:
    """Whether a header has the column that drives the material, which tells its table."""
    quantity = next((quantity for quantity in SOURCES if quantity in request.needs), "strain")
    if names := request.names[quantity]:
        return any(called(columns, name) for _, name in names)
    # A row of units serves every row above it, so a unit tells only within a column's own label.
    telling = (c for c in columns if c.label != c.name or _naming(c, quantity, request) < UNNAMED)
    return any(_rank(column, quantity, request, gaps=True) for column in telling)


def has_only_a_unit(column: Column, request: Request) -> bool:
    """Whether nothing in a column's name says that it holds a strain or a length."""
    return _naming(column, "strain", request) == UNNAMED and not column.is_named(words.ANY_STRAIN)


def _component(column: Column, quantity: str, request: Request) -> str:
    named = quantity in COMPONENTWISE and component_of(column, quantity, request.components, True)
    return named if named and named != words.MAIN else request.main


def _naming(column: Column, quantity: str, request: Request) -> int:
    if quantity in COMPONENTWISE:
        for letters, naming in ((False, BY_WORD), (True, BY_LETTER)):
            if component_of(column, quantity, request.components, letters):
                return naming
    return BY_OTHER_NAME if kind_by_name(column) in SOURCES[quantity] else UNNAMED


def _rank(column: Column, quantity: str, request: Request, gaps: bool = False) -> Rank | None:
    """How well a column would give a quantity, if it might at all."""
    sources, naming = SOURCES[quantity], _naming(column, quantity, request)
    if kind_by_unit(column) not in (None, *sources) or column.is_named(words.OTHERS):
        return None
    if naming > BY_LETTER and (kind_of(column) not in sources or column.is_named(words.ASIDES)):
        return None
    if quantity not in COMPONENTWISE:
        return naming, not kind_by_unit(column)
    if quantity == "stress":
        # Whoever gives an area wants the force to be used. E is Young's modulus.
        unwanted = (kind_of(column) == "force") != (request.area is not None)
        return None if column.is_named("^e$") else (unwanted, naming)
    if naming == UNNAMED and kind_by_name(column) and kind_by_unit(column) == "strain":
        return None  # such as a load in %
    is_length = kind_of(column) == "length" and not (gaps and column.is_named(words.GAP))
    if column.is_named(words.CROSSHEAD):
        return MACHINE, is_length, naming
    if column.is_named(words.EXTENSOMETER):
        return SURE, is_length, False, naming
    says_strain = naming <= BY_LETTER or (not is_length and column.is_named(words.ANY_STRAIN))
    return (SURE, is_length, is_length, naming) if says_strain else (POSSIBLE,)
