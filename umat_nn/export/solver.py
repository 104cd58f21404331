"""A material's plan as routines, in either language. ``update`` runs them all."""

import re
import sys
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ..codegen.calculus import derivative
from ..codegen.graph import ONE, TRUE, ZERO, Node, finite, substitute, variables
from ..codegen.scheme import ACTIVATIONS, Answer, Assign, Forward, Repeat, Scheme, Status
from ..laws.law import bounds_of
from ..material import Material, engine_of
from .routine import Routine

# The statuses that exports have beyond the kernels' own.
BAD_PARAMETER, REJECTED = len(Status), len(Status) + 1

READS, WRITES = ("params", "strain", "old"), ("stress", "state", "tangent", "energy")
# By the function that builds a scheme: the routine's name and purpose.
PASSES = {
    "structured": ("network_step", "The network's step, its tangent and the check."),
    "paper": ("network_step", "The networks' answer, its tangent and the check."),
    "corrected": ("corrected_step", "Newton steps from the network's state, then the check."),
    "explicit": ("explicit_step", "One step to the yield surface, with the hardening frozen."),
    "return_mapping": ("return_mapping", "Newton's method. A step that fails to shrink the residual is halved."),
}


class Solver:
    """Writes the routines of one material in one language."""

    def __init__(self, material: Material, language: type[Routine]) -> None:
        self.plan, self.equations, self.language = engine_of(material).plan, engine_of(material).equations, language
        law = self.equations.definition
        self.inputs = {
            "params": (self.equations.parameters, _names("p_", law.parameter_names)),
            "strain": (self.equations.strain, _names("strain_", law.cls.components)),
            "old": (self.equations.old, _names("old_", law.state_names)),
        }

    def routines(self) -> list[str]:
        """The source of ``update`` and of all that it calls, each routine before its callers."""
        plan, sources = self.plan, [self._check()]
        for one in [*plan.passes, *[plan.fallback] * (plan.on_miss == "fallback")]:
            scheme = one.scheme()
            for step in scheme.steps:
                if isinstance(step, Forward):
                    sources += [self._activate(step), self.language.dense, self._forward(step, len(scheme.constants))]
            sources.append(self.scheme(*PASSES[one.build.__name__], scheme))
        return [*sources, self._update()]

    def begin(
        self, name: str, purpose: str, reads: Sequence[str], writes: Sequence[str], roots: Iterable[Node]
    ) -> Routine:
        """A routine in which the parameters, the strain and the old state are at hand, if it reads them."""
        routine = self.language(name, purpose, reads, writes, roots)
        for array in filter(self.inputs.get, reads):
            routine.load(array, *self.inputs[array])
        return routine

    def scheme(self, name: str, purpose: str, scheme: Scheme) -> str:
        """A function of ``READS`` that fills ``WRITES`` and gives the status."""
        routine = self.begin(name, purpose, READS, WRITES, scheme.roots())
        settings = list(zip(scheme.constants, self.plan.constants.tolist(), strict=False))
        for node, value in settings[len(self.equations.parameters) :]:
            routine.set(node.value, routine.number(value))
        if scheme.valid is not TRUE:
            with routine.when(routine.text(~scheme.valid)):
                routine.give(str(Status.BAD_INPUT.value))
        if scheme.active is not TRUE:
            with routine.when(routine.text(~scheme.active)):
                _answer(routine, scheme.otherwise)
        routine.load("state", scheme.start)
        for step in scheme.steps:
            if isinstance(step, Assign):
                routine.assign(step)
            elif isinstance(step, Repeat):
                routine.repeat(step)
            else:
                features, outputs = _woven(step.inputs, step.input_rates), _woven(step.outputs, step.output_rates)
                routine.arrays.update(features=len(features), outputs=len(outputs))
                routine.store("features", features)
                routine.call("forward", "features", "outputs")
                routine.load("outputs", outputs)
        _answer(routine, scheme.answer)
        return routine.source()

    def at_rest(self, node: Node) -> Node:
        """A value at zero strain and state."""
        return substitute([node], dict.fromkeys([*self.equations.strain, *self.equations.old], ZERO))[0]

    def _check(self) -> str:
        equations, law = self.equations, self.equations.definition
        sound, huge = [], sys.float_info.max  # infinity has no literal
        for node, name in zip(equations.parameters, law.parameter_names, strict=True):
            bounds = bounds_of(law.cls, name)
            sound.append(bounds._replace(low=max(bounds.low, -huge), high=min(bounds.high, huge)).holds(node))
        sound.append(self.at_rest(equations.yield_value(equations.old)) < 0)
        purpose = (
            "Gives 0, or the number of the first parameter outside its bounds, "
            f"or {len(sound)} if the material would yield at rest."
        )
        routine = self.begin("check", purpose, ["params"], [], sound)
        for number, condition in enumerate(sound, 1):
            with routine.when(routine.text(~condition)):
                routine.give(str(number))
        routine.give("0")
        return routine.source()

    def _activate(self, forward: Forward) -> str:
        x, *rates = nodes = variables("x", 1 + len(forward.input_rates))
        y = ACTIVATIONS[forward.activation](x)
        (slope,) = derivative([y], {x: ONE})
        results = [y, *(slope * rate for rate in rates)]
        purpose = f"The {forward.activation} activation of one neuron's value and rates, in place."
        routine = self.language("activate", purpose, [], ["neuron"], results)
        routine.load("neuron", nodes)
        routine.store("neuron", results)
        return routine.source()

    def _forward(self, forward: Forward, start: int) -> str:
        """The weights begin at ``start`` in the plan's constants."""
        purpose = (
            "The layers. Each value is followed by its rates of change, which give the tangent. "
            "A table has each neuron's bias, then its weights."
        )
        routine = self.language("forward", purpose, ["features"], ["outputs"])
        copies, done = 1 + len(forward.input_rates), 0
        for shape in forward.shapes:
            source = "features"
            for depth, (fan_in, fan_out) in enumerate(pairwise(shape)):
                table, end = f"weights{len(routine.tables) + 1}", start + fan_out * (fan_in + 1)
                routine.tables[table] = self.plan.constants[start:end].tolist()
                hidden = depth < len(shape) - 2
                target = f"hidden{depth % 2 + 1}" if hidden else routine.tail("outputs", done * copies)
                if hidden:
                    routine.arrays[target] = max(routine.arrays.get(target, 0), fan_out * copies)
                routine.call("dense", copies, fan_in, fan_out, int(hidden), table, source, target)
                source, start = target, end
            done += shape[-1]
        return routine.source()

    def _update(self) -> str:
        plan, size = self.plan, len(self.equations.strain)
        state = variables("new", len(self.equations.old))
        results = {"stress": variables("stress", size), "state": state, "tangent": variables("tangent", size**2)}
        results["energy"] = variables("energy", 1)
        dissipation = self.equations.dissipation(state)
        sound = finite([dissipation, *(node for nodes in results.values() for node in nodes)])
        purpose = f"One point. Its results are valid, and finite, if the status is at most {Status.MISSED.value}."
        routine = self.begin("update", purpose, READS, [*WRITES, "dissipation"], [dissipation, sound])
        routine.whole.add("status")
        with routine.when(f"{routine.result('check', 'params')} > 0"):
            routine.give(str(BAD_PARAMETER))
        for one in plan.passes:
            routine.set("status", routine.result(PASSES[one.build.__name__][0], *READS, *WRITES))
        if plan.network and plan.on_miss != "ignore":
            with routine.when(f"status == {Status.MISSED.value}"):
                if plan.on_miss == "raise":
                    routine.give(str(REJECTED))
                else:
                    routine.set("status", routine.result("return_mapping", *READS, *WRITES))
                    with routine.when(f"status == {Status.DONE.value}"):
                        routine.set("status", str(Status.MISSED.value))
        with routine.when(f"status > {Status.MISSED.value}"):
            routine.give("status")
        for array, nodes in results.items():
            routine.known.update({node: routine.element(array, i) for i, node in enumerate(nodes)})
        routine.store("dissipation", [dissipation])
        with routine.when(routine.text(~sound)):
            routine.give(str(Status.FAILED.value))
        routine.give("status")
        return routine.source()


def _answer(routine: Routine, answer: Answer) -> None:
    for array in WRITES:
        routine.store(array, answer.fields()[array])
    routine.give(routine.text(answer.status), real=True)


def _woven(values: list[Node], rates: list[list[Node]]) -> list[Node]:
    """Each value, followed by its rate in each direction."""
    return [node for group in zip(values, *rates, strict=True) for node in group]


def _names(prefix: str, names: Sequence[str]) -> list[str]:
    """The law's own names, after a prefix that no keyword has; none if a language could not tell them apart."""
    usable = {name.lower() for name in names if re.fullmatch(r"\w{1,24}", name, re.ASCII)}
    return [prefix + name for name in names] if len(usable) == len(names) else []
