import pickle

import numpy as np
import pytest
import trusspy

import umat_nn as un
from umat_nn import truss


def put(table, column, place, value):
    return lambda model: getattr(getattr(model, table), column).__setitem__(place, value)


MISTAKES = {
    "bar 3: no area": put("Elements", "geometric_properties", 1, np.nan),
    "bar 21: no area": put("Elements", "geometric_properties", 2, 0),
    "bar 50: no length": put("Nodes", "coords", 2, 0),
    "node 30: a coordinate is NaN": put("Nodes", "coords", 0, np.nan),
    "bar 4: no material": put("Elements", "material_properties", 4, np.nan),
    "bar 4: material type 2 needs": put("Elements", "material_properties", (4, 2), 0),
    "bar 4: unknown material type": put("Elements", "mat_type", 4, 3),
    "node 99: named by a bar": put("Elements", "conns", (0, 0), 99),
    "node 99: named by a force": lambda model: model.ExtForces.add_force(99, (1, 0, 0)),
    "node 99: named by a boundary": lambda model: model.Boundaries.add_bound_U(99, (0, 0, 0)),
    "node 7: the label is used more than once": lambda model: model.Nodes.add_node(7, (5, 5, 5)),
    "bar 3: the label is used more than once": put("Elements", "labels", 0, 3),
    "node 30: a force is NaN": put("ExtForces", "forces", 0, np.inf),
    "node 30: boundary values are 0": put("Boundaries", "Uvalues", 0, 2),
    "needs 6 components": lambda model: setattr(model.Settings, "nsteps", 2),
    "mechanism: node 12 can move in y": put("Boundaries", "Uvalues", 3, 1),
    "mechanism: node (12|30) can move in [xz]": put("Boundaries", "Uvalues", 1, (1, 0, 1)),
    "mechanism: node 40 can move": lambda model: model.Nodes.add_node(40, (5, 5, 5)),
}


