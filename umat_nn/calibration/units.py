"""The units that test files use."""

import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

INCH, POUND_FORCE, KILOGRAM_FORCE = 25.4, 4.4482216152605, 9.80665  # in mm and N
ZERO_CELSIUS = 273.15  # in K

# Any quantity's.
PLAIN = ("-", "--", "–", "1", "abs", "ratio", "none", "unitless", "dimensionless", "fraction")
STRAIN = {
    **dict.fromkeys((*PLAIN, "mm/mm", "m/m", "cm/cm", "in/in", "inch/inch", "мм/мм"), 1.0),
    "strain": 1.0,
    **dict.fromkeys(("%", "pct", "percent", "%strain"), 1e-2),
    **dict.fromkeys(("‰", "permille", "mm/m", "millistrain"), 1e-3),
    **dict.fromkeys(("με", "μe", "ue", "microstrain", "μstrain", "ustrain"), 1e-6),
    **dict.fromkeys(("μm/m", "um/m", "μin/in"), 1e-6),
}
STRESS = {  # in MPa
    **dict.fromkeys(("pa", "n/m2"), 1e-6),
    **dict.fromkeys(("kpa", "kn/m2"), 1e-3),
    **dict.fromkeys(("mpa", "n/mm2", "mn/m2", "мпа", "н/мм2"), 1.0),
    **dict.fromkeys(("gpa", "kn/mm2"), 1e3),
    **dict.fromkeys(("psi", "lbf/in2"), POUND_FORCE / INCH**2),
    "ksi": 1e3 * POUND_FORCE / INCH**2,
    "kgf/mm2": KILOGRAM_FORCE,
    "kn/cm2": 10.0,
}
LENGTH = {  # in mm
    **dict.fromkeys(("mm", "мм", "毫米"), 1.0),
    **dict.fromkeys(("millimeter", "millimeters", "millimetre", "millimetres"), 1.0),
    **dict.fromkeys(("μm", "um", "micron", "microns", "мкм"), 1e-3),
    **dict.fromkeys(("in", "in.", "inch", "inches"), INCH),
    "nm": 1e-6,
    "cm": 10.0,
    "m": 1e3,
}
AREA = {  # in mm²
    **{f"{unit}2": LENGTH[unit] ** 2 for unit in ("mm", "мм", "cm", "m", "in", "in.", "inch")},
    **{f"sq{dot}{unit}": LENGTH[unit] ** 2 for unit in ("mm", "in") for dot in ("", ".")},
}
FORCE = {  # in N
    **dict.fromkeys(("n", "newton", "newtons", "н", "牛"), 1.0),
    **dict.fromkeys(("kn", "кн", "千牛"), 1e3),
    **dict.fromkeys(("lbf", "lb", "lbs"), POUND_FORCE),
    **dict.fromkeys(("kip", "kips", "klbf"), 1e3 * POUND_FORCE),
    **dict.fromkeys(("kgf", "kg", "kp", "кгс"), KILOGRAM_FORCE),
    "tf": 1e3 * KILOGRAM_FORCE,
    "millinewton": 1e-3,
    "cn": 1e-2,
    "dan": 10.0,
    "mn": 1e6,
}
TIME = {  # in s
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "с", "сек", "秒"), 1.0),
    **dict.fromkeys(("ms", "msec"), 1e-3),
    **dict.fromkeys(("μs", "us"), 1e-6),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "мин"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "ч"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
