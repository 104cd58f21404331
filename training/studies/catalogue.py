"""Every study. A docstring is what ``--list`` shows: it ends in "(trains)" unless shipped networks suffice."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

from umat_nn import Law, Material

from ..paper import tables
from ..paper.options import CHOICES, TERMS
from .along import BEYOND, CYCLES, FOUR, SEVERE, SPATIAL, along, errors
from .lab import Lab, Setup, alone, shipped
from .result import Result
from .special import against_converged, by_steps, costs, in_lattice, losses

Study = Callable[[Lab], Result]
STUDIES: dict[str, Study] = {}

# What the studies that train start from, and the names of the shipped networks that the others use.
DAMAGES = Setup(tables.SOFT_DAMAGE), Setup(tables.DAMAGE)
DAMAGE_3D = Setup(tables.SOFT_DAMAGE_3D)
PLASTICITY = Setup(tables.PLASTICITY)
SHIPPED_DAMAGES = "damage-h1", "damage-h100"
SHIPPED_DAMAGES_3D = "damage-3d-h1", "damage-3d-h100"

SPATIAL_VIEWS = ("stress s1", "stress s2", "stress n", "d", "error")
STEP_VIEWS = ("stress/strain", "tangent", "error")
STEP_COUNTS = (10, 50, 80, 200)
DAMAGE_VIEWS = ("stress", "d", "xi", "energy", "stress/strain")
PLASTIC_VIEWS = ("stress/strain", "stress", "eps_p", "xi", "error")


def study(function: Study) -> Study:
    STUDIES[function.__name__.replace("_", "-")] = function
    return function


def joined(results: Iterable[Result]) -> Result:
    return reduce(add, results)


def ready(name: str) -> dict[str, Setup]:
    """A law's two shipped networks: by the paper's method, and by the preset for any law."""
    return {"tuned": shipped(name), "scaled": shipped(f"{name}-scaled")}


def presets(base: Setup, names: Sequence[str] = ("tables", "authors")) -> dict[str, Setup]:
    return {name: base.but(preset=name) for name in names}


def with_structured(materials: Mapping[str, Material]) -> dict[str, Material]:
    return {**materials, "structured": alone(next(iter(materials.values())).law)}


def h2(law: Law) -> str:
    return f"h2 = {vars(law)['h2']:g}"


def variants(lab: Lab, setups: Mapping[str, Setup], steps: int, views: Sequence[str]) -> Result:
    """On the paper's usual path, which leaves the trained range; the table adds half of it, which stays inside."""
    materials = lab.materials(setups)
    return along(materials, BEYOND, steps, views) + replace(
        along(materials, CYCLES, steps, views), panels=[]
    )


def damage_variants(lab: Lab, option: str, values: Mapping[str, object]) -> Result:
    setups = (
        {label: base.but(**{option: value}) for label, value in values.items()} for base in DAMAGES
    )
    return joined(variants(lab, each, 50, DAMAGE_VIEWS) for each in setups)


def four_paths(materials: Mapping[str, Material]) -> Result:
    """A row of tractions over a row of errors."""
    rows = joined(along(materials, loading, 50, ("stress", "error")) for loading in FOUR)
    return replace(rows, panels=[list(column) for column in zip(*rows.panels, strict=True)])


@study
def damage_loss(lab: Lab) -> Result:
    """Damage: the history of each loss term."""
    return losses({h2(setup.law): lab.network(setup) for setup in map(shipped, SHIPPED_DAMAGES)})


@study
def damage_paths(lab: Lab) -> Result:
    """Damage: the four loading paths, with their errors."""
    return joined(four_paths(lab.materials(ready(name))) for name in SHIPPED_DAMAGES)


@study
def damage_presets(lab: Lab) -> Result:
    """Damage: the settings of the tables against those of the authors' code, on the four paths (trains)."""
    soft, hard = presets(DAMAGES[0]), presets(DAMAGES[1], ["tables"])  # their code has h2 = 1 alone
    return four_paths(lab.materials(soft)) + four_paths(lab.materials(hard))


@study
def damage_size(lab: Lab) -> Result:
    """Damage: the number of neurons in a layer (trains)."""
    return damage_variants(lab, "hidden", {f"5×{width}": (width,) * 5 for width in (10, 50, 100)})


@study
def damage_activation(lab: Lab) -> Result:
    """Damage: the activation function (trains)."""
    return damage_variants(lab, "activation", {name: name for name in CHOICES["activation"]})


@study
def damage_density(lab: Lab) -> Result:
    """Damage: the spacing of the collocation grid (trains)."""
    return damage_variants(
        lab, "spacing", {f"spacing {spacing}": spacing for spacing in (0.1, 0.05, 0.02)}
    )


@study
def damage_3d(lab: Lab) -> Result:
    """Damage: the anisotropic law in 3D, on two paths."""
    pairs = [lab.materials(ready(name)) for name in SHIPPED_DAMAGES_3D]
    return joined(
        along(materials, loading, 50, SPATIAL_VIEWS) for materials in pairs for loading in SPATIAL
    )


@study
def damage_3d_presets(lab: Lab) -> Result:
    """Damage in 3D: the settings of the tables against those of the authors' code (trains)."""
    materials = lab.materials(presets(DAMAGE_3D))
    return joined(along(materials, loading, 50, SPATIAL_VIEWS) for loading in SPATIAL)


