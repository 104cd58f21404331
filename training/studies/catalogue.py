"""Every study. A docstring's first line is what ``--list`` shows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

from umat_nn import Law, Material

from ..paper import tables
from ..paper.options import CHOICES, TERMS
from .along import BEYOND, CYCLES, FOUR, SEVERE, SPATIAL, along, errors
from .lab import Lab, Setup, alone
from .result import Result
from .special import against_converged, by_steps, costs, in_lattice, losses

Study = Callable[[Lab], Result]
STUDIES: dict[str, Study] = {}

DAMAGES = Setup(tables.SOFT_DAMAGE), Setup(tables.DAMAGE)
DAMAGES_3D = Setup(tables.SOFT_DAMAGE_3D), Setup(tables.DAMAGE_3D)
PLASTICITY = Setup(tables.PLASTICITY)
DAMAGE_VIEWS = ("stress", "d", "xi", "energy", "stress/strain")
PLASTIC_VIEWS = ("stress/strain", "stress", "eps_p", "xi", "error")


def study(function: Study) -> Study:
    STUDIES[function.__name__.replace("_", "-")] = function
    return function


def joined(results: Iterable[Result]) -> Result:
    return reduce(add, results)


def scaled(setup: Setup) -> Setup:
    """Not the paper's tables, but what the recipe does for any other law, and with that budget."""
    own = {name: value for name, value in tables.SCALED.items() if name not in ("ranges", "signed")}
    return setup.but(**own, points=tables.BATCHES * tables.SCALED["batch"])


def h2(law: Law) -> str:
    return f"h2 = {vars(law)['h2']:g}"


def variants(lab: Lab, setups: Mapping[str, Setup], steps: int, views: Sequence[str]) -> Result:
    """On the paper's usual path, which leaves the trained range; the table adds half of it, which stays inside."""
    materials = lab.materials(setups)
    return along(materials, BEYOND, steps, views) + replace(along(materials, CYCLES, steps, views), panels=[])


def damage_variants(lab: Lab, option: str, values: Mapping[str, object]) -> Result:
    setups = ({label: base.but(**{option: value}) for label, value in values.items()} for base in DAMAGES)
    return joined(variants(lab, each, 50, DAMAGE_VIEWS) for each in setups)


@study
def damage_loss(lab: Lab) -> Result:
    """Damage: the history of each loss term."""
    return losses({h2(base.law): lab.network(base) for base in DAMAGES})


@study
def damage_paths(lab: Lab) -> Result:
    """Damage: the four loading paths, with their errors."""
    results = []
    for base in DAMAGES:
        reweighted = base.but(weights={"ue": 1e4, "ux": 1e4, "ev": 100, "ky": 1e3})
        stepped = base.but(weights={"ue": 100, "ux": 100, "ev": 10, "ky": 100}, switch="step", collocation="paths")
        setups = {"tables": base, "reweighted": reweighted, "step switch": stepped, "scaled": scaled(base)}
        materials = lab.materials(setups)
        rows = joined(along(materials, loading, 50, ("stress", "error")) for loading in FOUR)
        results.append(replace(rows, panels=[list(column) for column in zip(*rows.panels, strict=True)]))
    return joined(results)


@study
def damage_size(lab: Lab) -> Result:
    """Damage: the number of neurons in a layer."""
    return damage_variants(lab, "hidden", {f"5×{width}": (width,) * 5 for width in (10, 50, 100)})


@study
def damage_activation(lab: Lab) -> Result:
    """Damage: the activation function."""
    return damage_variants(lab, "activation", {name: name for name in CHOICES["activation"]})


@study
def damage_density(lab: Lab) -> Result:
    """Damage: the spacing of the collocation grid."""
    return damage_variants(lab, "spacing", {f"spacing {spacing}": spacing for spacing in (0.1, 0.05, 0.02)})


@study
def damage_3d(lab: Lab) -> Result:
    """Damage: the anisotropic law in 3D, on two paths."""
    views = ("stress s1", "stress s2", "stress n", "d", "error")
    pairs = [lab.materials({"tables": base, "scaled": scaled(base)}) for base in DAMAGES_3D]
    return joined(along(materials, loading, 50, views) for materials in pairs for loading in SPATIAL)


@study
def plasticity_loss(lab: Lab) -> Result:
    """Plasticity: the history of each loss term."""
    return losses({"plasticity": lab.network(PLASTICITY)})


@study
def plasticity_weights(lab: Lab) -> Result:
    """Plasticity: equal against balanced loss weights."""
    equal = PLASTICITY.but(weights=dict.fromkeys(TERMS, 1))
    return variants(lab, {"equal weights": equal, "balanced weights": PLASTICITY}, 100, PLASTIC_VIEWS)


