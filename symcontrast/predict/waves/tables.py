"""A wave's derived matrices, as numeric functions of the frequency and the moduli."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.caching import cached_property
from symcontrast.algebra.spheres import monomials
from symcontrast.codegen import Kernel, generate
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.symbols import omega
from symcontrast.theory.waves.green_matrix import GreenMatrix


class FormulaArray:
    """An array of formulas. Only the distinct ones are generated."""

    def __init__(self, formulas: Any, arguments: Sequence[sp.Symbol]) -> None:
        array = np.array(formulas, dtype=object)
        distinct = {formula: n for n, formula in enumerate(dict.fromkeys([sp.S.Zero, *array.flat]))}
        self.places = np.array([distinct[formula] for formula in array.flat]).reshape(array.shape)
        self._kernel = generate(sp.ImmutableMatrix(list(distinct)), arguments)

    def distinct(self, arithmetic: Arithmetic, *values: np.ndarray) -> np.ndarray:
        """The values [..., formula] that ``places`` points to; the first is zero."""
        shape = np.broadcast(*values).shape
        flat = (np.broadcast_to(value, shape).ravel() for value in values)
        return arithmetic.evaluate(self._kernel, *flat).reshape(*shape, -1) + arithmetic.zeros(1)

    def __call__(self, arithmetic: Arithmetic, *values: np.ndarray) -> np.ndarray:
        return self.distinct(arithmetic, *values)[..., self.places]


class Tables:
    """``C``, ``D`` and ``stiffness`` take the moduli; the others take omega first.

    B is ``gradient`` times K plus ``rest``. ``stiffness`` is each mode's factor of K**2.
    """

    def __init__(self, green: GreenMatrix) -> None:
        self.green, moduli = green, green.moduli
        self.powers = monomials(green.dim, 2 * len(green.modes))
        gradient = green.B.diff(green.p[0])
        own = [
            (gradient.T * green.C * gradient)[mode.component, mode.component]
            for mode in green.modes
        ]
        self.C, self.D = FormulaArray(green.C, moduli), FormulaArray(green.singular_part, moduli)
        self.stiffness = FormulaArray([green.sign * entry for entry in own], moduli)
        self.wave_numbers = FormulaArray(
            [sp.sqrt(mode.square) for mode in green.modes], (omega, *moduli)
        )
        self.gradient = FormulaArray(gradient, [omega])
        self.rest = FormulaArray(green.B.xreplace(dict.fromkeys(green.p, 0)), [omega])

    @cached_property
    def numerator(self) -> FormulaArray:
        """G [monomial, row, column]."""
        matrices = [self.green.numerator.get(powers, 0 * self.green.C) for powers in self.powers]
        return FormulaArray([matrix.tolist() for matrix in matrices], (omega, *self.green.moduli))

    @cached_property
    def gradients(self) -> np.ndarray:
        """The factor [axis, row, column] of each component of p in B."""
        return np.array([self.green.B.diff(x) for x in self.green.p], dtype=complex)

    @cached_property
    def moduli_of(self) -> Kernel:
        """The moduli, given C and values for those that C does not fix."""
        matrix, moduli = self.green.moduli_of
        return generate(moduli, [matrix, *self.green.moduli])


tables_of = lru_cache(maxsize=64)(Tables)
