"""``umat-nn export``."""

from pathlib import Path

import click

from ..support.files import check_output
from . import FILE


@click.command("export", short_help="Write a material as C, a UMAT or an MFront behaviour.")
@click.argument("paths", metavar="MATERIAL...", nargs=-1, required=True, type=FILE)
@click.option(
    "--to",
    type=click.Choice(["c", "abaqus", "mfront"]),
    required=True,
    help="C99 with a header, a Fortran UMAT, or that C with MFront's generic interface.",
)
@click.option(
    "--out",
    type=FILE,
    required=True,
    help="The source file to write: NAME.c, which gets NAME.h beside it, or NAME.f or NAME.for.",
)
def command(paths: tuple[Path, ...], to: str, out: Path) -> None:
    """Write the material in the TOML file MATERIAL as source code with no dependencies.

    The code holds the law, the solver that the file names, a network's weights and the check of every answer.
    Its header says how to call it. CalculiX takes the same UMAT as Abaqus/Standard.

    A UMAT may hold several materials. The input deck then calls each by the name of its file: STEEL for steel.toml.
    """
    from ..export import export
    from ..material.file import read_material_file

    files = {path.stem: read_material_file(path) for path in paths}
    if len(files) < len(paths):
        raise ValueError("two of the files have one name, so their materials would too: rename one")
    check_output(out, *paths, *(file.network for file in files.values() if file.network))
    materials = {name: file.material() for name, file in files.items()}
    written = export(materials if len(paths) > 1 else materials[paths[0].stem], out, to)
    click.echo(f"Wrote {' and '.join(map(str, written))}")
