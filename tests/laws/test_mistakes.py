"""A modeller's mistakes get messages in the modeller's terms."""

import math
from dataclasses import dataclass, make_dataclass, replace

import numpy as np
import pytest
import sympy as sp
from cases import CASES, COHESIVE, J2, STEEL

import umat_nn as un
from umat_nn.laws.derive.equations import equations_of
from umat_nn.laws.lookup import find_law


@dataclass(frozen=True)
class Linear(un.Law):
    E: float = 100.0
    sigma_y0: float = 1.0

    state = ("eps_p", "xi")

    def free_energy(self, eps, z):
        return self.E * (eps - z.eps_p) ** 2 / 2 + z.xi**2

    def yield_function(self, force):
        return abs(force.eps_p) + force.xi - self.sigma_y0


def variant(base=Linear, **members):
    return type("Mine", (base,), members)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (
            {"free_energy": lambda s, e, z: np.exp(z.xi) + e**2},
            r"Mine.free_energy: .* NumPy .* sympy.exp",
        ),
        ({"free_energy": lambda s, e, z: math.sqrt(z.xi) + e**2}, "function of NumPy or math"),
        (
            {"free_energy": lambda s, e, z: e**2 if e > 0 else 0},
            "decision on a symbol .* sympy.Piecewise",
        ),
        ({"free_energy": lambda s, e, z: max(e, 0) ** 2}, "decision on a symbol"),
        ({"free_energy": lambda s, e, z: e**2 if z.xi == 0 else 2 * e**2}, "decision on a symbol"),
        ({"free_energy": lambda s, e, z: e**2 if z.xi else 2 * e**2}, "decision on a symbol"),
        ({"free_energy": lambda s, e, z: e**2 if s.E != 1 else 2 * e**2}, "decision on a symbol"),
        (
            {"free_energy": lambda s, e, z: (e - z.epsp) ** 2},
            "no state variable 'epsp'; Mine.state has eps_p, xi",
        ),
        ({"free_energy": lambda s, e, z: s.K * e**2}, "no attribute 'K'"),
        ({"free_energy": lambda s, e, z: None}, "must return one scalar expression"),
        ({"free_energy": lambda s, e, z: sp.Symbol("K") * e**2}, "uses the symbol K"),
        (
            {"free_energy": lambda s, e, z: (e - z.eps_p) ** 2 + sp.besselj(0, z.xi)},
            "cannot be compiled",
        ),
        ({"free_energy": un.Law.free_energy}, "needs a method free_energy"),
        ({"yield_function": lambda s, f: abs(f.sigma) - 1}, "no state variable 'sigma'"),
        ({"yield_function": lambda s, f: abs(f.eps_p) + 1}, "starts outside its elastic range"),
        ({"yield_function": lambda s, f: -abs(f.eps_p) - 1}, "never yields"),
        ({"yield_function": lambda s, f: f.xi - 1}, "does not depend on the strain"),
        ({"flow_potential": lambda s, f: -abs(f.eps_p)}, "dissipates negative energy"),
        ({"yield_function": lambda s, f, z, rate: abs(f.eps_p) - rate}, "put a star before rate"),
        (
            {"yield_function": lambda s, f, *, dt: abs(f.eps_p) - dt},
            "cannot take dt, only temperature, length, eps, rate",
        ),
        ({"free_energy": lambda s, e, z, *, rate: rate * e**2}, "cannot depend on the rate"),
        ({"evolution": lambda s, f, z, flow: {"zeta": 1}}, "evolution names 'zeta'"),
        (
            {"evolution": lambda s, f, z, flow: {"xi": flow.xi}},
            "uses flow.xi, which it defines itself",
        ),
        ({"initial_state": lambda s: {"xi": (1, 2)}}, "gives 2 values for xi"),
        ({"initial_state": lambda s, *, length: {"xi": length}}, "plain parameters only"),
        ({"state": "eps_p"}, "must name its state variables"),
        ({"state": ("eps_p", "xi", "xi")}, "'xi' must be a plain name"),
        ({"state": {"eps_p": 0, "xi": 1}}, "size of eps_p"),
        ({"bounds": (0, 1)}, "bounds must be a mapping"),
        ({"groups": lambda s, over, f, z: (over, 1)}, "groups must return"),
        ({"bounds": {"zeta": (0, 1)}}, "bounds names 'zeta'"),
        ({"bounds": {"xi": (1, 2)}}, "state starts at zero, but xi must be at least 1"),
    ],
)
def test_mistake_is_named(members, message):
    with pytest.raises((ValueError, TypeError), match=message):
        un.Material(variant(**members)(), "return_mapping")


