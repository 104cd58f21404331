"""The options with which ``drive`` and ``fit`` say how to read a test file."""

from collections.abc import Callable

import click

HELP = {
    "--strain COLUMN": (
        "The column of strain or extension: its name, or its number from 1. By default a strain or an extensometer is "
        "preferred, and the crosshead comes last. Time, rates, plastic strain and a controller's signal never count."
    ),
    "--stress COLUMN": "The column of stress or force likewise, or a constant one such as 80MPa.",
    "--time COLUMN": "The column of time, for a law that needs it.",
    "--temperature COLUMN": "The column of temperature, or a constant one such as 600C.",
    "--strain-unit UNIT": "1, %, mm/m or microstrain, in place of the file's.",
    "--area MM2": (
        "In mm², or as 0.2in2, to make a stress of a force. By default the area above the table, else a diameter, or a "
        "width and a thickness, but none after fracture."
    ),
    "--gauge-length MM": (
        "In mm, or as 2in, to make a strain of an extension, and for a law that needs a length. By default from above "
        "the table; for the crosshead, the parallel length."
    ),
    "--engineering": "Convert engineering values to true ones, and cut at necking.",
    "--rows FIRST:LAST": (
        "The rows to use, counted from 1 below the header and with both ends; : takes all. Bad cells outside them do "
        "no harm. By default from the test's start to its end."
    ),
    "--keep-origin": (
        "Do not shift the strain to the origin of the elastic line. A line that misses it by less than its noise, or "
        "2 % of its length, is left alone anyway."
    ),
    "--law-units UNITS": "The parameters', such as MPa,h,K. By default seconds, else the file's.",
    "--sheet NAME": "The sheet of a workbook that has several tables.",
}
PER_COMPONENT = ("--strain", "--stress")
PER_TEST = ("--stress", "--temperature", "--area", "--gauge-length", "--rows")


def file_options(several: bool) -> Callable[[Callable], Callable]:
    """With ``several`` files, the options that describe a specimen can be repeated, once for each."""

    def decorate(command: Callable) -> Callable:
        for usage, text in reversed(HELP.items()):
            name, _, value = usage.partition(" ")
            is_per_test = several and name in PER_TEST
            if is_per_test:
                text += " Give one, or one for each TEST."
            multiple = is_per_test or name in PER_COMPONENT
            add = click.option(name, metavar=value, is_flag=not value, multiple=multiple, help=text)
            command = add(command)
        return command

    return decorate