@study
def plasticity_loss(lab: Lab) -> Result:
    """Plasticity: the history of each loss term."""
    return losses({"plasticity": lab.network(shipped("plasticity"))})


@study
def plasticity_paths(lab: Lab) -> Result:
    """Plasticity: a cyclic path within the trained range, and one that leaves it."""
    materials = lab.materials(ready("plasticity"))
    return joined(along(materials, loading, 100, PLASTIC_VIEWS) for loading in (CYCLES, BEYOND))


@study
def plasticity_presets(lab: Lab) -> Result:
    """Plasticity: the settings of the tables against those of the authors' code (trains)."""
    return variants(lab, presets(PLASTICITY), 100, PLASTIC_VIEWS)


@study
def plasticity_weights(lab: Lab) -> Result:
    """Plasticity: equal against balanced loss weights (trains)."""
    equal = PLASTICITY.but(weights=dict.fromkeys(TERMS, 1))
    return variants(
        lab, {"equal weights": equal, "balanced weights": PLASTICITY}, 100, PLASTIC_VIEWS
    )


@study
def plasticity_switches(lab: Lab) -> Result:
    """Plasticity: hard against smooth switches, and the sign function as the paper prints it (trains)."""
    hard, printed = PLASTICITY.but(switch="relu", sign="exact"), PLASTICITY.but(sign="printed")
    return variants(
        lab,
        {"hard": hard, "smooth": PLASTICITY, "smooth, printed sign": printed},
        100,
        PLASTIC_VIEWS,
    )


@study
def plasticity_steps(lab: Lab) -> Result:
    """Plasticity: the step size, with the differentiated and the analytical tangent."""
    materials = lab.materials(ready("plasticity"))
    materials["tuned, analytical tangent"] = lab.material(shipped("plasticity"), "analytical")
    return joined(along(materials, CYCLES, steps, STEP_VIEWS) for steps in STEP_COUNTS)


@study
def plasticity_data(lab: Lab) -> Result:
    """Plasticity: training on data, on the physics, and on both (trains)."""
    materials = lab.materials({loss: PLASTICITY.but(loss=loss) for loss in CHOICES["loss"]})
    return joined(along(materials, loading, 100, PLASTIC_VIEWS) for loading in (BEYOND, CYCLES))


@study
def plasticity_ranges(lab: Lab) -> Result:
    """Plasticity: collocation up to 1 and up to 4, inside and beyond those ranges (trains)."""
    wide = Setup(PLASTICITY.law, {"spacing": 0.04}, {"strain": 4, "eps_p": 4, "xi": 4})
    materials = lab.materials({"range 1": PLASTICITY, "range 4": wide})
    return joined(
        along(materials, loading, 100, PLASTIC_VIEWS) for loading in (CYCLES, BEYOND, SEVERE)
    )


@study
def architectures(lab: Lab) -> Result:
    """Plasticity: the architectures A, B and C (trains)."""
    materials = lab.materials(
        {name: PLASTICITY.but(architecture=name) for name in CHOICES["architecture"]}
    )
    return along(materials, CYCLES, 50, ("stress/strain", "tangent", "xi", "error"))


@study
def cost(lab: Lab) -> Result:
    """The run time of the explicit step, return mapping and networks, for the 3D damage law with h2 = 1 (trains)."""
    networks = {"3×40": shipped("damage-3d-h1"), "2×10": DAMAGE_3D.but(hidden=(10, 10))}
    materials = {
        name.replace("_", " "): Material(DAMAGE_3D.law, name)
        for name in ("explicit", "return_mapping")
    }
    for label, setup in networks.items():
        materials[label] = lab.material(setup)
        materials[f"{label}, analytical tangent"] = lab.material(setup, "analytical")
    materials = with_structured(materials)
    result = costs(materials, SPATIAL[0])
    for row, material in zip(result.table, materials.values(), strict=True):
        row["worst % of peak, 50 steps"] = float(errors(material, SPATIAL[0], 50).of_peak.max())
    return result


@study
def explicit(lab: Lab) -> Result:
    """The explicit step, return mapping and networks by step size, for the 3D damage law."""

    def solvers(name: str) -> dict[str, Material]:
        law = shipped(name).law
        classical = {
            "explicit": Material(law, "explicit"),
            "implicit": Material(law, "return_mapping"),
        }
        return with_structured({**classical, **lab.materials(ready(name))})

    return joined(
        against_converged(solvers(name), SPATIAL[0], (20, 200, 2000)) for name in SHIPPED_DAMAGES_3D
    )


@study
def lattice(lab: Lab) -> Result:
    """The lattice truss in trusspy, with networks that are also trained for compression."""
    return in_lattice(with_structured(lab.materials(ready("plasticity"))))


@study
def drift(lab: Lab) -> Result:
    """Not in the paper: the error against the number of steps, for paper and structured networks."""
    titles = {
        "plasticity": "plasticity",
        **{name: f"damage, {h2(shipped(name).law)}" for name in SHIPPED_DAMAGES},
    }
    result = joined(
        by_steps(
            with_structured(lab.materials(ready(name))),
            CYCLES,
            (10, 100, 1000, 10_000, 100_000),
            title,
        )
        for name, title in titles.items()
    )
    return replace(result, panels=[[panel for (panel,) in result.panels]])
