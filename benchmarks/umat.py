"""The exported UMAT against a hand-written one, for J2 plasticity: ``python -m benchmarks.umat``.

It needs gfortran.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import umat_nn as un
from umat_nn.export import export
from umat_nn.laws.derive.equations import values_of

from .timing import in_turns, spread

LAW = un.J2Plasticity(E=206_900, nu=0.3, sigma_y0=450, h1=265, h2=16.93, H=129.24)
SOURCES = Path(__file__).with_name("umat_sources")
# The points fit in the cache, so that memory hides no difference.
POINTS, SWEEPS, REPEATS = 1000, 100, 15
STATEV = 15


def compiled(source: Path, folder: Path) -> Callable[..., None]:
    """The host's loop over points, with this UMAT."""
    library = folder / f"{source.stem}.so"
    # Calls as in a program.
    flags = ["-O2", "-shared", "-fPIC", "-fno-semantic-interposition", "-Wl,-Bsymbolic"]
    subprocess.run(["gfortran", *flags, SOURCES / "host.f90", source, "-o", library], check=True)
    return ctypes.CDLL(str(library)).sweep


def points(yielding: bool) -> list[np.ndarray]:
    """STRAN, DSTRAN and STATEV of points beyond yield, which go on in about that direction or
    unload.
    """
    random, material = np.random.default_rng(0), un.Material(LAW, "return_mapping")
    before = 0.004 * random.normal(size=(POINTS, 6))
    statev = np.zeros((POINTS, STATEV))
    statev[:, :7] = material.update(before, material.initial_state(POINTS)).state
    onward = random.uniform(0.05, 1, (POINTS, 1)) * before * random.uniform(0.8, 1.2, before.shape)
    return [before, onward if yielding else -0.01 * before, statev]


def sweeps(host: Callable[..., None], *arrays: np.ndarray) -> None:
    pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]
    for _ in range(SWEEPS):
        host(POINTS, *pointers)


def race(hosts: dict[str, Callable[..., None]], yielding: bool) -> None:
    """Each UMAT's time over the first one's, from runs that take turns."""
    inputs = [values_of(LAW), *points(yielding)]
    results = {name: [np.zeros((POINTS, size)) for size in (6, STATEV, 36, 2)] for name in hosts}
    first = next(iter(hosts))
    hosts_with_arrays = [partial(sweeps, hosts[name], *inputs, *results[name]) for name in hosts]
    sweeps(hosts["return_mapping"], *inputs, *results["return_mapping"])
    # The points have started, as after any increment.
    inputs[-1][:, 8:] = results["return_mapping"][1][:, 8:]
    seconds = in_turns(hosts_with_arrays, REPEATS)

    print(f"{'yielding' if yielding else 'elastic'} points")
    for name, column in zip(hosts, seconds, strict=True):
        for found, expected in zip(results[name], results[first], strict=True):
            np.testing.assert_allclose(
                found[:, :8], expected[:, :8], atol=1e-5 * np.abs(expected[:, :8]).max()
            )
        print(
            f"  {name}: {spread(column * 1e9 / POINTS / SWEEPS)} ns, ratio {spread(column / seconds[0])}"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        hosts = {"hand-written": compiled(SOURCES / "hand_written.f90", folder)}
        for solver in ("return_mapping", "network"):
            (source,) = export(un.Material(LAW, solver), folder / f"{solver}.f", "abaqus")
            hosts[solver] = compiled(source, folder)
        for yielding in (True, False):
            race(hosts, yielding)


if __name__ == "__main__":
    main()
