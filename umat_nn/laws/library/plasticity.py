"""Plasticity, put together from parts."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import sympy as sp

from ... import parts
from ...codegen.graphs.symbols import Whole
from ...parameters.bounds import NOT_NEGATIVE, POISSON, POSITIVE
from ...parameters.fields import curves_of, gather_parts, require_part
from ...parts.convexity import check_surface
from ...parts.elasticity import Elasticity
from ...tensors import elastic_energy, mises, shear_modulus
from ..law import Law
from ..voigt import PLANE_STRESS, SOLID
from . import hardening as voce
from .elastic import check_elasticity
from .voce import J2Plasticity, VocePlasticity


@dataclass(frozen=True)
class Plasticity(Law):
    r"""Plasticity from parts: it yields where the surface's equivalent stress, less the
    backstresses, reaches R.

    $$σ = C : (ε − ε_p − ε_c), \quad f(σ − X) ≤ R(ξ), \quad \dot ε_p = \dot ξ \frac{∂f}{∂σ}$$

    Args:
        E, nu: Young's modulus and Poisson's ratio; or ``parts.Orthotropic`` or ``parts.Cubic``, with no
            ``nu``.
        hardening, thermal, rate: $R$ is the hardening's yield stress, times the thermal factor, then at
            the rate.
        surface: Gives $f$, and any potential of its own. Without one the law is 1D.
        backstresses: Their sum is $X$.
        plane_stress: The components are 11 22 12, and not 11 22 33 12 13 23. Shear is engineering shear.
        creep: With it, the law also creeps at any stress.

    The state is the plastic strain ``eps_p``, its accumulated measure ``xi``, for the backstresses
    ``alpha1``, …, and the creep strain ``eps_c`` with its measure ``xi_c``.

    >>> import umat_nn as un
    >>> law = un.Plasticity(E=2e5, hardening=un.parts.Linear(sigma_y0=200, H=1000))
    >>> print(un.drive(un.Material(law), [0.0005, 0.1015]).stress.round())
    [100. 300.]
    """

    E: Any  # a number, or an Elasticity
    hardening: parts.Hardening
    nu: float | None = None
    surface: parts.Surface | None = None
    backstresses: Sequence[parts.Backstress] = ()
    rate: parts.Rate | None = None
    thermal: parts.Thermal | None = None
    plane_stress: bool = False
    creep: parts.Creep | None = None

    bounds: ClassVar = {"E": POSITIVE, "nu": POISSON, "xi": NOT_NEGATIVE}
    _exact_recovery = True

    @property
    def components(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("11",) if self.surface is None else PLANE_STRESS if self.plane_stress else SOLID

    @property
    def state(self) -> dict[str, int]:  # type: ignore[override]
        size = len(self.components)
        creeping = {"eps_c": size, "xi_c": 1} if self.creep else {}
        return {"eps_p": size, "xi": 1, **dict.fromkeys(self._alphas(), size), **creeping}

    @property
    def fixed_direction(self) -> bool:  # type: ignore[override]
        is_cone = type(self.surface) in (parts.Mises, parts.DruckerPrager) and not self.plane_stress
        is_turned = self._recovering() or (self.creep and self.backstresses)
        return is_cone and not is_turned and not isinstance(self.E, Elasticity)

    def free_energy(self, eps: Any, z: Any, *, temperature: Any) -> Any:
        factor = self.thermal.stiffness_factor(temperature) if self.thermal else 1
        elastic = eps - z.eps_p - z.eps_c if self.creep else eps - z.eps_p
        stored = sum(b.C * _squared(getattr(z, alpha)) / 2 for alpha, b in self._alphas().items())
        if isinstance(self.E, Elasticity):
            return factor * self.E.energy(elastic) + stored
        return elastic_energy(self.E * factor, self.nu, elastic) + stored

    def yield_function(self, force: Any, z: Any, *, rate: Any, temperature: Any) -> Any:
        stress = self._relative_stress(force)
        equivalent = self.surface.equivalent_stress(stress) if self.surface else abs(stress[0])
        factor = self.thermal.strength_factor(temperature) if self.thermal else 1
        static = self.hardening.yield_stress(z.xi) * factor
        excess = equivalent - (self.rate.yield_stress(static, rate) if self.rate else static)
        if not self.creep:
            return excess
        # Creep is a second mechanism, whose multiplier is the step's equivalent creep strain.
        return [excess, Whole(self.creep.creep_rate(Whole(mises(force.eps_c)), temperature)) - rate]

    def flow_potential(self, force: Any) -> Any:
        potential = self.surface.potential(self._relative_stress(force)) if self.surface else None
        return [potential, mises(force.eps_c)] if self.creep else potential

    def evolution(self, force: Any, z: Any, flow: Any) -> Any:
        plastic = {"xi": 1}
        for alpha, back in self._alphas().items():
            plastic[alpha] = flow.eps_p - back.gamma * getattr(z, alpha)
        return [plastic, {"xi_c": 1}] if self.creep else plastic

    def rates(self, force: Any, z: Any) -> Any:
        rates = {}
        for alpha, back in self._recovering().items():
            square = Whole(back.C**2 * _squared(getattr(z, alpha)))  # of its Mises value
            rates[alpha] = -back.A * square ** ((back.m - 1) / 2) * getattr(z, alpha)
        return rates

    def groups(self, overstress: Any, force: Any, z: Any, *, dt: Any) -> Any:  # type: ignore[override]
        if self._same_steps() is None:
            return None
        curve = as_voce(self.hardening)
        stiffness = curve.H + (3 * shear_modulus(self.E, self.nu) if self.surface else self.E)
        if self.rate:
            return voce.norton_groups(curve, self.rate, overstress, stiffness, z.xi, dt)
        if not self.backstresses:
            return voce.groups(curve, overstress, stiffness, z.xi)
        side = sp.sign(self._relative_stress(force)[0])
        terms = [(voce.modulus(curve, z.xi), curve.h2)]
        for alpha, back in self._alphas().items():
            terms.append((back.C * (1 - side * back.gamma * getattr(z, alpha)), back.gamma))
        return voce.secant_estimate(overstress, stiffness, terms), 0, []

    def _same_steps(self) -> Law | None:
        is_mises = type(self.surface) is parts.Mises and not self.plane_stress
        has_more = self.thermal or self.creep or self._recovering()
        if has_more or isinstance(self.E, Elasticity) or (self.surface and not is_mises):
            return None
        if not (as_voce(self.hardening) and self._is_current("groups")):
            return None
        curve = parts.Voce(1, 1, 1)
        if not self.backstresses and not self.rate:
            return J2Plasticity(1, 0, 1, 1, 1) if is_mises else VocePlasticity(1, 1, 1, 1)
        if not self.backstresses and type(self.rate) is parts.Norton:
            return Plasticity(1, curve, rate=parts.Norton(1, 1))
        if not self.surface and not self.rate:
            return Plasticity(1, curve, backstresses=[parts.Backstress(1, 1)] * 2)
        return None

    def _alphas(self) -> dict[str, parts.Backstress]:
        return {f"alpha{number}": back for number, back in enumerate(self.backstresses, 1)}

    def _recovering(self) -> dict[str, parts.RecoveringBackstress]:
        alphas = self._alphas().items()
        return {name: back for name, back in alphas if isinstance(back, parts.RecoveringBackstress)}

    def _relative_stress(self, force: Any) -> list[Any]:
        """σ − X as 11 22 33 12 13 23. The force of an ``alpha`` is minus its backstress."""
        stress = sum((getattr(force, alpha) for alpha in self._alphas()), force.eps_p)
        given = dict(zip(self.components, stress if self.surface else [stress], strict=True))
        return [Whole(given.get(name, 0)) for name in SOLID]

    def __post_init__(self) -> None:
        gather_parts(self, "backstresses", parts.Backstress)
        super().__post_init__()
        require_part(self, "hardening", parts.Hardening)
        require_part(self, "surface", parts.Surface, optional=True)
        require_part(self, "rate", parts.Rate, optional=True)
        require_part(self, "thermal", parts.Thermal, optional=True)
        require_part(self, "creep", parts.Creep, optional=True)
        check_elasticity(self)
        self._warn_of_hot_backstresses()

    def _requirements(self) -> Iterator[tuple[Any, str]]:
        is_anisotropic = isinstance(self.E, Elasticity)
        if self.surface is None:
            yield not is_anisotropic, f"{type(self.E).__name__} needs a surface, such as Mises()"
            yield not self.plane_stress, "plane_stress needs a surface, such as Mises(), and nu"
        elif not is_anisotropic:
            yield self.nu is not None, "with a surface it is not 1D, and needs Poisson's ratio nu"
        if isinstance(self.surface, parts.Barlat2000):
            yield self.plane_stress, "Barlat2000 needs plane_stress=True. In 3D use Barlat2004"
        if isinstance(self.surface, parts.DruckerPrager | parts.MohrCoulomb) and self.plane_stress:
            rule = "in plane stress, backstresses need a surface that does not feel the pressure"
            yield not self.backstresses, rule

    def _check(self) -> None:
        super()._check()
        surface = self.surface
        if isinstance(surface, parts.Surface) and type(surface) not in vars(parts).values():
            check_surface(surface, [SOLID.index(name) for name in self.components])

    def _warn_of_hot_backstresses(self) -> None:
        thermal = self.thermal
        weakens = thermal and type(thermal).strength_factor is not parts.Thermal.strength_factor
        if isinstance(thermal, parts.Reduction):
            weakens = min(thermal.strength) < max(thermal.strength)
        if weakens and any(not curves_of(back) and back.C > 0 for back in self.backstresses):
            warnings.warn(
                f"Plasticity: {type(thermal).__name__} lowers the yield stress but not the backstresses, which keep "
                "their strength C / gamma at any temperature. To lower them too, give C as a parts.Curve",
                stacklevel=4,
            )


def _squared(alpha: Any) -> Any:
    """⅔ dev α : dev α, or α² for a uniaxial α. In plane stress α keeps its volume."""
    if not hasattr(alpha, "shape"):
        return alpha**2
    if len(alpha) == 3:
        a11, a22, shear = alpha
        return sp.Rational(4, 3) * (a11**2 + a22**2 + a11 * a22) + shear**2 / 3
    a11, a22, a33, *shears = alpha
    normal = (a11 - a22) ** 2 + (a22 - a33) ** 2 + (a33 - a11) ** 2
    return sp.Rational(2, 9) * normal + sum(shear**2 for shear in shears) / 3


def as_voce(hardening: parts.Hardening | None) -> Any:
    """The h1, h2 and H of a hardening that is Voce's or a special case of it; else None."""
    if type(hardening) is parts.Linear:
        return SimpleNamespace(h1=0, h2=0, H=hardening.H)
    return hardening if type(hardening) is parts.Voce else None
