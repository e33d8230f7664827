"""A medium's autocovariance or spectral density in closed form, with its Mellin transform."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symcontrast._base.caching import cached_property
from symcontrast.algebra import mellin
from symcontrast.algebra.antiderivatives import closed_integral
from symcontrast.algebra.asymptotic_series import NoSeriesError, series_terms
from symcontrast.algebra.end_terms import Term, end_terms
from symcontrast.algebra.pieces import Piece, natural_scale, smooth_pieces
from symcontrast.algebra.simplification import tidy
from symcontrast.asymptotics.kernel_transforms import percus_yevick_moment
from symcontrast.media.moment import pending_integral

x = sp.Dummy("x", positive=True)
_STEP = sp.Dummy("step", positive=True)


def laurent(transform: sp.Expr, point: sp.Expr, order: int) -> dict[sp.Rational, sp.Expr]:
    """The coefficients of a function of `mellin.s` about a point, through the power ``order``."""
    return series_terms(transform.xreplace({mellin.s: point + _STEP}), _STEP, order)


def term_transform(term: Term, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The transform of a term that does not oscillate, between two limits."""
    plain = mellin.power_transform(term.exponent, lower, upper)
    return term.coefficient * plain.diff(mellin.s, term.log_power)


@dataclass(frozen=True)
class Statistic:
    """A function of x = r / scale, or of x = q / scale if it is ``spectral``.

    ``baxter`` and ``moments`` are those of its `ClosedForm`, in positive symbols.
    """

    pieces: tuple[Piece, ...]
    scale: sp.Expr
    dim: int
    spectral: bool
    baxter: Any
    moments: Any

    @classmethod
    def of(
        cls, function: sp.Expr, dim: int, spectral: bool, scale: Any, baxter: Any, moments: Any
    ) -> "Statistic":
        """From a function of `x` in any units."""
        pieces = smooth_pieces(function, x)
        scale = natural_scale(pieces, x) if scale is None else scale
        rescaled = (
            Piece(lower / scale, upper / scale if upper != sp.oo else upper, _stretch(f, scale))
            for lower, upper, f in pieces
        )
        return cls(tuple(rescaled), scale, dim, spectral, baxter, moments)

    @cached_property
    def _transforms(self) -> list[sp.Expr | None]:
        return [mellin.closed_transform(f, x, lower, upper) for lower, upper, f in self.pieces]

    @property
    def is_closed(self) -> bool:
        return None not in self._transforms

    def terms(self, order: Any, large: bool) -> list[Term]:
        """The terms through x**order at small x, or through x**-order at ``large`` x."""
        found = end_terms(self.pieces[-1 if large else 0].function, x, order, large=large)
        for term in found:
            if not (term.log_power.is_Integer and term.log_power >= 0):
                raise NoSeriesError(f"it holds a logarithm to the power {term.log_power}")
        return found

    def refuse_power(self, limit: int, large: bool, result: str) -> None:
        """Raise if it is as large as x**limit at that end, where ``result`` then diverges."""
        try:
            terms = self.terms(-limit if large else limit, large)
        except NoSeriesError:
            return
        for term in terms:
            excess = term.exponent - limit if large else limit - term.exponent
            if term.frequency == 0 and excess.is_nonnegative:
                variable = "q" if self.spectral else "r"
                raise NoSeriesError(
                    f"it goes as {variable}**({term.exponent}) at {'large' if large else 'small'} "
                    f"{variable}, so {result} diverges"
                )

    def regular_part(self, point: sp.Expr, power: int, large: bool) -> sp.Expr:
        """The coefficient of (s - point)**power in the transform, for power >= 0.

        It is the finite part of an integral that may diverge at small x, or at ``large`` x.
        """
        if self.baxter and power == 0 and point.is_odd:
            phi, adhesion = self.baxter
            return percus_yevick_moment(self.dim, phi, adhesion, int(point)) / self.scale**self.dim
        if (point, power) in (known := {(n, m): value for n, m, value in self.moments}):
            return known[point, power]
        closed, integrals = [], []
        for piece, transform in zip(self.pieces, self._transforms, strict=True):
            if transform is not None:
                closed.append(transform)
                continue
            lower, upper, function = piece
            parts = [piece]
            if upper == sp.oo if large else lower == 0:
                terms = self.terms(point if large else -point, large)
                if terms := [term for term in terms if term.frequency == 0]:
                    rest = function - sp.Add(*(_tidy_term(term) for term in terms))
                    parts = [Piece(lower, upper, rest)]
                    if (lower, upper) == (0, sp.oo):
                        halves = (function, rest) if large else (rest, function)
                        parts = [Piece(lower, 1, halves[0]), Piece(1, upper, halves[1])]
                    end = parts[-1 if large else 0]
                    closed += [term_transform(term, *map(sp.S, end[:2])) for term in terms]
            weighting = x ** (point - 1) * sp.log(x) ** power / sp.factorial(power)
            integrals += [_integral(f, weighting, start, stop) for start, stop, f in parts]
        coefficient = laurent(sp.Add(*closed), point, power).get(power, sp.S.Zero)
        return sp.Add(_without_angles(coefficient), *integrals)


def _stretch(function: sp.Expr, scale: sp.Expr) -> sp.Expr:
    return sp.expand_power_base(function.xreplace({x: scale * x}))


def _tidy_term(term: Term) -> sp.Expr:
    return term._replace(coefficient=tidy(term.coefficient)).at(x)


def _without_angles(value: sp.Expr) -> sp.Expr:
    """Sines and cosines of whole multiples of an arctangent, as algebraic functions."""
    return value.replace(
        lambda node: isinstance(node, sp.sin | sp.cos) and node.has(sp.atan), sp.expand_trig
    )


def _integral(function: sp.Expr, weighting: sp.Expr, lower: Any, upper: Any) -> sp.Expr:
    if upper != sp.oo:
        closed = closed_integral(function * weighting, x, sp.S(lower), sp.S(upper))
        if closed is not None:
            return closed
    factor, rest = sp.factor_terms(function, fraction=False).as_independent(x, as_Add=False)
    return (
        factor * pending_integral(rest * weighting, (x, lower, upper)) if factor != 0 else sp.S.Zero
    )