@study
def plasticity_switches(lab: Lab) -> Result:
    """Plasticity: hard against smooth switches, and the sign function as the paper prints it."""
    hard, printed = PLASTICITY.but(switch="relu", sign="exact"), PLASTICITY.but(sign="printed")
    return variants(lab, {"hard": hard, "smooth": PLASTICITY, "smooth, printed sign": printed}, 100, PLASTIC_VIEWS)


@study
def plasticity_steps(lab: Lab) -> Result:
    """Plasticity: the step size, with the differentiated and the analytical tangent."""
    materials = {
        "tables": lab.material(PLASTICITY),
        "tables, analytical tangent": lab.material(PLASTICITY, "analytical"),
        "scaled": lab.material(scaled(PLASTICITY)),
    }
    return joined(along(materials, CYCLES, steps, ("stress/strain", "tangent", "error")) for steps in (10, 50, 80, 200))


@study
def plasticity_data(lab: Lab) -> Result:
    """Plasticity: training on data, on the physics, and on both."""
    materials = lab.materials({loss: PLASTICITY.but(loss=loss) for loss in CHOICES["loss"]})
    return joined(along(materials, loading, 100, PLASTIC_VIEWS) for loading in (BEYOND, CYCLES))


@study
def plasticity_ranges(lab: Lab) -> Result:
    """Plasticity: collocation up to 1 and up to 4, inside and beyond those ranges."""
    wide = Setup(PLASTICITY.law, {"spacing": 0.04}, {"strain": 4, "xi": 4})
    materials = lab.materials({"range 1": PLASTICITY, "range 4": wide, "range 4, scaled": scaled(wide)})
    return joined(along(materials, loading, 100, PLASTIC_VIEWS) for loading in (CYCLES, BEYOND, SEVERE))


@study
def architectures(lab: Lab) -> Result:
    """Plasticity: the architectures A, B and C."""
    materials = lab.materials({name: PLASTICITY.but(architecture=name) for name in CHOICES["architecture"]})
    return along(materials, CYCLES, 50, ("stress/strain", "tangent", "xi", "error"))


@study
def cost(lab: Lab) -> Result:
    """The run time of the explicit step, return mapping and networks, for the 3D damage law with h2 = 1."""
    base = DAMAGES_3D[0]
    materials = {name.replace("_", " "): Material(base.law, name) for name in ("explicit", "return_mapping")}
    for depth, width in ((3, 40), (2, 10)):
        materials[f"{depth}×{width}"] = lab.material(base.but(hidden=(width,) * depth))
        materials[f"{depth}×{width}, analytical tangent"] = lab.material(
            base.but(hidden=(width,) * depth), "analytical"
        )
    materials["structured"] = alone(base.law)
    result = costs(materials, SPATIAL[0])
    for row, material in zip(result.table, materials.values(), strict=True):
        row["worst % of peak, 50 steps"] = float(errors(material, SPATIAL[0], 50).of_peak.max())
    return result


@study
def explicit(lab: Lab) -> Result:
    """The explicit step, return mapping and networks by step size, for the 3D damage law."""

    def solvers(base: Setup) -> dict[str, Material]:
        classical = {"explicit": Material(base.law, "explicit"), "implicit": Material(base.law, "return_mapping")}
        return {**classical, **lab.materials({"tables": base, "scaled": scaled(base)}), "structured": alone(base.law)}

    return joined(against_converged(solvers(base), SPATIAL[0], (20, 200, 2000)) for base in DAMAGES_3D)


@study
def lattice(lab: Lab) -> Result:
    """The lattice truss in trusspy, with networks that are also trained for compression."""
    signed = PLASTICITY.but(signed=True)
    return in_lattice({**lab.materials({"tables": signed, "scaled": scaled(signed)}), "structured": alone(signed.law)})


@study
def drift(lab: Lab) -> Result:
    """Not in the paper: the error against the number of steps, for paper and structured networks."""

    def errors_of(title: str, base: Setup) -> Result:
        materials = {**lab.materials({"tables": base, "scaled": scaled(base)}), "structured": alone(base.law)}
        return by_steps(materials, CYCLES, (10, 100, 1000, 10_000, 100_000), title)

    bases = {"plasticity": PLASTICITY, **{f"damage, {h2(base.law)}": base for base in DAMAGES}}
    result = joined(errors_of(title, base) for title, base in bases.items())
    return replace(result, panels=[[panel for (panel,) in result.panels]])
