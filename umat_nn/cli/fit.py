"""``umat-nn fit``."""

from pathlib import Path
from typing import Any

import click

from ..support.files import check_output
from . import FILE
from .columns import file_options


def _values(_: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> dict:
    values: dict[str, float | None] = {}
    for setting in settings:
        name, equals, number = (part.strip() for part in setting.partition("="))
        if name in values:
            raise click.BadParameter(f"{name} is given twice")
        try:
            values[name] = None if option.name == "fix" and not equals else float(number)
        except ValueError:
            problem = f"{setting!r} is not NAME=VALUE with a plain number, as in E=70000.5"
            raise click.BadParameter(problem) from None
    return values


@click.command("fit", short_help="Fit a law to tensile, cyclic, creep or relaxation tests.")
@click.argument("tests", metavar="TEST...", nargs=-1, required=True, type=FILE)
@click.option(
    "--law",
    default="voce",
    metavar="LAW",
    help="voce, chaboche, cohesive, elastic, viscoelastic, table, your own as my_laws.py:Swift, or a "
    "material file as the form and the start.",
)
@click.option("--out", type=FILE, help="The material file to write.")
@click.option("--plot", type=FILE, help="The picture to draw.  [default: a .png beside --out]")
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME[=VALUE]",
    callback=_values,
    help="Keep a parameter at this value, or at that of the material file.",
)
@click.option(
    "--free", multiple=True, metavar="NAME", help="Fit an optional parameter, such as H, as well."
)
@click.option(
    "--start", multiple=True, metavar="NAME=VALUE", callback=_values, help="Start from this value."
)
@click.option(
    "--table-error",
    type=float,
    metavar="STRESS",
    help="By how much --law table may miss a row.  [default: 0.2 % of the peak, or what the noise needs]",
)
@click.option(
    "--branches",
    type=int,
    help="Of --law viscoelastic.  [default: as many as lower the error by a tenth, and by more than noise would]",
)
@click.option(
    "--follow",
    type=click.Choice(["strain", "stress"]),
    help="What the tests prescribed; the other is fitted.  [default: stress for creep, else strain]",
)
@file_options(several=True)
def command(
    tests: tuple[Path, ...], law: str, out: Path | None, plot: Path | None, **options: Any
) -> None:
    """Fit a law to each TEST, a text or .xlsx file with strain and stress, or with extension and force.

    Prints how each file was read and which rows were left out, the parameters, the RMS error, and whether a shipped
    network covers the result. Tests whose temperatures differ by over 5 degrees give curves or tables.

    E comes from the straight part of the first loading. Unloadings of three rows or more count too, if they begin no
    later than the peak load, are within 15 % of that slope, and the law has no damage. Only a law that then follows
    the tests to within their noise may refine E. Slopes or proof stresses that differ by over 5 % get a warning, and
    so do a test with no straight part, and a law that yields while the test is still far from it.

    Every row counts alike, but a repeated one only once. Errors of strain and of stress count relative to their peaks.
    Standard errors grow where neighbouring errors are correlated, and take no row to be better than 1e-4 of the peak.
    """
    from ..calibration.fit import fit
    from ..calibration.fit.form import files_of
    from ..calibration.picture import check_picture

    inputs = [*tests, *files_of(law)]
    if out:
        check_output(out, *inputs)
        if out.is_file() and out.suffix.lower() != ".toml":
            problem = f"{out} exists and is no .toml file, so it will not be replaced"
            raise ValueError(f"{problem}: choose another --out")
        plot = plot or (None if out.exists() and not out.is_file() else out.with_suffix(".png"))
    if plot:
        check_picture(plot, out, *inputs)

    result = fit(tests, law, **options)
    click.echo(str(result))
    if plot:
        result.plot(plot)
    if out:
        result.save(out)
    if written := " and ".join(str(path) for path in (out, plot) if path):
        click.echo(f"Wrote {written}")
    else:
        click.echo("Nothing was saved: --out writes a material file and a picture.")
