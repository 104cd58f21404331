"""``LargeStrain`` against the J2 material that it wraps, on one thread."""

from functools import partial

import numpy as np

import umat_nn as un
from umat_nn.codegen.llvm.cache import without_drafts

from .timing import in_turns, spread

LAW = un.J2Plasticity(E=206_900, nu=0.29, sigma_y0=450, h1=265, h2=16.93, H=129.24)


@without_drafts()
def main() -> None:
    small = un.Material(LAW, "return_mapping", threads=1)
    large, random = un.LargeStrain(small), np.random.default_rng(0)
    for n in (2000, 100_000):
        strain = 0.01 * random.normal(size=(n, 6))
        F = np.eye(3) + 0.01 * random.normal(size=(n, 3, 3))
        state = small.initial_state(n)
        runs: list[partial] = [
            partial(small.update, strain, state),
            partial(large.update, F, state),
        ]
        plain, wrapped = in_turns(runs, 22)[:, 1:]
        print(
            f"{n} yielding points: J2 {spread(plain / n * 1e9)} ns, LargeStrain {spread(wrapped / plain)} times that"
        )


if __name__ == "__main__":
    main()
