"""Which network belongs to a law. Each shipped one lies beside the material file that trains it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..laws import Law
from ..laws.derive.equations import equations_of
from ..parameters.fields import at_temperature, form, without_whole_numbers
from .network import Network

SHIPPED = Path(__file__).parent / "shipped"
HOW = "`umat-nn train MATERIAL.toml`, or umat_nn.training.train(law)"


def shipped_network(law: Law) -> Network | None:
    """The network that ships for this law's equations, if there is one."""
    return next(filter(None, map(_shipped().get, _fingerprints(law))), None)


def network_for(law: Law, network: Network | None) -> Network:
    """The given network if it was trained on this law's equations; without one, the shipped one."""
    name = type(law).__name__
    network = network or shipped_network(law)
    if network is None:
        raise ValueError(
            f"there is no network for the law {name}. Train one with {HOW}, and name it in the material file or "
            'in NetworkSolver(network). solver="return_mapping" needs none'
        )
    if network.fingerprint in _fingerprints(law):
        return network
    if network.law == name:
        raise ValueError(
            f"the equations of {name} have changed since this network was trained. Train again with {HOW}"
        )
    raise ValueError(f"this network was trained for another law: {network.law!r}, not {name}")


def as_trained(law: Law, network: Network) -> Law:
    """The law in the form that a network knows. Older ones took its ``int`` fields as parameters."""
    with suppress(TypeError):  # such a field may shape the equations
        older = without_whole_numbers(law)
        if form(older) != form(law) and network.fingerprint in _fingerprints(older):
            return older
    return law


def _fingerprints(law: Law) -> Iterator[str]:
    """The law's own, then that of any law with the same steps. At any one temperature, a law with
    curves is one without.
    """
    yield equations_of(law).definition.fingerprint
    yield equations_of(law._same_steps() or at_temperature(law, 0)).definition.fingerprint


@cache
def _shipped() -> dict[str, Network]:
    networks = map(Network.load, sorted(SHIPPED.glob("*.safetensors")))
    return {network.fingerprint: network for network in networks}
