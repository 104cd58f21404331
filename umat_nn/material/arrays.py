"""The arrays that go into a material and come out of it.

Kernels index them unchecked, so they are checked here.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

FLOAT, COUNT, STATUS, FLAG = map(np.dtype, (np.float64, np.int32, np.uint8, bool))
NO_CONDITIONS = np.empty((0, 0))
DEPENDS_ON = {
    "dt": "the strain rate",
    "temperature": "the temperature",
    "length": "the length of its bar or element",
}


@dataclass(frozen=True, eq=False)
class Response:
    """The results at n points, for a law with k strain components, in the units of its parameters.

    Attributes:
        stress: (n,) for a 1D law, else (n, k).
        state: (n, state size).
        tangent: d stress / d strain; (n,) for a 1D law, else (n, k, k).
        energy: The free energy, (n,).
        missed: Where the network's answer failed the check, bool (n,).
        iterations: Newton iterations, int32 (n,); 0 where a point was elastic or the network alone
            answered.

    >>> import umat_nn as un
    >>> steel = un.Material(un.VocePlasticity(E=2e5, sigma_y0=200, h1=0, h2=0, H=5e4))
    >>> response = steel.update([0.0005, 0.006], steel.initial_state(2))
    >>> print(response.stress.round(), response.tangent.round())
    [100. 400.] [200000.  40000.]
    """

    stress: np.ndarray
    state: np.ndarray
    tangent: np.ndarray
    energy: np.ndarray
    missed: np.ndarray
    iterations: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32), kw_only=True)


class Points(NamedTuple):
    """What a kernel reads."""

    strain: np.ndarray
    old: np.ndarray
    conditions: np.ndarray

    def take(self, rows: np.ndarray | list[int]) -> "Points":
        conditions = self.conditions[rows] if self.conditions.size else np.empty((len(rows), 0))
        return Points(self.strain[rows], self.old[rows], conditions)


class Results(NamedTuple):
    """What a kernel writes."""

    stress: np.ndarray
    state: np.ndarray
    tangent: np.ndarray
    energy: np.ndarray
    status: np.ndarray
    iterations: np.ndarray

    @classmethod
    def empty(cls, n: int, stress: tuple, state: tuple, tangent: tuple) -> "Results":
        """With these shapes for a point."""
        arrays = np.empty((n, *stress)), np.empty((n, *state)), np.empty((n, *tangent))
        return cls(*arrays, np.empty(n), np.empty(n, STATUS), np.empty(n, COUNT))

    def response(self) -> Response:
        """Once every status is DONE or MISSED."""
        stress, state, tangent, energy, status, iterations = self
        # A frozen class sets its fields slowly, which a small batch feels.
        response = object.__new__(Response)
        vars(response).update(
            stress=stress,
            state=state,
            tangent=tangent,
            energy=energy,
            missed=status.view(FLAG),
            iterations=iterations,
        )
        return response


def results_in(out: Response, points: Points) -> Results:
    """The arrays of an earlier response, to be written again."""
    if not isinstance(out, Response):
        raise TypeError(f"out must be a Response from an earlier update, not {type(out).__name__}")
    strain, single = points.strain.shape, points.strain.shape[:1]
    layouts = (
        ("stress", strain, FLOAT),
        ("state", points.old.shape, FLOAT),
        ("tangent", strain + strain[1:], FLOAT),
        ("energy", single, FLOAT),
        ("missed", single, FLAG),
        ("iterations", single, COUNT),
    )
    for name, shape, kind in layouts:
        array = getattr(out, name)
        is_usable = isinstance(array, np.ndarray) and array.flags.carray
        if not (is_usable and array.shape == shape and array.dtype == kind):
            raise ValueError(
                f"out.{name} must be a writable, C-ordered {kind} array of the shape {shape}: "
                "pass the response of an earlier update of as many points"
            )
    return Results(
        out.stress, out.state, out.tangent, out.energy, out.missed.view(STATUS), out.iterations
    )


def real_array(name: str, values: ArrayLike) -> np.ndarray:
    """A C-ordered float64 array, copied only if need be."""
    if type(values) is np.ndarray and values.dtype is FLOAT and values.flags.carray:
        return values
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers, with rows of equal length") from None
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return np.require(array, FLOAT, ["C", "A"])


def point_array(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """With a row of that shape for each point."""
    array = real_array(name, values)
    if array.ndim == 0 or array.shape[1:] != shape:
        wanted = str(("n", *shape)).replace("'", "")
        raise ValueError(
            f"{name} must have the shape {wanted} for n points of this law, not {array.shape}"
        )
    return array


def condition_column(law: str, name: str, values: ArrayLike | None, n: int) -> np.ndarray:
    """A condition of a law that needs it: a number, or one for each of n points."""
    if values is None:
        raise ValueError(
            f"{law} depends on {DEPENDS_ON[name]}: give {name}, a number or one for each point"
        )
    column = real_array(name, values)
    if column.shape not in ((), (n,)):
        raise ValueError(f"{name} must be a number or have the shape ({n},), not {column.shape}")
    return column
