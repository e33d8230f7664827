"""A method's formula, expanded at small k."""

from typing import Any

import sympy as sp

from symcontrast._base.arguments import exact
from symcontrast.algebra.asymptotic_series import series_terms, weight
from symcontrast.algebra.end_terms import Term, as_expression, end_terms, merged
from symcontrast.algebra.simplification import NOT_FINITE, tidy, vanishes
from symcontrast.asymptotics.residues import restore, signed_symbols
from symcontrast.asymptotics.two_point_terms import two_point_terms
from symcontrast.media.medium import Medium
from symcontrast.predict.choice import Choice
from symcontrast.predict.exact_phases import (
    ExactPhases,
    exact_static_root,
    forward_structure_factor,
)
from symcontrast.predict.method import FORWARD, ROOT, SIZE, SquareRoot
from symcontrast.symbols import eps_e, k
from symcontrast.theory.kernels import Component


class PermittivitySeries:
    """The series of one method's eps_e. It is expanded in stand-ins for its long factors."""

    def __init__(
        self, medium: Medium, choice: Choice, phases: ExactPhases, eps1: sp.Expr, order: sp.Rational
    ) -> None:
        self.medium, self.order, self.eps1, self.sources = medium, order, eps1, phases.sources
        self.formula, self.projection = choice.formula_for(medium), choice.request.projection
        self.positive = signed_symbols(medium)
        self.phases = {key: x.xreplace(self.positive) for key, x in phases.values.items()}
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        self.length: sp.Expr = sp.S.One  # until the end, k stands for k times this

    def expand(self) -> sp.Expr:
        formula = self.formula
        if formula.order > 2:
            raise ValueError(
                f"method has order={formula.order}, with A_{formula.order}; small_k knows only A_2"
            )
        expression = exact(formula.small_k or formula.expression)
        solve = (
            self._implicit
            if formula.terms and formula.terms[0].material == eps_e
            else self._explicit
        )
        terms = [
            term._replace(coefficient=term.coefficient.xreplace(self.meanings))
            for term in self._truncated(solve(expression))
        ]
        return restore(as_expression(terms, k, self.length), self.positive)

    def _truncated(self, formula: sp.Expr) -> list[Term]:
        if formula.has(*NOT_FINITE):
            raise ValueError("eps1 and eps2 lie on a pole of this method")
        terms = end_terms(formula, k, self.order)
        if any(weight(term.exponent) < 0 for term in terms):
            raise ValueError("eps1 and eps2 lie on a pole of this method at k = 0")
        return terms

    def _short(self, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        stand_in = sp.Dummy()
        self.meanings[stand_in] = value.xreplace(self.meanings)
        return stand_in

    def _value(self, formula: sp.Expr) -> sp.Expr:
        return tidy(formula.xreplace(self.phases))

    def _index(self, permittivity: sp.Expr) -> sp.Expr:
        """The wave number in a material over that in phase 1."""
        if permittivity.is_number and permittivity.is_finite and complex(permittivity).imag < 0:
            raise ValueError(
                f"A_2 would be taken in a material with gain, of permittivity "
                f"{complex(permittivity):.6g}, and it needs Im k >= 0; loss is Im eps > 0"
            )
        if vanishes(permittivity - self.eps1):
            return sp.S.One
        index = sp.sqrt(permittivity) / sp.sqrt(self.eps1)
        if index.has(*NOT_FINITE):
            raise ValueError("eps1 and eps2 lie on a pole of the Hashin-Shtrikman estimate")
        return index

    def _two_point(self, index: sp.Expr, local: bool) -> sp.Expr:
        """A_2 at ``index`` times k."""
        if index == 0:
            return sp.S.Zero
        component = Component(self.medium.dim, self.projection, local, self.formula.wave)
        total = sp.S.Zero
        for n, (source, share) in enumerate(self.sources):
            terms, length = two_point_terms(source, component, self.order, self.positive)
            self.length = self.length if n else length
            total += self._short(share) * self._at(terms, index * length / self.length)
        return total

    def _at(self, terms: list[Term], index: sp.Expr) -> sp.Expr:
        logarithm = sp.log(k) + sp.log(index)
        return sp.Add(
            *(
                self._short(tidy(coefficient)) * index**power * k**power * logarithm**log_power
                for coefficient, power, log_power, _ in merged(terms)
            )
        )

    def _explicit(self, expression: sp.Expr) -> sp.Expr:
        inputs = dict(self.phases)
        root = self._root(self.formula.root) if self.formula.root else sp.S.One
        static = root.xreplace({terms.symbols[0]: sp.S.Zero for terms in self.formula.terms})
        for (symbol,), material, local in self.formula.terms:
            index = self._index(self._value(material.xreplace({ROOT: static})))
            inputs[symbol] = self._two_point(index, local)
            inputs.setdefault(k, index * k / self.length)
        if expression.has(SIZE, FORWARD):
            spheres: Any = self.medium.identical_spheres()
            radius = exact(spheres.radius).xreplace(self.positive)
            self.length = self.length if self.formula.terms else radius
            inputs[SIZE] = k * radius / self.length
        if expression.has(FORWARD):
            forward = forward_structure_factor(self.medium)
            inputs[FORWARD] = self._short(forward.xreplace(self.positive))
        return expression.xreplace({ROOT: root}).xreplace(inputs)

    def _root(self, root: SquareRoot) -> sp.Expr:
        """The static root, times that of a number near 1."""
        square = sp.expand(root.square.xreplace(self.phases))
        static = square.xreplace({terms.symbols[0]: 0 for terms in self.formula.terms})
        if (short := tidy(static)) == 0:
            raise ValueError("eps1 and eps2 lie on a branch point of this method")
        start = exact_static_root(self.formula, self.phases, dielectric=True)
        return start * sp.sqrt(1 + (square - static) / short)

    def _implicit(self, expression: sp.Expr) -> sp.Expr:
        """Each iteration from the static estimate makes at least one more power of k right."""
        (((symbol,), _, local),) = self.formula.terms
        if (static := self._value(expression.xreplace({symbol: 0}))) == 0:
            raise ValueError("eps1 and eps2 make the static estimate zero")
        growth = sp.Dummy(positive=True)  # eps_e over its static value
        two_point = sp.expand_log(self._two_point(self._index(static) * sp.sqrt(growth), local))
        update = expression.xreplace({**self.phases, symbol: two_point, eps_e: static * growth})
        gain = min(series_terms(two_point, k, self.order), default=self.order + 1)
        estimate = static
        for _ in range(int(self.order // gain)):
            terms = self._truncated(update.xreplace({growth: 1 + (estimate - static) / static}))
            moving = (term for term in terms if term.exponent != 0)
            estimate = static + sp.Add(
                *(term._replace(coefficient=self._short(term.coefficient)).at(k) for term in moving)
            )
        return estimate
