"""Statistically isotropic media, which are known by a function of one variable."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from symcontrast import symbols
from symcontrast._base.arguments import (
    Parameter,
    check_dim,
    check_fraction,
    exact,
    is_parameter,
    number_array,
    numeric_value,
)
from symcontrast._base.caching import cached_property
from symcontrast._base.estimate import Estimate
from symcontrast._base.labels import elementwise
from symcontrast._base.warnings import warn
from symcontrast.media.cache import Memory
from symcontrast.media.formula import RadialFormula
from symcontrast.media.medium import Medium
from symcontrast.media.statistics import ClosedForm, Radial
from symcontrast.media.transforms import transform
from symcontrast.media.user_functions import checked_profile, first_nonzero
from symcontrast.media.variance import variance_estimate, variance_expression
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.precision import compute_to, flatten
from symcontrast.numerics.profile import Profile, locate_features

_FORMULAS: dict[Any, RadialFormula | None] = {}
_WHEN_PURE = {"structure_factor": 1}  # the other statistics of a pure phase are zero


@dataclass(frozen=True, kw_only=True)
class IsotropicMedium(Medium, Memory):
    """A statistically isotropic medium, known by its two-point statistics.

    A model is a frozen, keyword-only dataclass below this one. Its fields are its parameters, and
    it defines `autocovariance_expr`, `spectral_density_expr` or both. The other one is derived, and
    the formulas are compiled once for all values of the parameters.

    Args:
        dim: the dimension.
        phi: the volume fraction of phase 2.
    """

    dim: int
    phi: Parameter

    _dims: ClassVar[tuple[int, ...]] = (1, 2, 3)

    def __post_init__(self) -> None:
        check_dim(self.dim, self._dims, type(self).__name__)
        object.__setattr__(self, "dim", int(self.dim))
        check_fraction(self.phi)

    def autocovariance_expr(self, r: sp.Symbol) -> sp.Expr | None:
        """The autocovariance in closed form, as an expression in the symbol ``r``, or None."""
        return None

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr | None:
        """The spectral density in closed form, as an expression in the symbol ``q``, or None."""
        return None

    @elementwise("r")
    def autocovariance(self, r: Any, dps: int | None = None, *, phases: Any = None) -> Any:
        r""":math:`\chi(r) = S_2(r) - \phi^2`, the same for both phases, at distances r >= 0.

        A symbolic ``r`` or parameter gives an expression, where there is a closed form.
        ``phases=(i, j)``, numbered from 1, gives the cross-covariance of two phases.
        ``dps`` asks for an mpmath result with that many digits.
        """
        return self._statistic("autocovariance", "r", r, dps, phases)

    @elementwise("q")
    def spectral_density(self, q: Any, dps: int | None = None, *, phases: Any = None) -> Any:
        r""":math:`\tilde\chi(q) = \int \chi(r)\, e^{-i q \cdot r}\, d^d r`, at wave numbers q >= 0.

        A symbolic ``q`` or parameter gives an expression, where there is a closed form.
        ``phases=(i, j)``, numbered from 1, gives the cross-spectrum of two phases.
        ``dps`` asks for an mpmath result with that many digits.
        """
        return self._statistic("spectral_density", "q", q, dps, phases)

    @elementwise("R")
    def volume_fraction_variance(self, R: Any, dps: int | None = None) -> Any:
        r"""The variance of the volume fraction in a spherical window at a random place,

        .. math:: \sigma^2(R) = \int \tilde\chi(q)\, A(qR)^2\, \frac{d^d q}{(2\pi)^d} ,

        with A the Fourier transform of the window over its volume. See also `hyperuniformity`.

        Args:
            R: radii of the window, which are not negative.
            dps: decimal digits, for an mpmath result.

        Returns:
            Numbers, or an expression if ``R`` or a parameter is symbolic. That is a closed form,
            or holds integrals that `generate` evaluates.
        """
        if self._free_symbols() or (isinstance(R, sp.Expr) and R.free_symbols):
            return variance_expression(self, R)
        return self._statistic("volume_fraction_variance", "R", R, dps)

    def _volume_fraction_variance(self, R: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        return variance_estimate(self, R, arithmetic)

    def _statistic(
        self, name: str, argument: str, points: Any, dps: int | None, phases: Any = None
    ) -> Any:
        parts = [(sp.S.One, self)] if phases is None else self._polarized(phases)
        if self._free_symbols() or (isinstance(points, sp.Expr) and points.free_symbols):
            numeric_value(points, argument)
            terms = [(factor, part._expression(name, points)) for factor, part in parts]
            if any(expression is None for _, expression in terms):
                raise ValueError(
                    f"the {name} of {type(self).__name__} has no closed form, "
                    f"so {argument} and the parameters must be numbers"
                )
            return sp.Add(*(factor * expression for factor, expression in terms))
        array = number_array(points, argument)
        nearly = array.astype(complex)
        if nearly.imag.any() or (nearly.real < 0).any():
            raise ValueError(f"{argument} must be real and not negative")

        def estimate(arithmetic: Arithmetic) -> Estimate:
            if self.is_pure or not array.size or not parts:
                level = np.full(array.size, float(_WHEN_PURE.get(name, 0)))
                return Estimate.exact(arithmetic.numbers(level))
            self._require_precision(arithmetic)
            at = arithmetic.real(flatten(array, arithmetic))
            found = [(float(x), getattr(part, f"_{name}")(at, arithmetic)) for x, part in parts]
            bound = sum(abs(factor) * one.bound for factor, one in found)
            return Estimate(np.asarray(sum(factor * one.value for factor, one in found)), bound)

        return compute_to(dps, estimate, array.shape, name)

    def _autocovariance(self, r: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        if self._direct is not None:
            return Estimate.exact(self._direct.sample(r, arithmetic))
        assert self._spectral is not None
        return self._to_direct_space(self._spectral, r, arithmetic)

    def _to_direct_space(self, profile: Profile, r: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        variance = self._field_variance
        floor = 0 if arithmetic.digits else 100 * variance
        result = transform(profile, self.dim, r, arithmetic, inverse=True, floor=floor)
        if not arithmetic.digits and (worst := result.bound.max() / variance) > 1e-8:
            warn(f"the autocovariance may be off by {worst:.0e} of its value at r = 0")
        return result

    def _spectral_density(self, q: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        if self._spectral is not None:
            return Estimate.exact(self._spectral.sample(q, arithmetic))
        assert self._direct is not None
        value, error, _ = transform(self._direct, self.dim, q, arithmetic, inverse=False)
        if arithmetic.digits:
            return Estimate(value, error)
        length = self._direct.scale
        peak = self._field_variance * (4 * length) ** self.dim
        missed = error > peak * np.minimum(1e-8, 1e-2 / (1 + q * length) ** (self.dim + 1))
        if missed.any():
            warn(
                f"the spectral density may be off by {error[missed][0]:.0e} "
                f"at q = {q[missed][0]:g}; dps gives more digits"
            )
        return Estimate(np.where(value < -error, value, np.maximum(value, 0)), error)

    def _weighted(self, weights: np.ndarray) -> Medium:
        if self._is_own_field(weights) or self._is_own_field(-weights):
            return self
        return self._remember_field(weights, lambda: self._field(weights))

    # Formulas

    def _formula_fields(self) -> list[str]:
        """The fields that the methods which end in ``_expr`` may read."""
        return [field.name for field in fields(self)]

    @cached_property
    def _parameters(self) -> dict[str, Parameter]:
        """The fields that a formula depends on smoothly."""
        values = {name: getattr(self, name) for name in self._formula_fields()}
        return {
            name: value for name, value in values.items() if name != "dim" and is_parameter(value)
        }

    def _free_symbols(self) -> set[sp.Symbol]:
        expressions = (value for value in self._parameters.values() if isinstance(value, sp.Expr))
        return {symbol for value in expressions for symbol in value.free_symbols}

    def _formula(self, name: str) -> RadialFormula | None:
        """The method ``name``_expr of this class, with a symbol for each parameter."""
        method = getattr(type(self), f"{name}_expr")
        if method is getattr(IsotropicMedium, f"{name}_expr", None):
            return None
        parameters = self._parameters
        fixed = [repr(getattr(self, f)) for f in self._formula_fields() if f not in parameters]
        key = (type(self), name, *parameters, *fixed)
        if key not in _FORMULAS:
            generic = copy(self)
            for field in parameters:
                object.__setattr__(generic, field, self._placeholder(field))
            variable = symbols.r if name == "autocovariance" else symbols.q
            expression = method(generic, variable)
            placeholders = [getattr(generic, field) for field in parameters]
            _FORMULAS[key] = (
                None if expression is None else RadialFormula(expression, variable, placeholders)
            )
        return _FORMULAS[key]

    def _placeholder(self, field: str) -> sp.Symbol:
        return sp.Dummy(field, real=True)

    def _expression(self, name: str, point: Any) -> sp.Expr | None:
        """The autocovariance or spectral_density in closed form, with exact parameters."""
        formula = self._formula(name)
        if formula is None or self.is_pure:
            return formula and sp.Integer(_WHEN_PURE.get(name, 0))
        formula.require_exact_cancellation("symbolic work")
        return formula.substitute(point, list(self._parameters.values()))

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        forms = (self._expression(n, variable) for n in ("autocovariance", "spectral_density"))
        return tuple(ClosedForm(exact(f), bool(n)) for n, f in enumerate(forms) if f is not None)

    # Profiles for quadrature

    def two_point_statistics(self) -> Radial:
        return self._radial

    @cached_property
    def _radial(self) -> Radial:
        profile = self._spectral or self._direct
        assert profile is not None
        return Radial(profile, profile is self._spectral, self._require_precision, self._transform)

    @property
    def _transform(self) -> Callable[[np.ndarray, Arithmetic], np.ndarray] | None:
        """The one-sided transform, if the model has a formula for it."""
        return None

    def _spectral_profile(self) -> Profile | None:
        return self._profile("spectral_density")

    def _direct_profile(self) -> Profile | None:
        return self._profile("autocovariance")

    def _profile(self, name: str) -> Profile | None:
        formula = self._formula(name)
        if formula is None:
            return None
        values = list(self._parameters.values())
        double, precise = formula.bind(values)
        known = self._known_shape(name)
        if known is None:
            features = formula.features(values, self.dim)
            return checked_profile(name, self.dim, double, precise, features)
        if not self._may_be_narrow():
            known["breakpoints"] = formula.breakpoints(values)
        else:
            features = formula.features(values, self.dim)
            known["breakpoints"] = features.breakpoints
            known["landmarks"] = features.landmarks_at(known["scale"])
            with suppress(ValueError):  # a structure factor does not decay
                known["reach"] = locate_features(double, self.dim, features.landmarks)[1]
        return Profile(lambda t: double(t).real, precise=precise, **known)

    def _may_be_narrow(self) -> bool:
        """Whether to search a known shape for narrow features: a user's subclass may add some."""
        return not type(self).__module__.startswith("symcontrast.")

    def _known_shape(self, name: str) -> dict[str, Any] | None:
        """Fields of the `Profile` that a built-in model knows, which saves scanning for them."""
        return None

    @cached_property
    def _spectral(self) -> Profile | None:
        return self._spectral_profile()

    @cached_property
    def _direct(self) -> Profile | None:
        profile = self._direct_profile()
        if profile is None and self._spectral is None:
            raise TypeError(
                f"{type(self).__name__} must define autocovariance_expr or spectral_density_expr"
            )
        return profile

    def _require_precision(self, arithmetic: Arithmetic) -> None:
        profile = self._spectral or self._direct
        if arithmetic.digits and profile is not None and profile.precise is None:
            raise ValueError("dps needs a formula; this medium is known in double precision only")
        if arithmetic.digits:
            formula = self._formula("spectral_density") or self._formula("autocovariance")
            if formula and formula.is_rounded:
                formula.require_exact_cancellation("dps")
                warn(
                    "the medium's formula holds floats that are rounded to about 15 digits, which "
                    "dps takes as exact; build it from Rationals, and SymPy's pi, instead"
                )

    def stealthy_limit(self) -> float:
        return 0.0 if self._spectral is None else first_nonzero(self._spectral)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _repr_latex_(self) -> str | None:
        for name, label, variable in (
            ("autocovariance", r"\chi(r)", symbols.r),
            ("spectral_density", r"\tilde\chi(q)", symbols.q),
        ):
            if formula := self._formula(name):
                values = list(self._parameters.values())
                expression = 0 if self.is_pure else formula.substitute(variable, values)
                phi = sp.latex(exact(self.phi))
                head = rf"\text{{{type(self).__name__}}},\ d = {self.dim},\ \phi = {phi}"
                return rf"$\displaystyle {head}:\quad {label} = {sp.latex(expression)}$"
        return None
