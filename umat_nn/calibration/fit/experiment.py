"""One uniaxial test, and what a law predicts of it under the control that it had."""

import os
from functools import cached_property
from typing import Any

import numpy as np

from ...material import Material
from ..measurement import STEADY, Measurement
from ..prepare.cycles import filled_in
from ..prepare.elastic import Line, first_loading
from ..prepare.signals import distinct_rows
from ..steps import driven

QUICKLY = 2  # times the rate of strain in a hold: that of the loading before it


class Experiment:
    """A test prescribes one of strain and stress, and the other ``quantity`` is ``measured``.

    ``path`` is all that the specimen went through, and ``logged`` are the test's rows in it.
    """

    def __init__(self, data: Measurement) -> None:
        self.data, self.name = data, os.path.basename(data.name)
        self.strain, self.stress = data.curve
        self.quantity = "strain" if data.followed else "stress"
        self.measured = self.strain if data.followed else self.stress
        self.temperature = 0.0 if data.temperature is None else float(np.median(data.temperature))
        history, logged = filled_in(data)
        self.path = history.loaded_at_once()
        self.logged = logged + len(self.path) - len(history)

    @cached_property
    def elastic_line(self) -> Line | None:
        return first_loading(self.strain, self.stress)

    @property
    def first_conditions(self) -> dict[str, Any]:
        heat = self.data.temperature
        return {"temperature": None if heat is None else heat[0], "length": self.data.length}

    def distinct(self) -> "Experiment":
        """Without the rows that repeat the one before them, which must not count twice."""
        time = [] if self.data.time is None else [self.data.time]
        return Experiment(self.data.rows(distinct_rows(self.strain, self.stress, *time)))

    def thinned(self, most: int) -> "Experiment":
        """At ``most`` about so many rows, with the start and the reversals among them."""
        n = len(self.strain)
        if n <= most:
            return self
        edges = np.unique(np.r_[np.linspace(0, n, most // 2), np.geomspace(1, n, 40)].astype(int))
        prescribed = self.stress if self.data.followed else self.strain
        blocks = zip(edges, np.split(prescribed, edges[1:-1]), strict=False)
        rows = np.unique([(start + b.argmin(), start + b.argmax()) for start, b in blocks])
        return Experiment(self.data.rows(rows))

    def predicted(self, material: Material) -> np.ndarray:
        """The measured quantity at each row."""
        return getattr(driven(material, self.path), self.quantity)[self.logged]


def is_creep(data: Measurement) -> bool:
    """Whether the load is put on quickly and then held, while the strain goes on.

    Steady flow in a tensile test has a level stress too, but the pace of its loading.
    """
    if data.time is None or not data.curve[1].any():
        return False
    if np.ptp(data.curve[1]) == 0:
        return True
    time, strain, stress = (np.r_[0, values] for values in (data.time, *data.curve))
    onset = time[np.argmax(np.abs(stress) > STEADY * np.abs(stress).max())]
    # The first hold must take in the row at a twentieth of the time under load.
    within = int(np.searchsorted(time, onset + (time[-1] - onset) / 20, "right"))
    within = min(within, len(time) - 1)
    share = stress / (stress[within] or np.inf)
    astray = np.flatnonzero(np.r_[np.abs(share - 1) > STEADY, True])
    first, last = astray[astray <= within][-1] + 1, astray[astray > within][0] - 1
    if last <= first or not strain[last]:
        return False
    begun = np.flatnonzero(share[:first] < 1 / 2)[-1]
    loading, creep = strain[first] - strain[begun], strain[last] - strain[first]
    hold = time[last] - time[first]
    is_quick = abs(loading) * hold > QUICKLY * abs(creep) * (time[first] - time[begun])
    goes_on = creep / strain[last] > max(2 * abs(share[last] - share[first]), STEADY / 2)
    return bool(is_quick and goes_on)
