"""Media defined by a user's own autocovariance or spectral density."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast import symbols
from symcontrast._base.arguments import Parameter, check_positive, exact
from symcontrast._base.caching import cached_property
from symcontrast._base.warnings import warn
from symcontrast.media.formula import RadialFormula
from symcontrast.media.isotropic import IsotropicMedium
from symcontrast.media.transforms import transform
from symcontrast.media.user_functions import Features, adapt_callable, checked_profile
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.numerics.profile import Profile

_SUM_RULE_TOLERANCE = 0.01
_ORIGIN = np.zeros(1)


@dataclass(frozen=True, kw_only=True)
class CustomMedium(IsotropicMedium):
    """What `from_autocovariance` and `from_spectral_density` return."""

    statistic: str  # "autocovariance" or "spectral_density"
    definition: Any  # an expression in `variable`, or a callable
    variable: sp.Symbol | None
    breakpoints: tuple[Parameter, ...]

    def autocovariance_expr(self, r: sp.Symbol) -> sp.Expr | None:
        return self._expression("autocovariance", r)

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr | None:
        return self._expression("spectral_density", q)

    @cached_property
    def _parameters(self) -> dict[str, Parameter]:
        return {"phi": self.phi}

    def _free_symbols(self) -> set[sp.Symbol]:
        own = set() if self.variable is None else self.definition.free_symbols
        return super()._free_symbols() | (own - {self.variable, self._phi_symbol})

    @cached_property
    def _phi_symbol(self) -> sp.Symbol:
        """The project's ``phi`` in a definition stands for this medium's, unless that holds it."""
        return sp.Dummy() if exact(self.phi).has(symbols.phi) else symbols.phi

    def _formula(self, name: str) -> RadialFormula | None:
        if name != self.statistic or self.variable is None:
            return None
        return _compiled(self.definition, self.variable, self._phi_symbol)

    def _profile(self, name: str) -> Profile | None:
        if name != self.statistic:
            return None
        if formula := self._formula(name):
            functions, features = formula.bind([self.phi]), formula.features([self.phi], self.dim)
        else:
            functions, features = (
                adapt_callable(self.definition, name.replace("_", " ")),
                Features(),
            )
        distinct = {float(point): point for point in (*self.breakpoints, *features.breakpoints)}
        features = features._replace(breakpoints=list(distinct.values()))
        return checked_profile(name, self.dim, *functions, features)

    def _check_realizable(self) -> None:
        """Refuse a negative spectral density, and warn of a variance other than phi (1 - phi)."""
        if self._spectral is not None:
            profile, rule = self._spectral, "the integral of the spectral density over (2 pi)**dim"
            (variance,), (doubt,), _ = transform(profile, self.dim, _ORIGIN, DOUBLE, inverse=True)
        else:
            assert self._direct is not None
            profile, rule = self._direct, "the autocovariance at r = 0"
            variance, doubt = profile.function(_ORIGIN)[0], 0.0
            q = np.geomspace(0.05, 30, 64) / profile.scale
            floor = 1e4 * abs(variance) * profile.scale**self.dim
            values, errors, _ = transform(profile, self.dim, q, DOUBLE, inverse=False, floor=floor)
            negative = values < -(10 * errors + 1e-8 * np.abs(values).max())
            if negative.any():
                raise ValueError(
                    f"no medium in {self.dim} dimensions has this autocovariance: its spectral "
                    f"density is negative at q = {q[negative][0]:.4g}"
                )
        expected = float(self.phi) * (1 - float(self.phi))
        if abs(variance - expected) > _SUM_RULE_TOLERANCE * expected + doubt:
            warn(
                f"sum rule: {rule} is {variance:.6g}, but phi (1 - phi) is {expected:.6g}; "
                "the function is used as given"
            )


@lru_cache(maxsize=64)
def _compiled(expression: sp.Expr, variable: sp.Symbol, phi: sp.Symbol) -> RadialFormula:
    return RadialFormula(expression, variable, [phi])


def _find_variable(expression: sp.Expr, phi: Parameter, usual: str, label: str) -> sp.Symbol:
    candidates = expression.free_symbols - {symbols.phi}
    if isinstance(phi, sp.Expr):
        candidates -= phi.free_symbols
    if len(candidates) > 1:
        candidates = {s for s in candidates if s.name == usual} or candidates
    if len(candidates) != 1:
        raise ValueError(
            f"the {label} must be a function of one variable; name that {usual}, "
            "or give sympy.Lambda(variable, expression)"
        )
    return candidates.pop()


def _traced(function: Any, variable: sp.Symbol) -> Any:
    """A callable that is written in SymPy, as a formula. Any other one comes back as it is."""
    with suppress(Exception), np.errstate(all="ignore"):  # its faults are reported when it is used
        value = function(1.0)
        if isinstance(value, sp.Expr) and isinstance(formula := function(variable), sp.Expr):
            return sp.Lambda(variable, formula)
    return function


def _custom(
    statistic: str, definition: Any, dim: int, phi: Parameter, breakpoints: Sequence[Parameter]
) -> CustomMedium:
    label, usual = statistic.replace("_", " "), "r" if statistic == "autocovariance" else "q"
    variable = None
    if callable(definition) and not isinstance(definition, sp.Basic):
        definition = _traced(definition, getattr(symbols, usual))
    if isinstance(definition, sp.Lambda) and len(definition.variables) == 1:
        variable, definition = definition.variables[0], definition.expr
    elif isinstance(definition, sp.Expr):
        variable = _find_variable(definition, phi, usual, label)
    elif not callable(definition):
        raise TypeError(
            f"the {label} must be a SymPy expression or a callable, not {type(definition).__name__}"
        )
    points = tuple(np.ravel(np.asarray(breakpoints, dtype=object)))
    for point in points:
        if check_positive(point, "breakpoints") is None:
            raise ValueError(f"breakpoints must be numbers, not {point}")
    medium = CustomMedium(
        dim=dim,
        phi=phi,
        statistic=statistic,
        definition=definition,
        variable=variable,
        breakpoints=points,
    )
    if not medium._free_symbols() and not medium.is_pure:
        medium._check_realizable()
    return medium


def from_autocovariance(
    autocovariance: Any, dim: int, phi: Parameter, *, breakpoints: Sequence[Parameter] = ()
) -> IsotropicMedium:
    """A medium with this autocovariance S_2(r) - phi**2; ``dim=1`` is a stack of layers.

    Args:
        autocovariance: an expression or a callable, whose variable is named r.
        dim, phi, breakpoints: as in `from_spectral_density`, whose limits hold here too.

    Returns:
        The medium. A function whose transform is negative is refused.

    >>> medium = from_autocovariance(lambda r: 0.1875 * np.exp(-r), dim=3, phi=0.25)
    >>> print(f"{medium.spectral_density(0):.6f}")
    4.712389
    """
    return _custom("autocovariance", autocovariance, dim, phi, breakpoints)


def from_spectral_density(
    spectral_density: Any, dim: int, phi: Parameter, *, breakpoints: Sequence[Parameter] = ()
) -> IsotropicMedium:
    r"""A medium with the spectral density :math:`\int \chi(r)\, e^{-i q \cdot r}\, d^d r`.

    An expression may hold an ``Integral``, such as an average over radii. The medium then takes a
    few seconds to build and minutes with ``dps``, and `small_k` has no series for it.

    Floats in an expression serve double precision. With ``dps`` a rounded one, such as the 1/3 in
    ``exp(-q / 3.0)``, gives a warning. Where a singularity cancels only up to such rounding,
    ``dps`` and symbolic work are refused.

    Args:
        spectral_density: a SymPy expression or a callable of one variable, in any unit of length.
            Among several symbols the variable is the one named q. ``symbols.phi`` stands for
            ``phi``. With ``dps`` a callable is given mpmath numbers, and must return them.
        dim: 2 or 3, or 1 for a stack of layers.
        phi: the volume fraction of phase 2.
        breakpoints: where a callable jumps, bends or has a narrow peak. Jumps are found without
            them, but a feature narrower than about 1% of its position may be missed. An
            expression needs none.

    Returns:
        The medium. The function is not rescaled: a warning says if it misses the sum rule by more
        than 1%.
    """
    return _custom("spectral_density", spectral_density, dim, phi, breakpoints)
