"""``umat-nn drive``."""

import csv
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import click

from ..support.files import atomic, check_output
from . import FILE
from .columns import file_options


@click.command("drive", short_help="Run one material point through a history of strain or stress.")
@click.argument("material_file", metavar="MATERIAL", type=FILE)
@click.argument("history_file", metavar="HISTORY", type=FILE)
@click.option("--out", type=FILE, help="The CSV file to write.  [default: standard output]")
@click.option(
    "--plot", type=FILE, help="A picture to draw, with the measured curve if HISTORY has one."
)
@click.option(
    "--compare",
    is_flag=True,
    help="Add return mapping's stress and the error against it; its strain, where only stresses are prescribed.",
)
@click.option(
    "--follow",
    type=click.Choice(["strain", "stress"]),
    help="What is prescribed where HISTORY has both. With stress, every column of stress is.  "
    "[default: strain, or stress if that is a constant]",
)
@click.option(
    "--substeps",
    type=click.IntRange(1, 100_000),
    default=1,
    help="Equal steps from each row to the next. A step_error in MATERIAL chooses them instead, as they are needed.",
)
@file_options(several=False)
def command(
    material_file: Path,
    history_file: Path,
    out: Path | None,
    plot: Path | None,
    compare: bool,
    substeps: int,
    **options: Any,
) -> None:
    """Run the material in the TOML file MATERIAL through the history in HISTORY, a text or .xlsx file.

    Writes a CSV of strain, stress, state, tangent, energy and dissipation. For a multiaxial law, components that
    HISTORY does not give are held at zero stress; name several columns as in --strain 11=axial --strain 12=shear.
    Shear is engineering shear. With --follow stress, components without a stress column keep their strain prescribed:
    --strain axial --stress 22=cell --stress 33=cell --follow stress is a triaxial test.

    The CSV also has time and temperature where they are used, the measured values, and a flag for the network's
    misses. No text from HISTORY enters it, and all remarks go to standard error.
    """
    from ..calibration.drive import results
    from ..calibration.drive.driving import pieces, read_history, remark_on_steps
    from ..material.file import read_material_file
    from ..material.law_tables import sources

    file = read_material_file(material_file)
    law, networks = file.law, [file.network] if file.network else []
    _check_outputs(out, plot, [material_file, history_file, *networks, *sources(law)])
    material = file.material()
    data = read_history(history_file, law, **options)
    for note in data.notes:
        _say(note)
    for doubt in data.doubts:
        _say(f"Warning: {doubt}")
    if held := [c for c in law.components if c not in (*data.strained, *data.followed)]:
        _say(f"Held at zero stress: {' '.join(held)}")

    summary, picture = results.Summary(law), None
    reference = material.with_(solver="return_mapping") if compare else None
    if plot:
        from ..calibration.picture import Picture

        picture = Picture(f"{material_file.name} ({file.solver}), {history_file.name}", data)
    with _opened(out) as stream:
        for number, piece in enumerate(pieces(material, reference, data, substeps)):
            columns = results.table(law, piece)
            if number == 0:
                csv.writer(stream, lineterminator="\n").writerow(columns)
            stream.writelines(results.csv_lines(columns))
            summary.add(piece)
            if picture:
                results.draw(picture, law, piece)
        if plot and picture:
            picture.draw(plot)

    for line in summary.lines(file.solver, substeps, compare):
        _say(line)
    if material.step_error:
        _say(f"Each step was followed to step_error = {material.step_error:g}")
    if remark := remark_on_steps(material, data, piece):
        _say(remark)
    if out or plot:
        _say(f"Wrote {' and '.join(str(path) for path in (out, plot) if path)}")


def _say(remark: str) -> None:
    click.echo(remark, err=True)


def _check_outputs(out: Path | None, plot: Path | None, inputs: list[Path]) -> None:
    if out:
        if out.suffix.lower() in (".xlsx", ".xls"):
            raise ValueError(f"cannot write {out}: the results are CSV, so end its name in .csv")
        check_output(out, *inputs)
    if plot:
        from ..calibration.picture import check_picture

        check_picture(plot, out, *inputs)


@contextmanager
def _opened(out: Path | None) -> Iterator[TextIO]:
    if out is None:
        yield sys.stdout
        sys.stdout.flush()
        return
    with atomic(out) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as stream:
        yield stream