TEMPERATURE = {  # the size of a degree in K, and the reading at 0 °C
    **dict.fromkeys(("°c", "°с", "oc", "c", "degc", "deg.c", "celsius"), (1.0, 0.0)),
    **dict.fromkeys(("k", "°k", "kelvin"), (1.0, ZERO_CELSIUS)),
    **dict.fromkeys(("°f", "of", "f", "degf", "deg.f", "fahrenheit"), (5 / 9, 32.0)),
}
RATES = {"1/s", "%/s", "%/min", "mm/s", "mm/min", "in/min", "mpa/s", "n/s", "kn/s", "hz"}
PERCENT_OR_COMMENT = "%?"  # of "% strain" at the start of a header
KNOWN = {*STRAIN, *STRESS, *LENGTH, *AREA, *FORCE, *TIME, *TEMPERATURE, *RATES}
KINDS: dict[str, Container[str]] = {"stress": STRESS, "time": TIME, "temperature": TEMPERATURE}
# Outside brackets these are more likely part of a name, as in "gap_n" or "Strain 1".
WORDS = {"1", "-", "--", "abs", "ratio", "none", "strain", "in", "min", "of", "us", "second", "day"}
WORDS |= {unit for unit in KNOWN if len(unit) == 1 and unit.isalpha()}
_WIDE = str.maketrans("（）［］【】％：", "()[][]%:")  # as East Asian keyboards type them
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")


def key(unit: str) -> str:
    """One spelling for the tables above: N/mm², N/mm^2 and [n/mm2] are the same."""
    bare = re.sub(r"[\s^*()\[\]{}]", "", unicodedata.normalize("NFKC", unit))
    return "millinewton" if bare == "mN" else bare.casefold()


def split_unit(label: str) -> tuple[str, str]:
    """The name and the unit in a label such as "Stress (MPa)", "stress_MPa" or "% strain"."""
    label = label.translate(_WIDE)
    for found in reversed(list(_BRACKETS.finditer(label))):
        unit = found[0][1:-1].strip()
        is_square = found[0][0] == "[" and key(unit) not in ("true", "eng")
        if key(unit) in KNOWN or "/" in unit or is_square:
            return (label[: found.start()] + label[found.end() :]).strip(), unit
    for found in re.finditer(r"(?<=\S)(?: in |[\s_,/.]+|(?=[%‰]))", label):
        if key(unit := label[found.end() :].strip()) in KNOWN - WORDS:
            return label[: found.start()], unit
    if "%" in label:
        return label.replace("%", " ").strip(), "%"
    return label, ""


@dataclass(frozen=True)
class Units:
    """The units of a file's values or of a law's parameters, each empty if it is not known."""

    stress: str = ""
    time: str = ""
    temperature: str = ""

    @classmethod
    def named(cls, names: str | Iterable[str]) -> "Units":
        """From names such as "MPa,h,K", in any order."""
        found: dict[str, str] = {}
        for name in re.findall(r"[^,\s]+", names) if isinstance(names, str) else names:
            kind = next((kind for kind, table in KINDS.items() if key(name) in table), None)
            if kind is None:
                raise ValueError(f"{name!r} is no unit of stress, time or temperature, like MPa")
            if kind in found:
                raise ValueError(f"{found[kind]} and {name} are both units of {kind}: give one")
            found[kind] = name
        return cls(**found)

    def or_those_of(self, files: Sequence["Units"]) -> "Units":
        """Where a law's unit is not given: seconds, or else the first that the files name."""
        stress = next((own.stress for own in (self, *files) if own.stress), "")
        temperature = next((own.temperature for own in (self, *files) if own.temperature), "")
        return Units(stress, self.time or "s", temperature)


def convert(values: np.ndarray, unit: str, target: str) -> np.ndarray:
    """Stresses, times or temperatures in the ``target`` unit. No unit is as good as any."""
    old, new = key(unit), key(target)
    if old == new or not old or not new:
        return values
    if old in TEMPERATURE and new in TEMPERATURE:
        (old_degree, old_zero), (new_degree, new_zero) = TEMPERATURE[old], TEMPERATURE[new]
        return (values - old_zero) * (old_degree / new_degree) + new_zero
    for table in (STRESS, TIME):
        if old in table and new in table:
            return values * (table[old] / table[new])
    raise ValueError(f"cannot convert values in {unit!r} to {target!r}: save them all in one unit")
