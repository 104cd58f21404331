"""The settings of the network solver."""

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ..networks import Network
from ..support.files import PathLike
from ..support.messages import unknown

AUTO = "auto"
POLICIES = ("fallback", "raise", "ignore")


def is_number(value: Any, kind: type, least: float, most: float = math.inf) -> bool:
    """Whether a setting is a finite number of that kind, within these limits."""
    is_of_kind = isinstance(value, kind) and not isinstance(value, bool)
    return is_of_kind and least <= value <= most and value < math.inf


@dataclass(frozen=True)
class NetworkSolver:
    """Solves with a trained network, and checks each answer against the law's own equations.

    Args:
        network: A ``Network`` or the path of its file; by default the one shipped for the law.
        corrections: Newton steps after the network. With ``"auto"`` they go on, with a line search,
            to the accuracy of return mapping. The default is the network's own: ``"auto"`` if its
            training found it to need corrections, and else 0.
        tolerance: A point is *missed* where the estimated relative error of its step exceeds this;
            with ``"auto"``, where Newton's method does not converge.
        on_miss: ``"fallback"`` redoes missed points by return mapping and warns once, ``"raise"``
            raises a ``MissError``, and ``"ignore"`` keeps the network's answer. They are flagged in
            ``missed`` either way.

    >>> import umat_nn as un
    >>> solver = un.NetworkSolver(corrections=1, on_miss="raise")
    >>> steel = un.Material(un.VocePlasticity(E=2e5, sigma_y0=200, h1=100, h2=10), solver)
    >>> print(un.drive(steel, [0.01]).stress.round(2))
    [208.57]
    """

    network: Network | PathLike | None = None
    corrections: int | str | None = None
    tolerance: float = 1e-4
    on_miss: str = "fallback"

    def __post_init__(self) -> None:
        if isinstance(self.network, str | os.PathLike):
            object.__setattr__(self, "network", Network.load(self.network))
        if not isinstance(self.network, Network | None):
            raise TypeError(
                f"network must be a Network, a path or None, not {type(self.network).__name__}"
            )
        if self.corrections is None and isinstance(self.network, Network):
            object.__setattr__(self, "corrections", self.network.training.get("corrections", 0))
        count = self.corrections
        if count not in (AUTO, None) and not is_number(count, Integral, 0, 100):
            raise ValueError(
                f'corrections must be "auto" or a whole number from 0 to 100, not {count!r}'
            )
        if not is_number(self.tolerance, Real, math.ulp(0)):
            raise ValueError(f"tolerance must be a positive number, not {self.tolerance!r}")
        if self.on_miss not in POLICIES:
            raise ValueError(unknown("on_miss", self.on_miss, POLICIES))
