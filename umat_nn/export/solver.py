"""A material's plan as routines, in either language. ``update`` runs them all."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise

from ..codegen.graphs.graph import ZERO, Node, finite, total, variable
from ..codegen.scheme import Assign, Forward, Scheme, Statement, Status, When, flattened, needs
from ..codegen.source.routine import READS, WRITES, Arrays, Routine
from ..material import Material, engine_of
from ..solvers.plan import Stage
from ..solvers.results import frozen
from .description import filled
from .rules import parameter_rules
from .start import first_strain
from .status import Refusal


class Solver:
    """Writes the routines of one material in one language.

    Args:
        prefix: Begins the names of all routines, where they share a namespace with others.
        label: Follows it in the names of those that a template calls.
        written: The schemes, by name, that a solver with the same parameters has written.
    """

    def __init__(
        self,
        material: Material,
        language: type[Routine],
        prefix: str = "",
        label: str = "",
        written: dict[str, list[Scheme]] | None = None,
    ) -> None:
        self.language, self.prefix, self.label = language, prefix, label
        self.written = {} if written is None else written
        self.engine = engine_of(material)
        self.plan, self.equations = self.engine.plan, self.engine.equations
        self.whole = self.plan.scheme(len(self.plan.stages))
        self.params = {"params": self.equations.parameters}

    def routines(self) -> list[str]:
        """The source of ``initial``, ``update`` and all that it calls, each before its callers."""
        virgin = self.equations.initial + [ZERO] * (len(self.whole.old) - len(self.equations.old))
        purpose = "The state of a virgin point."
        initial = self.formula(f"{self.label}initial", purpose, self.params, {"state": virgin})
        shared = [] if self.written else [self._check(), *self._network()]
        return [initial, *shared, *self._schemes(self.whole), self._update()]

    def host_routines(self) -> list[str]:
        """What a finite element program needs after those: ``frozen``, ``first_strain`` and ``rest``."""
        equations, label = self.equations, self.label
        elastic = replace(Stage(frozen).scheme(equations), name=f"{label}frozen")
        start = replace(first_strain(equations, elastic, self.whole), name=f"{label}first_strain")
        reads = self.params | {"conditions": equations.conditions}
        writes = {"energy": [equations.at_rest(equations.energy(equations.old))]}
        rest = self.formula(f"{label}rest", "The free energy of a virgin point.", reads, writes)
        return [*self._schemes(start), rest]

    def formula(self, name: str, purpose: str, reads: Arrays, writes: Arrays) -> str:
        """A routine that only fills arrays. It may be one that it reads."""
        routine = self._begin(name, purpose, reads, writes, chain(*writes.values()))
        for array, nodes in writes.items():
            routine.store(array, nodes)
        return routine.source()

    def _begin(
        self, name: str, purpose: str, reads: Arrays, writes: Iterable[str], roots: Iterable[Node]
    ) -> Routine:
        equations, law = self.equations, self.equations.definition
        homes = _named(equations.parameters, "p_", law.parameter_names)
        homes |= _named(equations.old, "old_", law.state_names)
        if reads.get("strain") == equations.strain:  # the solid inside a sheet has others
            homes |= _named(equations.strain, "strain_", law.components)
        routine = self.language(self.prefix, name, purpose, reads, writes, roots, homes)
        routine.name_of = self._name_of
        return routine

    def _reads(self, scheme: Scheme) -> Arrays:
        return self.params | {array: getattr(scheme, array) for array in READS[1:]}

    def _name_of(self, scheme: Scheme) -> str:
        """Different schemes of one name get numbers."""
        number = self.written[scheme.name].index(scheme)
        return f"{scheme.name}_{number + 1}" if number else scheme.name

    def _schemes(self, top: Scheme) -> list[str]:
        """Of the scheme and all that it calls, those that have not been written yet."""
        sources = []
        for scheme in top.with_callees():
            if scheme not in (namesakes := self.written.setdefault(scheme.name, [])):
                namesakes.append(scheme)
                sources.append(self._scheme(scheme))
        return sources

    def _scheme(self, scheme: Scheme) -> str:
        """A function of ``READS`` that fills ``WRITES`` and gives the status."""
        name, reads = self._name_of(scheme), self._reads(scheme)
        routine = self._begin(name, scheme.purpose, reads, WRITES, scheme.roots())
        settings = list(zip(scheme.constants, self.plan.constants.tolist(), strict=False))
        for node, value in settings[len(self.equations.parameters) :]:
            routine.set(node.value, routine.number(value))
        routine.run_scheme(scheme)
        return routine.source()

    def _check(self) -> str:
        tests = [rule.test() for rule in parameter_rules(self.equations)]
        purpose = "Gives 0, or the number of the first rule that the parameters break."
        roots = [node for search, is_broken in tests for node in (*needs(search), is_broken)]
        routine = self._begin("check", purpose, self.params, [], roots)
        for number, (search, is_broken) in enumerate(tests, 1):
            routine.run(search)
            routine.give_if(is_broken, number)
        routine.give(0)
        return routine.source()

    def _network(self) -> list[str]:
        for scheme in self.whole.with_callees():
            for step in flattened(scheme.steps):
                if isinstance(step, Forward):
                    dense = filled(self.language.dense, prefix=self.prefix, copies=step.copies)
                    return [self._activate(step), dense, self._forward(step, len(scheme.constants))]
        return []

    def _activate(self, forward: Forward) -> str:
        sums, results = forward.neuron()
        purpose = f"The {forward.activation} activation of one neuron's value and rates, in place."
        return self.formula("activate", purpose, {"neuron": sums}, {"neuron": results})

    def _forward(self, forward: Forward, start: int) -> str:
        """The weights begin at ``start`` in the plan's constants."""
        purpose = (
            "The layers. Each value is followed by its rates of change, which give the tangent. "
            "A table has each neuron's bias, then its weights."
        )
        routine = self._begin("forward", purpose, {"features": []}, ["outputs"], [])
        copies, done = forward.copies, 0
        for shape in forward.shapes:
            source = "features"
            for depth, (fan_in, fan_out) in enumerate(pairwise(shape)):
                table, end = f"weights{len(routine.tables) + 1}", start + fan_out * (fan_in + 1)
                routine.tables[table] = self.plan.constants[start:end].tolist()
                if is_hidden := depth < len(shape) - 2:
                    target = f"hidden{depth % 2 + 1}"
                    routine.arrays[target] = max(routine.arrays.get(target, 0), fan_out * copies)
                else:
                    target = routine.syntax["address"].format(routine.element("outputs", done))
                routine.call("dense", fan_in, fan_out, int(is_hidden), table, source, target)
                source, start = target, end
            done += shape[-1] * copies
        return routine.source()

    def _update(self) -> str:
        results, old = self.whole.answer.named("new"), self.equations.old
        state, status = results.state[: len(old)], results.status
        broken, lost = variable("broken"), variable("lost")
        is_elastic = total(abs(a - b) for a, b in zip(state, old, strict=True)) <= 0
        flow = Assign({lost: self.equations.dissipation(state)})
        steps: list[Statement] = [Assign({lost: ZERO}), When(~is_elastic, [flow])]
        checked = [lost]
        if self.plan.on_miss == "ignore":  # any other answer has passed its scheme's own check
            checked += [node for array in WRITES for node in results.fields()[array]]

        purpose = f"One point. Its results are valid, and finite, if the status is at most {Status.MISSED}."
        reads, writes = self._reads(self.whole), [*WRITES, "dissipation"]
        routine = self._begin(f"{self.label}update", purpose, reads, writes, needs(steps) + checked)
        routine.call("check", "params", result=broken)
        routine.give_if(broken > 0, Refusal.BAD_PARAMETER)
        routine.call(self._name_of(self.whole), *READS, *WRITES, result=status)
        routine.give_if(status > Status.MISSED, status)
        if self.plan.on_miss == "raise":
            routine.give_if(status > Status.DONE, Refusal.REJECTED)
        for array in WRITES:
            routine.load(array, results.fields()[array])
        routine.run(steps)
        routine.store("dissipation", [lost])
        routine.give_if(~finite(checked), Status.FAILED)
        routine.give(status)
        return routine.source()


def _named(nodes: Sequence[Node], prefix: str, names: Sequence[str]) -> dict[Node, str]:
    """The law's own names, after a prefix that no keyword has; none if a language could not tell
    them apart.
    """
    names = [name.replace(".", "_") for name in names]
    usable = {name.lower() for name in names if re.fullmatch(r"\w{1,32}", name, re.ASCII)}
    if len(usable) < len(names):
        return {}
    return {node: prefix + name for node, name in zip(nodes, names, strict=True)}
