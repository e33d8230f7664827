"""The infinite tail of an oscillating integrand.

An average under a Gaussian bump removes the oscillation faster than any power of its width, and
leaves the mean, which is a series in 1/t. As many bumps as the series has terms determine it. A
smooth step then hands the integral over from the function to that series.
"""

from dataclasses import dataclass
from math import ceil, log, log10, pi, sqrt

import numpy as np

from symcontrast._base.caching import cached_property
from symcontrast.numerics.arithmetic import Arithmetic

TAIL_OCTAVES = 4  # the bumps lie within the last four octaves
# In units of the end of those octaves:
_HALF_WIDTH = 0.22  # of a bump and of the step, out to where they are negligible
_FIRST, _LAST = 0.285, 1 - _HALF_WIDTH  # the middles of the bumps; the step is at the last


def term_count(arithmetic: Arithmetic, step: float, ratio: float) -> int:
    """How many terms reach the tolerance, when the end is ``ratio`` times the last feature."""
    digits = -log10(arithmetic.tolerance)
    # The ratio counts only up to the usual one, so that a longer range always lowers the error.
    gain = step * log10(min(0.4 * ratio, max(digits**2 / 10, 50)))  # digits that each term adds
    return min(ceil((digits - 6) / gain) + 3, ceil(1.05 * digits) - 6)


@dataclass(frozen=True)
class TailFit:
    """A function whose mean holds ``count`` powers of 1/t: ``first``, ``first + step``, ...

    Its rule has the nodes ``t``, up to ``end``. Each result has three columns: the estimate, and
    what the series' last term and the one before it changed.
    """

    arithmetic: Arithmetic
    t: np.ndarray
    end: float
    first: float
    step: float
    count: int

    def window(self) -> np.ndarray:
        """Factors for the rule's terms, with which they add up to what lies beyond the end."""
        # By parts, the integral of a power times the step is an average under the last bump.
        exponents = self.first - 1 + self.step * self._numbers(np.arange(self.count))
        beyond = self._averages(_LAST, self.first - 1) / exponents
        shares = self._solve(self._matrix.T, beyond)
        window = self._numbers(np.zeros((self.t.size, 3)))
        for (inside, bump), share in zip(self._bumps, shares, strict=True):
            window[inside] += bump[:, None] * share
        inside, step = self._step
        window[inside, 0] -= step
        return window

    def mean_rule(self, weights: np.ndarray, weighted: np.ndarray) -> tuple[np.ndarray, ...]:
        """What lies beyond the end, for the function times any kernel that is a series in 1/t.

        ``weighted`` is the function times the rule's ``weights``. Returns the indices of some of
        the nodes, further nodes beyond the end, and the factors of the kernel at all of those.
        The kernel's series may converge slowly, since it takes no part in the fit.
        """
        data = np.array([weighted[inside] @ bump for inside, bump in self._bumps]) / self.end
        coefficients = self._solve(self._matrix, data)
        inside, step = self._step
        nodes, unit = self.arithmetic.gauss
        root = (1 + nodes) / 2  # of end / t; half-integer powers are polynomials in it
        x = np.concatenate([self._x[inside], 1 / (root * root)])
        inverse = x**-self.step
        mean = np.column_stack([self.arithmetic.polynomial(c, inverse) for c in coefficients.T])
        measure = np.concatenate([weights[inside] * step, self.end * unit / root**3])
        factors = mean * (measure * x**-self.first)[:, None]
        factors[: inside.size, 0] -= weighted[inside] * step
        return inside, self.end * x[inside.size :], factors

    def _numbers(self, values: object) -> np.ndarray:
        return self.arithmetic.numbers(values)

    @cached_property
    def _x(self) -> np.ndarray:
        return self.t / self.end

    @cached_property
    def _nearly(self) -> np.ndarray:
        return self.arithmetic.approximate(self._x)

    @cached_property
    def _middles(self) -> np.ndarray:
        """Chebyshev's points in the series' variable, from the last to the first."""
        chebyshev = (1 - np.cos(np.linspace(0, pi, self.count))) / 2
        return _LAST * (1 + ((_LAST / _FIRST) ** self.step - 1) * chebyshev) ** (-1 / self.step)

    @cached_property
    def _steepness(self) -> float:
        """The half width in units of the Gaussian's, with room for what the fit magnifies."""
        u = self._middles**-self.step
        growth = sum(abs(np.prod(1 / (1 - one / np.delete(u, i)))) for i, one in enumerate(u))
        return sqrt(log(max(growth / 1e6, 10) / self.arithmetic.tolerance))

    @property
    def _width(self) -> float:
        return _HALF_WIDTH / self._steepness

    def _about(self, middle: float) -> tuple[np.ndarray, np.ndarray]:
        """The nodes under a bump, and their distances from its middle in units of its width."""
        inside = np.flatnonzero(np.abs(self._nearly - middle) <= _HALF_WIDTH)
        centre, width = self._numbers([middle, self._width])
        return inside, (self._x[inside] - centre) / width

    @cached_property
    def _bumps(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each bump of unit area, the indices of its nodes and its values there."""
        height = 1 / (self.arithmetic.pi**0.5 * self._width)
        return [(inside, np.exp(-z * z) * height) for inside, z in map(self._about, self._middles)]

    @property
    def _step(self) -> tuple[np.ndarray, np.ndarray]:
        """The integral of the last bump, which rises from 0 to 1 at the end."""
        inside, z = self._about(_LAST)
        return inside, (1 + self.arithmetic.apply("erf", z)) / 2

    @cached_property
    def _gaussian_rule(self) -> tuple[np.ndarray, np.ndarray]:
        """The trapezoidal rule for an average under a bump about 0."""
        half = ceil(1.2 * self._steepness**2 / pi)
        z = self._numbers(np.arange(-half, half + 1)) * (self._steepness / half)
        weights = np.exp(-z * z)
        return z * self._width, weights / weights.sum()

    def _averages(self, middle: float, first: float) -> np.ndarray:
        """Those of the powers first, first + step, ... of end / t, under one bump."""
        offsets, weights = self._gaussian_rule
        x = offsets + middle
        inverse, terms = x**-self.step, [weights * x**-first]
        for _ in range(self.count - 1):
            terms.append(terms[-1] * inverse)
        return np.sum(terms, axis=1)

    @property
    def _matrix(self) -> np.ndarray:
        return np.array([self._averages(middle, self.first) for middle in self._middles])

    def _solve(self, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The solution, and its changes as the last two rows and columns come in."""
        arithmetic, solutions = self.arithmetic, self._numbers(np.zeros((self.count, 3)))
        for fewer in range(3):
            n = self.count - fewer
            solution = arithmetic.solve(matrix[:n, :n], right[:n, None])
            solutions[:n, fewer] = arithmetic.real(solution)[:, 0]
        return np.column_stack([solutions[:, 0], solutions[:, :2] - solutions[:, 1:]])
