"""A network's verdict in plain words, and what to do about it."""

from collections.abc import Mapping
from typing import Any

# Of the peak stress: a network that is further off than this no longer follows the law.
RUNAWAY = 0.5
LEVEL = 0.9  # from this share of return mapping's speed, a short timing cannot tell the two apart
RARE = 1e-3  # so small a share of misses costs less in the fallback than corrections of all points


def is_corrected(errors: Mapping[str, Any]) -> bool:
    """Whether its default is "auto". The paper's networks, which have no predictor, run alone."""
    return "estimate_stress" in errors and errors["missed"] > RARE


def runaway_notice(steps: int) -> str:
    return (
        f"The network runs away: on a path of {steps:,} steps its stress is off by more than {RUNAWAY:.0%} of "
        'the peak. With corrections = 0 and on_miss = "ignore", do not use it for so many steps. Train longer, '
        "or with another seed."
    )


def describe(errors: Mapping[str, Any], goal: float | None = None) -> str:
    """From a network's recorded ``errors``, and the ``goal`` that it was trained for."""
    count, speed = errors["corrections"], errors["speed"]
    once, twice = map(_figure, errors["corrected_stress"])
    rows = {
        "worst stress error": f"{_figure(errors['stress'])} of the peak stress at points, "
        f"{_figure(errors['path_stress'])} along paths",
        "with corrections": f"{once} at points after one, {twice} after two",
        "without the network": f"{_figure(errors.get('estimate_stress'))} at points, by the estimate alone",
        "worst tangent error": f"{_figure(errors['tangent'])} of the elastic stiffness",
        "points missed": f"{100 * errors['missed']:.3g} % at the tolerance {errors['tolerance']:g}",
        "corrections needed": f"more than {len(speed) - 1}" if count is None else str(count),
        "speed": f"{speed[0]:.2g} times return mapping's alone, {speed[1]:.2g} with one correction",
        'with "auto"': f"{errors['auto']['corrections']:.1f} corrections on average, to round-off",
    }
    if "estimate_stress" not in errors:
        del rows["without the network"]
    tried = f"{errors['points']:,} held-out points and {errors['paths']} paths"
    title = f"Network alone against return mapping, on {tried}:"
    table = [f"  {name:<21}{text}" for name, text in rows.items()]
    return "\n".join([title, *table, *_of_goal(errors, goal), *_advice(errors)])


def _figure(value: float | None) -> str:
    return "unbounded" if value is None else f"{value:.1e}"


def _of_goal(errors: Mapping[str, Any], goal: float | None) -> list[str]:
    if goal is None:
        return []
    if all(errors[name] is not None and errors[name] <= goal for name in ("stress", "path_stress")):
        return [f"The goal of {goal:g} is met."]
    remedy = "Narrow the ranges, allow more iterations, or use a correction."
    return [f"The goal of {goal:g} is not met. {remedy}"]


def _advice(errors: Mapping[str, Any]) -> list[str]:
    count, speed, auto = errors["corrections"], errors["speed"], errors["auto"]
    if errors["runaway"]:
        return [runaway_notice(errors["runaway"])]
    best, lines = speed[0], ["The network alone meets the tolerance, and runs so by default."]
    if is_corrected(errors):
        best, lines = auto["speed"], ['The network has corrections = "auto" by default.']
        if auto["missed"]:
            lines.append("Even that leaves misses. Narrow the ranges, or train longer.")
    elif errors["missed"]:
        lines = ["The network runs alone by default, and return mapping redoes what it misses."]
    lines.append(f"It then runs at {best:.2g} times return mapping's speed, on yielding points.")
    # One correction spares the derivative through the network, and a set number the last digits.
    fixed = max(count or 0, 1)
    if count is not None and (ratio := speed[fixed]) > max(best / LEVEL, LEVEL):
        lines.append(f"With corrections = {fixed} it meets the tolerance at {ratio:.2g} times.")
    elif best < LEVEL:
        lines.append('For speed, set solver = "return_mapping".')
    return lines
