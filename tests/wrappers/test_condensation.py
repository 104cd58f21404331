"""A solid's law in plane stress and as a bar, against the laws that are written for those."""

import pytest
from cases import error, zigzag
from combinations import HILL, E, plasticity
from mechanisms import BRANCHES, J2

import umat_nn as un
from umat_nn import parts, truss

RATE = parts.Norton(300, 5)
PAIRS = {
    "Hill": (un.PlaneStress(plasticity(surface=HILL)), plasticity(surface=HILL, plane_stress=True)),
    "J2": (un.Uniaxial(J2), plasticity()),
    "a sheet as a bar": (un.Uniaxial(un.PlaneStress(J2)), plasticity()),
    "perfectly plastic": (
        un.Uniaxial(un.J2Plasticity(E, 0.3, 280, 0, 0)),
        plasticity(parts.Linear(280)),
    ),
    "viscous": (un.Uniaxial(plasticity(surface=parts.Mises(), rate=RATE)), plasticity(rate=RATE)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_it_is_the_law_that_is_written_for_its_components(name):
    path = zigzag(PAIRS[name][1], 30, 0.03, 0)
    found, expected = (
        un.drive(un.Material(law, "return_mapping"), path, time=range(30)) for law in PAIRS[name]
    )
    assert error(found.stress, expected.stress) < 1e-10
    assert error(found.tangent, expected.tangent) < 1e-8


def test_the_solids_network_serves_and_the_state_has_the_thickness():
    material, path = un.Material(un.PlaneStress(J2)), zigzag(un.PlaneStress(J2), 30, 0.03, 0)
    assert material.solver == "network"
    found, solid = (
        un.drive(material, path),
        un.drive(un.Material(J2, "return_mapping"), path, ["11", "22", "12"]),
    )
    assert not found.iterations.any()
    assert error(found.stress, solid.stress[:, [0, 1, 3]]) < 1e-6
    assert error(found.state[:, 7], solid.strain[:, 2]) < 1e-6


def test_a_viscoelastic_solid_keeps_its_exact_dissipation():
    law = un.PlaneStress(un.Viscoelastic(E, BRANCHES, 0.33))
    path = zigzag(law, 5, 0.01, 0)[[0, 0, 0, 3]]
    time = [0, 0.01, 100, 101]
    found = un.drive(un.Material(law), path, time=time)
    solid = un.drive(un.Material(law.law), path, law.components, time=time)
    assert found.dissipation == pytest.approx(solid.dissipation, rel=1e-10)
    assert un.Material(law, step_error=1e-3).initial_state(1).size > len(found.state[0])


def test_bars_take_a_solids_law():
    model = truss.from_arrays(
        [(0, 0, 0), (1000, 0, 0)], [(1, 2)], 100, [(True,) * 3, (False, True, True)]
    )
    material = un.Material(J2, "return_mapping")
    truss.attach(model, material)
    truss.solve(model, [1], displacements={(2, "x"): 20})
    stress = un.drive(un.Material(plasticity(), "return_mapping"), [0.02]).stress[0]
    assert truss.reactions(model)[-1, 0, 0] == pytest.approx(-100 * stress)
    assert material.umat(0.02, 0, None, [0] * 12)[0] == pytest.approx(stress)