@pytest.mark.parametrize(
    "start", [lambda model: model.build(), lambda model: truss.solve(model, [1])]
)
@pytest.mark.parametrize("message", MISTAKES)
def test_a_faulty_model_is_refused_unchanged(frame, bilinear, message, start):
    model = frame()
    truss.attach(model, bilinear, [50, 3])
    MISTAKES[message](model)
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=message):
        start(model)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factors": []}, "one number an increment"),
        ({"factors": 1}, "one number an increment"),
        ({"factors": ["up"]}, r"one number an increment, not \[.up.\]"),
        ({"factors": [1, np.nan]}, "increment 2"),
        ({"displacements": {(8, "x"): 1}}, "node 8: named by a displacement"),
        ({"displacements": {(7, "w"): 1}}, "'x', 'y' or 'z'"),
        ({"displacements": {7: 1}}, "'x', 'y' or 'z'"),
        ({"displacements": {(7, "x"): np.inf}}, "finite"),
        ({"displacements": [(7, "x", 1)]}, "must be a dict"),
        (
            {"displacements": {(7, "x"): [1, 2]}},
            "displacement of node 7 in x must be a number, or one for each of the 1",
        ),
        ({"displacements": {(7, "x"): None}}, "finite"),
        ({"displacements": {(7, "x"): 1j}}, "must be a number.*not 1j"),
        ({"forces": {(8, "x"): 1}}, "node 8: named by a force"),
        (
            {"forces": {(7, "x"): [np.nan]}},
            "force of node 7 in x must be finite, but is nan in increment 1",
        ),
        ({"forces": np.ones((4, 3))}, "forces must be a dict"),
        ({"time": 1}, "each of the 1 increments"),
        ({"time": [-1]}, "backwards in increment 1, from 0 to -1"),
        ({"factors": [1, 1, 1], "time": [1, 3, 2]}, "backwards in increment 3, from 3 to 2"),
        ({"time": [np.inf]}, "time must be finite"),
        ({"temperature": np.ones(5)}, r"\(increments, bars\) = \(1, 5\)"),
        (
            {"temperature": [[1, 2, np.nan, 4, 5]]},
            "temperature must be finite, but is nan in increment 1",
        ),
        ({"temperature": "hot"}, "temperature must be a number"),
        ({"reference_temperature": np.nan}, "reference_temperature"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_solve_refuses_bad_arguments_and_keeps_earlier_results(frame, bilinear, arguments, message):
    model = frame()
    truss.attach(model, bilinear)
    truss.solve(model, [1])
    before = pickle.dumps(model)
    with pytest.raises((ValueError, TypeError), match=message):
        truss.solve(model, **{"factors": [1]} | arguments)
    assert pickle.dumps(model) == before


def test_attach_refuses_what_it_cannot_use(frame, bilinear):
    model = frame()
    interface = un.Material(un.CohesiveDamage3D(1, 1, 1, 1, 1, 1), "return_mapping")
    for arguments, message in [
        ((model, bilinear.law), r"Material\(law\), not VocePlasticity"),
        ((model, interface), "CohesiveDamage3D has s1 s2 n"),
        ((model, bilinear, [3, 5, 6]), "bars 5, 6: named by elements, but not in the model"),
        ((model, bilinear, "some"), "'all' or a list"),
        ((model, bilinear, 3), "'all' or a list"),
        ((model, bilinear, np.ones(5, dtype=bool)), "'all' or a list"),
        (
            (model, bilinear, [3, 4], [0.1] * 5),
            "prestrain must be a number, or one for each of the 2 bars",
        ),
        ((model, bilinear, [3, 4], [0.1, np.nan]), "bar 4: prestrain is NaN"),
        (
            (model, bilinear, [3], 1000),
            r"bar 3: prestrain must be between -1 and 1; for a force F it is F / \(E A\)",
        ),
        ((model, bilinear, [3, 3], [0.1, 0.2]), "bar 3: the label is used more than once"),
        ((model, bilinear, "all", 0, "steel"), "expansion must be a number"),
        ((trusspy.Model(log=0), bilinear), "no bars"),
        ((bilinear, model), "trusspy.Model"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            truss.attach(*arguments)
    assert vars(model).keys() == vars(frame()).keys()


def test_calls_out_of_order_say_what_is_missing(frame, bilinear):
    model = frame()
    with pytest.raises(ValueError, match="no results"):
        truss.reactions(model)
    model.build()
    truss.attach(model, bilinear)
    with pytest.raises(ValueError, match=r"model.build\(\)"):
        model.run()
    with pytest.raises(ValueError, match="no bar has a network"):
        truss.compare(model, [1])
    with pytest.raises(ValueError, match="2 load steps"):
        truss.solve(frame(steps=2), [1])
    model.ExtForces.del_force(30)
    model.build()
    with pytest.raises(ValueError, match="no force"):
        model.run()
    model.ExtForces.forces[:] = 0
    with pytest.raises(ValueError, match="nothing loads"):
        truss.solve(model, [1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coords": [(0, 0), (1, 0)]}, r"coords must be .* \(nodes, 3\), not of shape \(2, 2\)"),
        ({"coords": [(0, 0, 0), (1, 0)]}, "coords must be numbers"),
        ({"bars": [(0, 1)]}, "node 0: named by a bar.* from 1 to 2"),
        ({"bars": [(1, 1.5)]}, "whole numbers"),
        ({"bars": [(1, 1)]}, "bar 1: no length"),
        ({"area": [1, 2]}, "area must be one number, or 1 of them"),
        ({"area": 1j}, "area must be one number"),
        ({"area": -1}, "bar 1: no area"),
        ({"fixed": [1]}, r"fixed must be a table of the shape \(2, 3\)"),
        ({"fixed": np.full((2, 3), 0.5)}, "True and False"),
        ({"forces": [(1, 0, 0)]}, r"forces must be a table of the shape \(2, 3\)"),
    ],
)
def test_from_arrays_names_the_faulty_array(change, message):
    good = {"coords": [(0, 0, 0), (1, 0, 0)], "bars": [(1, 2)], "area": 1, "fixed": np.ones((2, 3))}
    with pytest.raises(ValueError, match=message):
        truss.from_arrays(**good | change)


def test_a_slender_truss_is_no_mechanism_until_it_loses_a_diagonal(bilinear):
    bays = 1000
    coords = [(x, y, 0) for x in range(bays + 1) for y in (0, 1)]
    bars = [
        (n + a, n + b) for n in range(1, 2 * bays, 2) for a, b in ((0, 2), (1, 3), (2, 3), (0, 3))
    ]
    fixed = np.array([(x == 0, x == 0, True) for x, _, _ in coords])
    whole, broken = (
        truss.from_arrays(coords, each, 1, fixed) for each in (bars, bars[:1999] + bars[2000:])
    )
    for model in (whole, broken):
        truss.attach(model, bilinear)
    pull = {(2 * bays + 1, "x"): 1e-3}
    truss.solve(whole, [1e-3], pull)
    with pytest.raises(ValueError, match="mechanism"):
        truss.solve(broken, [1e-3], pull | {(1, "y"): 0})
