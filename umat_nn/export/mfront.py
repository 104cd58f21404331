"""The export to MFront's generic interface, which solvers load through MGIS: a layer on the C export."""

import re
from pathlib import Path

from ..codegen.source.routine import wrapped
from ..laws.voigt import SOLID, components_in_words, positions
from ..material import Material, engine_of
from .c import WIDTH, c_files, identifier
from .description import filled, plain
from .status import MEANINGS

# MFront's first external state variable is always the temperature.
CONDITIONS = {"dt": "dt", "temperature": "point->external[0]"}
OWN_VARIABLES = ("missed", "started", *(f"law_strain_{name}" for name in SOLID))


def mfront_files(material: Material, path: Path) -> dict[Path, str]:
    """The source and its header. The behaviour has the file's name."""
    engine, order = engine_of(material), positions(material.law.components, SOLID)
    if order is None:
        raise ValueError(
            f"MFront's interface needs a law with the components {' '.join(SOLID)}, and "
            + components_in_words(material.law)
        )
    if "length" in engine.needs:
        raise ValueError(
            f"{engine.name} needs the length of its element, which MFront's interface does not pass"
        )
    names = [re.sub(r"\W", "_", plain(name)) for name in engine.state_names]
    if len({*names, *OWN_VARIABLES}) < len(names) + len(OWN_VARIABLES):
        names = [f"state{number}_{name}" for number, name in enumerate(names)]
    files, name = c_files(material, path, for_host=True), identifier(path.stem)
    quoted = [f'"{each}",' for each in (*names, *OWN_VARIABLES)]
    conditions = [f"    now[{i}] = {CONDITIONS[need]};\n" for i, need in enumerate(engine.needs)]
    files[path] += filled(
        "mfront.c",
        name=name,
        NAME=name.upper(),
        order=", ".join(map(str, order)),
        variables=wrapped(quoted, WIDTH, "    ", "    "),
        reasons="\n".join(f'    "{plain(why)}",' for _, why in sorted(MEANINGS.items())),
        conditions="".join(conditions),
    )
    return files
