"""Members that carry no compression, and what counts as a mechanism."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, fsolve
from trusses import HELD, IN_PLANE, E, Rope, exact, linear, net, two_bars

from umat_nn import truss

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def panel(brace):
    """A stiff frame of 4000 by 3000 under a shear force of 10,000. Its braces are the bars 4 and
    5."""
    coords = [(0, 0, 0), (4000, 0, 0), (0, 0, 3000), (4000, 0, 3000)]
    bars, areas = [(1, 3), (2, 4), (3, 4), (1, 4), (2, 3)], [1e5, 1e5, 1e5, 100, 100]
    model = truss.from_arrays(coords, bars, areas, [HELD, HELD, IN_PLANE, IN_PLANE])
    model.ExtForces.add_force(3, (10_000, 0, 0))
    truss.attach(model, linear())
    truss.attach(model, exact(brace), [4, 5])
    return model


def test_tension_only_braces_take_turns(field):
    model = panel(Rope())
    truss.solve(model, [1, 0, -1, 0, 1, -1])
    pull = np.array([(0, 0), (1, 0), (0, 0), (0, 1), (0, 0), (1, 0), (0, 1)]) * 12_500
    assert_allclose(field(model, "element_force")[:, 3:, 0], pull, rtol=1e-3, atol=1e-5)


def test_tension_only_braces_take_turns_under_trusspys_run(field):
    model = panel(Rope())
    model.ExtForces.forces = np.array([(10_000, 0, 0, -10_000, 0, 0)])
    settings = model.Settings
    settings.nsteps, settings.incs, settings.du, settings.dlpf, settings.ftol = (
        2,
        (3, 7),
        10,
        0.3,
        4,
    )
    model.build()
    model.run()
    assert_allclose(
        field(model, "element_force")[[3, -1], 3:, 0], [(11_250, 0), (0, 15_000)], rtol=1e-3
    )


def test_braces_that_have_yielded_cross_their_slack_without_a_warning(field):
    model = panel(Rope(sigma_y0=100, H=20_000))
    truss.solve(model, [1, -1, 0.01, 0, -0.01])
    strain, state = field(model, "stretch")[:, 3:, 0] - 1, field(model, "state_v")[:, 3:, 0]
    assert_allclose(state[-1], 25 / 20_000, rtol=0.01)
    assert_allclose([strain[3, 0], strain[5, 1]], state[-1] + 1.25 / E, rtol=1e-4)


def test_a_straight_cable_without_tension_sags_to_its_closed_form(field):
    model = two_bars(0, (0, 0, 0), force=(0, 0, -1))
    truss.attach(model, exact(Rope()))
    truss.solve(model, [500, -2])

    def load(w):
        return 2 * E * 100 * w * (1 / 1000 - 1 / np.hypot(1000, w))

    sags = [brentq(lambda w, force=force: load(w) + force, -100, 100) for force in (500, -2)]
    assert_allclose(field(model, "U")[1:, 1, 2], sags, rtol=1e-7)


@pytest.mark.parametrize("force", [1, 1000])
def test_a_hanging_chain_finds_the_shape_of_its_load(force):
    x = np.linspace(-1, 1, 13)
    coords, fixed = (
        np.column_stack([5000 * x, 0 * x, 1500 * (x**2 - 1)]),
        np.tile(np.abs(x)[:, None] == 1, 3),
    )
    model = truss.from_arrays(coords, [(label, label + 1) for label in range(1, 13)], 100, fixed)
    truss.attach(model, exact(Rope()))
    truss.solve(model, [1], forces={(4, "z"): -force})

    lengths = np.linalg.norm(np.diff(coords, axis=0), axis=1)

    def unbalanced(point):  # two straight legs meet at the load
        legs = coords[[0, -1]][:, ::2] - point
        stretched = np.linalg.norm(legs, axis=1)
        return (stretched / [lengths[:3].sum(), lengths[3:].sum()] - 1) / stretched @ legs - [
            0,
            force / (E * 100),
        ]

    expected = fsolve(unbalanced, [-3000, -2000], xtol=1e-12)
    assert_allclose((coords + model.Results.R[1].U)[3, ::2], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("rise", "prestrain", "force"),
    [(0, 0, 1000), (1000, 0, 1000), (1000, 1e-3, 1e4), (0, -0.01, 1), (1000, -0.01, 1)],
)
def test_nets_solve_from_rest_through_slackening_and_reversal(field, rise, prestrain, force):
    model, inner = net(9, rise)
    truss.attach(model, exact(Rope()), prestrain=prestrain)
    factors = np.array([1, 0, -1, 0.01, 1])
    truss.solve(model, factors, forces={(label, "z"): -force for label in inner})
    forces = field(model, "element_force")
    assert_allclose(
        truss.reactions(model)[1:, :, 2].sum(axis=1) / (force * len(inner)), factors, atol=1e-6
    )
    assert forces.min() >= 0
    # The energy is convex, so they are unique.
    assert_allclose(forces[5], forces[1], atol=1e-5 * forces.max())


@pytest.mark.parametrize(("prestrain", "end"), [(0, HELD), (-1e-3, HELD), (1e-3, (0, 1, 1))])
def test_a_straight_line_of_bars_that_is_not_taut_gets_no_silent_answer(prestrain, end):
    model = two_bars(0, force=(0, 0, -1))
    model.Boundaries.Uvalues[2] = 1 - np.array(end)
    truss.attach(model, linear(), prestrain=prestrain)
    with pytest.raises(
        (ValueError, RuntimeWarning),
        match="mechanism: node 2 can move in z|increment 0 .* unstable",
    ):
        truss.solve(model, [1])


def test_prestress_does_not_hide_a_rigid_turn():
    coords, bars = (
        [(0, 0, 0), (900, 0, 0), (0, 0, 700), (800, 0, 900)],
        np.column_stack(np.triu_indices(4, 1)) + 1,
    )
    model = truss.from_arrays(coords, bars, 100, [HELD, IN_PLANE, IN_PLANE, IN_PLANE])
    truss.attach(model, linear(), prestrain=[0, 0, 1e-3, 1e-3, 0, 0])
    with pytest.raises(ValueError, match="mechanism"):
        truss.solve(model, [1])


@pytest.mark.parametrize(("law", "prestrain"), [(linear().law, 0), (Rope(), 0), (Rope(), 1e-3)])
@pytest.mark.parametrize("gap", [0, 1e-6])
def test_a_mechanism_from_two_nodes_in_one_place_names_both(law, prestrain, gap):
    coords = [(0, 0, 0), (1000, 0, -500), (2000, 0, 0), (1000 + gap, 0, -500)]
    model = truss.from_arrays(coords, [(1, 2), (4, 3)], 100, [HELD, IN_PLANE, HELD, IN_PLANE])
    truss.attach(model, exact(law), prestrain=prestrain)
    with pytest.raises(ValueError, match="mechanism.* Nodes 2 and 4 are in the same place"):
        truss.solve(model, [1], forces={(2, "z"): -1})
