"""The base class of all laws."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from ..parameters.fields import Parametrised

EQUATIONS = {"free_energy", "yield_function", "flow_potential", "evolution", "rates"}


class Law(Parametrised):
    r"""A material law: parameters, a free energy and a yield function.

    Subclass it as a frozen dataclass whose fields are the parameters: numbers, sequences or parts.
    The methods are called once, with SymPy symbols for the parameters and all arguments; a vector
    is a column ``Matrix``.

    A method gets ``temperature``, ``length`` (the bar's or the element's) and ``eps`` (the total
    strain) if it names them as keyword-only arguments. Those of a yield surface may also name
    ``rate``, which is its Δλ / dt.

    Attributes:
        state: Names of the state variables, or a mapping from each name to its number of
            components. A law without any is elastic, and needs no yield function.
        free: Names of state variables that always settle where their force is zero.
        components: Names of the strain components; one by default.
        bounds: For parameters and state variables, a pair (lowest, highest) or a
            ``sympy.Interval``. As a property, it may use the parameters.
        fixed_direction: A hint that the yield surface's normal stays that of the trial state, as in
            radial return.

    The stress is $σ = ∂ψ/∂ε$, and the forces are $Y = −∂ψ/∂z$. The state flows as
    $\dot z = \dot λ (∂φ/∂Y)$, with $φ ≤ 0$, $\dot λ ≥ 0$ and $\dot λ φ = 0$.

    >>> from dataclasses import dataclass
    >>> import umat_nn as un
    >>> @dataclass(frozen=True)
    ... class Perfect(un.Law):
    ...     E: float
    ...     sigma_y: float
    ...     state = ("eps_p",)
    ...     def free_energy(self, eps, z):
    ...         return self.E * (eps - z.eps_p) ** 2 / 2
    ...     def yield_function(self, force):
    ...         return abs(force.eps_p) - self.sigma_y
    >>> print(un.drive(un.Material(Perfect(2e5, 300)), [0.001, 0.01]).stress.round())
    [200. 300.]
    """

    state: ClassVar[Sequence[str] | Mapping[str, int]] = ()
    free: ClassVar[Sequence[str]] = ()
    components: ClassVar[Sequence[str]] = ("11",)
    fixed_direction: ClassVar[bool] = False

    # Whether a variable that recovers in proportion to itself decays exponentially in a step, not
    # by backward Euler. ``fixed_direction`` then means an isotropic radial return, from the trial
    # state after that recovery.
    _exact_recovery: ClassVar[bool] = False
    # The parameter, if there is one, that sharpens the surface's edges in proportion to itself.
    _exponent: ClassVar[str | None] = None

    def free_energy(self, *strain_and_state: Any, **conditions: Any) -> Any:
        """ψ, written as ``(self, eps, z)``, where the state's variables are ``z.<name>``."""
        raise TypeError(f"{type(self).__name__} needs a method free_energy(self, eps, z)")

    def yield_function(self, *force_and_state: Any, **conditions: Any) -> Any:
        """φ, as ``(self, force)`` or ``(self, force, z)``, where ``force.<name>`` is −∂ψ/∂<name>.

        A list is one φ for each of several surfaces. ``flow_potential`` and ``evolution`` then
        return lists too, and in each entry ``flow`` is that of its own surface.
        """
        raise TypeError(f"{type(self).__name__} needs a method yield_function(self, force)")

    def flow_potential(self, *force_and_state: Any, **conditions: Any) -> Any:
        """Optional, with φ's arguments: the state flows along its gradient instead of φ's."""
        return None

    def evolution(self, force: Any, z: Any, flow: Any) -> Any:
        """Optional: for variables with an equation of their own, a mapping from the name to the
        change per unit Δλ.

        ``flow.<name>`` is that change for the other variables. Such a variable needs no force.
        """
        return {}

    def rates(self, force: Any, z: Any) -> Any:
        """Optional: for variables that change in time, yielding or not, a mapping from the name to
        that rate. A law with rates needs no yield function.
        """
        return {}

    def initial_state(self) -> Any:
        """Optional: a mapping from the name to the value, for variables that do not start at 0."""
        return {}

    def groups(self, overstress: Any, force: Any, z: Any) -> Any:
        """Optional dimensionless form of a step, from φ, the forces and the state of the trial.

        Returns ``(predictor, gate, features)``. A network then gives the step's multiplier as
        predictor · exp(gate · N(features)), and serves all parameters and units that lead to
        features it has seen.
        """
        return None

    def _exact_step(self, eps: Any, z: Any) -> Any:
        """For a law whose rates can be integrated in closed form, along a straight path of strain:
        the new state by name from the old one ``z``, and the energy dissipated. It may name ``dt``.
        """
        return None

    def _reduction(self, *strain_and_state: Any, **conditions: Any) -> Any:
        """For a law with several mechanisms whose step comes down to one equation: a function from
        graphs to its ``Reduction``, and the expressions that it takes.
        """
        return None

    def _same_steps(self) -> "Law | None":
        """Any law of a form with the same groups and equation for Δλ, whose networks therefore
        serve this one too.
        """
        return None

    def _is_current(self, hint: str) -> bool:
        """Whether a member was written for these equations, and not for some that they replace."""
        members = (vars(base).keys() for base in type(self).__mro__)
        return hint in next(own for own in members if hint in own or own & EQUATIONS)
