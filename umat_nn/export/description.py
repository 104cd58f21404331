"""What an exported file says of its material. All text from a user passes through ``plain``."""

import inspect
import re
import textwrap
import unicodedata
from importlib.metadata import version
from importlib.resources import files
from string import Template

from ..material import Material, engine_of
from ..parameters.fields import all_bounds, contents, parameters
from ..solvers.settings import AUTO

MARK = "Written by umat_nn"
WIDTH = 66  # what a fixed-form comment has room for
ERRORS = {"stress": "stress", "tangent": "tangent", "path_stress": "stress along paths"}
ON_MISS = {
    "fallback": "is redone by return mapping",
    "ignore": "keeps the network's answer",
    "raise": "gets no answer",
}


def filled(template: str, /, **fields: object) -> str:
    """One of the files in ``templates``, with its ``$fields`` filled in."""
    text = files(__package__).joinpath("templates", template).read_text("ascii")
    return Template(text).substitute(fields)


def plain(text: str) -> str:
    """One line of ASCII that means nothing to a compiler, in a comment or a string.

    Greek letters are spelt out.
    """

    def spelt(letter: str) -> str:
        name = unicodedata.name(letter, "")
        return name.split()[-1].lower() if name.startswith("GREEK") else letter

    text = re.sub("[−–—]", "-", " ".join(text.split()))
    if not text.isascii():
        text = "".join(map(spelt, unicodedata.normalize("NFKD", text)))
    text = re.sub(r"[^A-Za-z0-9 _.,:;()\[\]+\-=<>^|%*/]", "", text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=[*/])", " ", text)


def paragraph(text: str) -> list[str]:
    return [*textwrap.wrap(text, WIDTH), ""]


def introduction(material: Material) -> list[str]:
    """The law, the solver and its accuracy."""
    cls = type(material.law)
    summary = inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0]
    for name, _, value in contents(material.law):
        if isinstance(value, str):  # a choice, which is part of the code
            summary += f" Its {name} is {value}."
    solver = _solver(material)
    if material.step_error is not None:
        solver += f" Each step follows a straight path, to {material.step_error:g} of the stress."
    return [*paragraph(f"{plain(cls.__name__)}. {plain(summary)}"), *paragraph(solver)]


def signature() -> list[str]:
    return paragraph(f"{MARK} {version('umat_nn')}. To change it, export again.")


def parameter_rows(material: Material) -> list[str]:
    """Each parameter's name, exported value and bounds."""
    values = parameters(material.law)
    bounds = all_bounds(material.law, values)
    return [f"{plain(name)} = {value!r} ({bounds[name]})" for name, value in values.items()]


def listing(label: str, rows: list[str], first: int) -> list[str]:
    """A paragraph of the rows, each after the ``label`` with its number in it."""
    labels = [label.format(i) for i in range(first, first + len(rows))]
    lines = [f"  {name:<{len(labels[-1])}}  {row}" for name, row in zip(labels, rows, strict=True)]
    return [*lines, ""] if lines else []


def _solver(material: Material) -> str:
    network, solver = engine_of(material).plan.network, engine_of(material).plan.solver
    if not engine_of(material).state_size:
        return "It has no state, and so needs no solver."
    if material.solver == "explicit":
        return "Solver: one explicit step with frozen hardening, whose error grows with the step."
    if network is None or solver is None:
        return "Solver: return mapping, to round-off."
    shapes = " and ".join("-".join(map(str, shape)) for shape in network.design.shapes)
    text = f"Solver: a {network.recipe} network ({shapes})"
    missed = f"is missed, and {ON_MISS[solver.on_miss]}."
    if solver.corrections == AUTO:
        return f"{text}, then Newton's method to round-off. A point where that fails {missed}"
    if solver.corrections:
        text += f", then {solver.corrections} Newton step(s)"
    text += ". Every answer is checked against the law. "
    text += f"One whose estimated relative error exceeds {solver.tolerance:g} {missed}"
    known = {key: error for key, error in network.errors.items() if isinstance(error, float)}
    if errors := [f"{known[key]:.1e} in {name}" for key, name in ERRORS.items() if key in known]:
        text += f" Worst relative errors on held-out points: {', '.join(errors)}."
    return text