def test_negative_dissipation_later_in_the_history():
    law = variant(flow_potential=lambda s, f: abs(f.eps_p) + 50 * f.xi)()
    with pytest.raises(ValueError, match=r"dissipates negative energy .* step 1"):
        un.drive(un.Material(law, "return_mapping"), [0.0101, 0.5])


def test_wrong_hint_of_a_fixed_direction():
    hill = CASES["hill48"].law
    with pytest.raises(ValueError, match="normal turns"):
        un.Material(variant(type(hill), fixed_direction=True)(**vars(hill)), "return_mapping")


def test_law_that_is_no_dataclass_or_no_instance():
    with pytest.raises(TypeError, match=r"@dataclass\(frozen=True\)"):
        un.Material(variant(un.Law, state=("a",))())
    with pytest.raises(TypeError, match="give it its parameters"):
        un.Material(un.VocePlasticity)
    with pytest.raises(TypeError, match="expected a law"):
        un.Material("voce")


@pytest.mark.parametrize(
    ("law", "change", "message"),
    [
        (STEEL, {"E": 0}, "E must be above 0, not 0"),
        (STEEL, {"sigma_y0": -1}, "sigma_y0 must be above 0"),
        (STEEL, {"h2": math.nan}, "h2 must be finite"),
        (STEEL, {"H": math.inf}, "H must be finite"),
        (STEEL, {"h1": "265"}, "h1 must be a number"),
        (J2, {"nu": 0.5}, "nu must be above -1 and below 0.5"),
        (COHESIVE, {"K": -5}, "K must be above 0"),
    ],
)
def test_impossible_parameters(law, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        replace(law, **change)


def test_law_without_a_network_is_told_how_to_get_one():
    with pytest.raises(ValueError, match=r"no network for the law Linear.*umat-nn train"):
        un.Material(Linear(), "network")


def test_changed_equations_are_noticed_and_a_new_spelling_is_not():
    swift = CASES["swift"]
    base, solver = type(swift.law), un.NetworkSolver(swift.network)
    changed = type("Swift", (base,), {"yield_function": lambda s, f: abs(f.eps_p) + 1.001 * f.xi})
    with pytest.raises(ValueError, match="equations of Swift have changed"):
        un.Material(changed(**vars(swift.law)), solver)
    respelt = variant(
        base,
        free_energy=lambda s, e, z: sp.expand(base.free_energy(s, e, z), power_exp=False) * 1.0,
    )
    assert not un.drive(un.Material(respelt(**vars(swift.law)), solver), [0.01]).missed.any()


def test_hints_do_not_outlive_the_equations_they_were_written_for():
    assert equations_of(variant(un.VocePlasticity)(**vars(STEEL))).definition.groups
    stiffer = variant(
        un.VocePlasticity, yield_function=lambda s, f: abs(f.eps_p) - s.sigma_y0 + 2 * f.xi
    )
    assert not equations_of(stiffer(**vars(STEEL))).definition.groups


@pytest.mark.parametrize("base", [un.Plasticity, un.Cable])
def test_nor_does_a_shipped_network(base):
    hardening = un.parts.Voce(1, 1, 1)
    assert un.Material(variant(base)(100, hardening)).solver == "network"
    other = variant(base, yield_function=lambda s, f, z: f.eps_p - 2 - z.xi)
    assert un.Material(other(100, hardening)).solver == "return_mapping"


@pytest.mark.parametrize("name", ["rates", "evolution", "initial_state", "groups", "free"])
def test_a_parameter_may_have_the_name_of_an_optional_member(name):
    law = make_dataclass("Mine", [(name, float, 1.0)], bases=(Linear,), frozen=True)()
    assert un.drive(un.Material(law), [0.005]).stress == pytest.approx([0.5])


def test_a_curve_in_the_initial_state_or_in_its_bounds():
    def law(**members):
        cls = make_dataclass("Mine", [("x", float, 0)], bases=(Linear,), frozen=True)
        return variant(cls, **members)(x=un.parts.Curve([0, 100], [0.1, 0.2]))

    with pytest.raises(ValueError, match="plain parameters only: no Curve"):
        un.Material(law(initial_state=lambda s: {"xi": s.x}))
    bounded = equations_of(law(bounds=lambda s: {"xi": (0, s.x)}))
    assert [each.value for each in bounded.conditions] == ["temperature"]


def test_a_sheet_does_not_take_over_a_state_variable_of_its_solid():
    solid = variant(un.J2Plasticity, state={"eps_p": 6, "xi": 1, "eps_33": 1})(**vars(J2))
    with pytest.raises(ValueError, match="adds the state variable eps_33"):
        un.PlaneStress(solid)


def test_mistakes_in_a_law_file(tmp_path):
    (tmp_path / "laws.py").write_text("import umat_nn\n\nx = undefined\n")
    with pytest.raises(ValueError, match=r"laws\.py, line 3: NameError"):
        find_law("laws.py:Mine", tmp_path)
    (tmp_path / "laws.py").write_text("import umat_nn\n\nclass Swift(umat_nn.Law): pass\n")
    with pytest.raises(ValueError, match="unknown law 'Swfit'. Did you mean 'Swift'"):
        find_law("laws.py:Swfit", tmp_path)
    with pytest.raises(FileNotFoundError):
        find_law("absent.py:Swift", tmp_path)


DECISIONS = {
    "if on a sum": lambda law, z: 1 if z.eps_p + z.xi else 2,
    "if on parameters": lambda law, z: 1 if law.E % 2 else 2,
    "not": lambda law, z: int(not law.E * z.xi),
    "or": lambda law, z: (law.E - 1) or 2,
    "== on a sum": lambda law, z: int(law.E + 1 == 0),
    "!= on a product": lambda law, z: int(2 * law.E != 4.0),
    "== of two symbols": lambda law, z: int(z.xi == law.E),
    "== from the left": lambda law, z: int(sp.Integer(2) == sp.exp(law.E)),
    "== on a matrix": lambda law, z: int(sp.Matrix([law.E, 0]) == sp.zeros(2, 1)),
    "in": lambda law, z: int(2 * law.E in (1, 2)),
}


@pytest.mark.parametrize("name", DECISIONS)
def test_no_decision_is_taken_on_a_symbol(name):
    def free_energy(self, eps, z):
        return Linear.free_energy(self, eps, z) + DECISIONS[name](self, z)

    with pytest.raises(TypeError, match="free_energy: it takes a decision on a symbol"):
        un.Material(type("Deciding", (Linear,), {"free_energy": free_energy})())
    x = sp.Symbol("x")
    assert x + 1 and x + 1 != 0  # SymPy is as it was


@dataclass(frozen=True)
class Mixed(un.Law):
    mode: int
    E: int = 200_000

    state = ("p", "xi")

    def free_energy(self, eps, z):
        return self.E * (eps - z.p) ** 2 / 2 + 1e4 * (z.p if self.mode % 2 else z.xi) ** 2

    def yield_function(self, force):
        return abs(force.p) + force.xi - 200


def test_an_int_field_stays_a_whole_number():
    isotropic, kinematic = (un.drive(un.Material(Mixed(mode)), [0.01, -0.01]) for mode in (0, 1.0))
    assert isotropic.stress == pytest.approx([363.64, -661.16], abs=0.01)
    assert kinematic.stress == pytest.approx([363.64, -363.64], abs=0.01)
    assert type(Mixed(1.0).mode) is int
    assert un.drive(un.Material(Mixed(0, 0.5)), [1]).stress == [0.5]  # a fraction is not rounded


def test_a_network_that_took_an_int_field_as_a_parameter_still_serves():
    swift = CASES["swift"]
    whole = dataclass(frozen=True)(
        type("Swift", (type(swift.law),), {"__annotations__": {"K": int}})
    )
    law, path = whole(**vars(swift.law)), [0.01, -0.02]
    assert type(law.K) is int
    found, expected = (un.drive(swift.material("network", each), path) for each in (law, swift.law))
    assert found.stress.tolist() == expected.stress.tolist()


def test_the_default_solver_is_the_shipped_network_or_else_return_mapping(tmp_path):
    assert un.Material(CASES["voce"].law).solver == "network"
    assert un.Material(Linear()).solver == "return_mapping"
    file = tmp_path / "swift.toml"
    table = '[parameters]\nE = 2e5\nhardening = { kind = "swift", K = 500, eps0 = 0.01, n = 0.2 }'
    file.write_text(f'law = "plasticity"\n{table}')
    assert un.Material.load(file).solver == "return_mapping"
