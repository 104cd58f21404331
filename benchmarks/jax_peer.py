"""J2 with Voce hardening against jaxmat, if that is installed: ``python -m benchmarks.jax_peer``.

Both give the stress, the new state and the tangent. jaxmat is jitted and batched, and XLA may use
every core.
"""

from importlib.util import find_spec

import numpy as np

import umat_nn as un
from umat_nn.codegen.llvm.cache import without_drafts

from .timing import in_turns, spread
from .workload import workload

POINTS, REPEATS = 100_000, 5
LAW = un.J2Plasticity(E=206_900, nu=0.3, sigma_y0=450, h1=265, h2=16.93)
# From engineering strain to jaxmat's vectors, and from those to stress.
KELVIN = np.array([1, 1, 1, *[2**-0.5] * 3])


def race(yielding: float) -> None:
    import jax
    from jaxmat import materials
    from jaxmat.tensors import SymmetricTensor2

    elasticity = materials.LinearElasticIsotropic(E=LAW.E, nu=LAW.nu)
    hardening = materials.VoceHardening(sig0=LAW.sigma_y0, sigu=LAW.sigma_y0 + LAW.h1, b=LAW.h2)
    peer = materials.vonMisesIsotropicHardening(elasticity=elasticity, yield_stress=hardening)

    def point(strain: jax.Array, old: jax.Array) -> tuple:
        virgin, plastic = peer.init_state(), SymmetricTensor2(array=old[:6] * KELVIN)
        state = virgin.update(
            strain=plastic, internal=virgin.internal.update(p=old[6], epsp=plastic)
        )
        stress, new = peer.constitutive_update(SymmetricTensor2(array=strain * KELVIN), state, 0.0)
        return stress.array * KELVIN, (stress.array * KELVIN, new.internal)

    batch = jax.jit(jax.vmap(jax.jacfwd(point, has_aux=True)))
    strain, state = workload(LAW, POINTS, yielding)
    inputs, material = (
        jax.device_put((strain, state)),
        un.Material(LAW, "return_mapping", threads=1),
    )
    tangent, (stress, _) = batch(*inputs)
    result = material.update(strain, state)
    for theirs, ours in ((stress, result.stress), (tangent, result.tangent)):
        if not np.abs(theirs - ours).max() <= 1e-5 * np.abs(ours).max():
            raise SystemExit("jaxmat and return mapping disagree")
    runs = [lambda: jax.block_until_ready(batch(*inputs)), lambda: material.update(strain, state)]
    peer_times, own_times = in_turns(runs, REPEATS)
    print(
        f"J2, {yielding:.0%} yielding: return mapping is {spread(peer_times / own_times)} times as fast as jaxmat"
    )


@without_drafts()
def main() -> None:
    if find_spec("jaxmat") is None:
        print("jaxmat is not installed, and so left out")
        return
    for yielding in (1, 0.5):
        race(yielding)


if __name__ == "__main__":
    main()
