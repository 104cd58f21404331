"""What a column holds, by its unit and its name. Where the two disagree, the unit decides."""

import re
import unicodedata
from collections.abc import Container, Sequence
from dataclasses import replace

from .. import units
from . import words
from .header import Column, plain_words

UNITS: dict[str, Container[str]] = {  # of each kind of column
    "strain": units.STRAIN.keys() - set(units.PLAIN) | {units.PERCENT_OR_COMMENT},
    "length": units.LENGTH,
    "force": units.FORCE,
    **units.KINDS,
    "other": {*units.RATES, *units.AREA},
}
QUALIFIED = f"(?:{words.QUALIFIERS})"


def with_short_unit(column: Column) -> Column:
    """Split off a unit that only the rest of the name shows to be one, as in "time_s"."""
    parts = re.fullmatch(r"(.+?)[\s_,/]+(\w+)", column.name)
    if column.unit or not parts:
        return column
    shorter = replace(column, name=parts[1], unit=parts[2])
    has_a_normal = shorter.is_named(f"{words.STRAIN}|{words.STRESS}|delta|tau")
    if parts[2] == "N" and len(parts[1]) > 1 and not has_a_normal:
        return shorter
    names = words.KINDS.get(kind_by_unit(shorter) or "")
    return shorter if names and shorter.is_named(names) else column


def kind_by_unit(column: Column) -> str | None:
    unit = units.key(column.unit)
    return next((kind for kind, known in UNITS.items() if unit in known), None)


def kind_by_name(column: Column) -> str | None:
    if column.name == "T":
        return "temperature"
    name = re.sub(r"\b(?:de|en) traction", "", plain_words(column.name))  # French for "tensile"
    patterns = {
        "strain": rf"\b{QUALIFIED}?(?:micro)?strain|\b(?:eps|epsilon|ε|gap|opening)(?:\b|\d)",
        "stress": rf"\b{QUALIFIED}?(?:{words.STRESS})(?:{QUALIFIED}|\b|\d)|{words.FOREIGN_STRESS}",
        **words.KINDS,
    }
    return next((kind for kind, pattern in patterns.items() if re.search(pattern, name)), None)


def kind_of(column: Column) -> str | None:
    return kind_by_unit(column) or kind_by_name(column)


def component_of(column: Column, kind: str, components: Sequence[str], letters: bool) -> str | None:
    """The component of strain or stress that a column holds by its usual English name, if any.

    With ``letters``, names such as "e11" or "s_true" count too.
    """
    if column.is_named(rf"{words.OTHERS}|\btime\b"):
        return None
    name, long = plain_words(column.name), words.STRAIN if kind == "strain" else words.STRESS
    known = words.AXES | {own.casefold(): own for own in (*words.AXES.values(), *components)}
    suffix = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    found = re.search(rf"\b{QUALIFIED}?(?:{long}){QUALIFIED}?(?: ?({suffix})|\d?)\b", name)
    # Alone, these more often mean time, travel or something else.
    is_vague = re.fullmatch(f"t|s|g|gamma|tau|delta|t {QUALIFIED}", name)
    if not found and letters and not is_vague:
        short = rf"(?:{QUALIFIED} )?(?:{words.LETTERS[kind]})(?: ?({suffix}))?(?: {QUALIFIED})?"
        found = re.fullmatch(short, name)
    return known.get(found[1], words.MAIN) if found else None


def called(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that a user means by a label, a name or a number from 1."""

    def plain(text: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

    bare, unit = units.split_unit(name)
    for matches in (
        [column for column in columns if plain(column.label) == plain(name)],
        [column for column in columns if plain(column.name) == plain(name)],
        [column for column in columns if str(column.index + 1) == name.strip()],
        [column for column in columns if (plain(column.name), column.unit) == (plain(bare), unit)],
    ):
        if matches and name.strip():
            return matches
    return []
