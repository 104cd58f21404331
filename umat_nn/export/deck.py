"""The opening comment of a UMAT: how to use it, with the lines for each solver's input deck."""

from ..laws.derive.equations import values_of
from ..material import engine_of
from .description import WIDTH, introduction, listing, paragraph, parameter_rows, plain, signature
from .elements import Layout, family_of, is_symmetric
from .status import OF_UPDATE

PER_LINE = 8  # constants on a data line
CALCULIX_MOST = 21  # constants that CalculiX 2.20 has room for
CALCULIX_DIGITS = 20  # characters that it reads of a number


def file_header() -> list[str]:
    """What holds for every material."""
    statuses = ", ".join(f"{each} {each.name.lower().replace('_', ' ')}" for each in OF_UPDATE)
    return [
        *paragraph("A user material for Abaqus/Standard and CalculiX."),
        *signature(),
        *paragraph(
            "In CalculiX the name of the material must begin with ABAQUS, and with ABAQUSNL if a step has NLGEOM. "
            "Only then does the law get true stress and logarithmic strain."
        ),
        *paragraph(
            "In Abaqus, a shell needs *TRANSVERSE SHEAR STIFFNESS, and a reduced element with hourglass modes needs "
            "*HOURGLASS STIFFNESS. A frequency or perturbation step gets the elastic response."
        ),
        *paragraph(
            "An initial stress and an initial STATEV are the starting point. Shear strains are engineering strains. "
            "SSE is the free energy, which includes what hardening stores, and SPD the dissipated energy. "
            "A point without an answer cuts the increment through PNEWDT."
        ),
        *paragraph(f"The routines give a status: {statuses}."),
    ]


def material_header(layout: Layout, name: str) -> list[str]:
    """The description and the decks of one material. Without a name, it serves under any."""
    material, (family, _) = layout.forms[0], family_of(layout.law)
    usage = f"For {family.name}, with the components {' '.join(family.components)}."
    usage += "".join(f" Also for {family_of(form.law)[0].name}." for form in layout.forms[1:])
    if name:
        usage += f" Its name must be {name}, or go on after {name}_."
    else:
        usage += " It serves under any name."
    state = [*map(plain, engine_of(material).state_names)]
    spare = layout.misses - 1 - len(state)
    state += [
        *["where the last increment ended, in other elements"] * spare,
        "the number of increments that the network missed",
        "a mark that the point has started: leave it and the rest at 0",
        *(f"the strain {plain(c)} of the initial stress and state" for c in layout.law.components),
    ]
    lines = [
        "-" * WIDTH,
        *introduction(material),
        *paragraph(f"{usage} In Abaqus:"),
        *_abaqus_deck(layout, name or "MINE"),
        "",
    ]
    if (3, 3) in family.sizes:  # all that CalculiX passes
        lines += [*paragraph("In CalculiX:"), *_calculix_deck(layout, name or "MINE"), ""]
    lines += [*listing("PROPS({})", parameter_rows(material), 1), *listing("STATEV({})", state, 1)]
    if len(layout.forms) > 1:
        lines += paragraph("Where an element lacks a component, its column has the present strain.")
    return lines


def _abaqus_deck(layout: Layout, name: str) -> list[str]:
    values = values_of(layout.law).tolist()
    has_substeps = layout.misses > layout.own + 1
    symmetry = ", UNSYMM" if has_substeps or not is_symmetric(layout.law) else ""
    return _deck(layout, name, f"CONSTANTS={len(values)}{symmetry}", values)


def _calculix_deck(layout: Layout, name: str) -> list[str]:
    """Without constants, the UMAT takes those that were exported."""
    values = values_of(layout.law).tolist()
    if len(values) > CALCULIX_MOST:
        note = f"** CalculiX 2.20 holds {CALCULIX_MOST} constants at most. With none, the exported ones are used."
        return [note, *_deck(layout, f"ABAQUS_{name}", "CONSTANTS=0", [0.0])]
    # CalculiX reads a temperature after the constants. It may be left out, unless it begins a line.
    temperature = [0.0] if len(values) % PER_LINE == 0 else []
    return _deck(layout, f"ABAQUS_{name}", f"CONSTANTS={len(values)}", values + temperature)


def _deck(layout: Layout, name: str, options: str, values: list[float]) -> list[str]:
    numbers = [repr(x) if len(repr(x)) <= CALCULIX_DIGITS else f"{x:.12e}" for x in values]
    rows = [", ".join(numbers[i : i + PER_LINE]) for i in range(0, len(numbers), PER_LINE)]
    head = [f"*MATERIAL, NAME={name}", f"*USER MATERIAL, {options}"]
    return [*head, *rows, "*DEPVAR", str(layout.last)]
