r"""Both Kramers-Kronig relations of a function, as one Cauchy integral to infinity.

With g = eps - eps(infinity), and g(-x) taken as the conjugate of g(x),

.. math:: g(k) = \frac{1}{i\pi}\,\mathrm P\!\int_{-\infty}^{\infty} \frac{g(x)}{x - k}\,dx .

The real part is the relation for Re eps, and the imaginary part that for Im eps. The path steps
over a singularity of the real axis, as k + i0 does. Past its end, g is a fitted series in 1/k.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import erfc
from typing import Any

import mpmath
import numpy as np
from numpy.polynomial import legendre

from symcontrast.checks.causality.probe import Probe, Survey, Unresolved, nearly
from symcontrast.numerics.balls import to_mpmath
from symcontrast.numerics.rules import gauss_legendre

_MAX_VALUES = 60_000  # a function that needs more is noisy, or never stops oscillating
_MAX_SINGULARITIES = 12  # on the real axis; more than a Sellmeier formula has, fewer than a lattice
_MAX_OCTAVES = 400
_NARROWEST = 1e-9  # a panel that must be narrower than this share of k holds a singularity
_DETOUR = 1e-4  # height of the step over a singularity, as a share of its k
_FAR = 1e12  # the limit at infinity is confirmed this far beyond the last feature
_SCAN = 256  # further points in a panel, and in five octaves of the tail, if they are cheap
_MANY_POLES = (
    "the function has many poles on the real axis, as a lattice has; "
    "broaden them, and check a band of its values as data"
)


@dataclass(frozen=True)
class Panel:
    """A straight piece of the path with Gauss's rule. ``error`` is its last Legendre terms."""

    start: complex
    stop: complex
    nodes: np.ndarray
    weights: np.ndarray
    values: np.ndarray
    error: float

    @property
    def width(self) -> float:
        return abs(self.stop - self.start)

    @property
    def middle(self) -> complex:
        return (self.start + self.stop) / 2


@dataclass(frozen=True)
class Tail:
    """The sum of ``coefficients[n] * (i end / k)**n``, which stands for eps beyond ``end``."""

    end: float
    coefficients: np.ndarray

    def __call__(self, k: np.ndarray) -> np.ndarray:
        return np.polyval(self.coefficients[::-1], 1j * self.end / k)


def _fade(k: np.ndarray, end: float) -> np.ndarray:
    """A smooth step from 1 at a quarter of ``end`` to 0 at ``end``."""
    return np.array([erfc(4 * np.log2(2 * abs(x) / end)) / 2 for x in nearly(k)])


class Contour:
    """A function sampled from 0 to where its tail is known well enough."""

    def __init__(self, probe: Probe, survey: Survey, tolerance: float) -> None:
        self.probe, self.survey = probe, survey
        self.low = survey.low(0.25 if probe.dps else 1e-3)  # digits are costly, and so are panels
        self.allowed = tolerance * survey.size
        self.i_pi = 1j * (+mpmath.pi if probe.dps else np.pi)
        self.panels: list[Panel] = []
        self.singularities: list[float] = []
        self.tails: list[Tail] = []
        order = max(24, 2 * round(0.4 * (probe.dps or 0)))  # even, so no node is a midpoint
        self.nodes, self.weights = gauss_legendre(order, mpmath.mp.prec + 16 if probe.dps else None)
        if probe.dps:
            convert = np.frompyfunc(partial(to_mpmath, dps=mpmath.mp.dps), 1, 1)
            self.nodes, self.weights = convert(self.nodes), convert(self.weights)
        degrees = np.add.outer([order // 2, order], [-3, -2, -1]).ravel()
        polynomials = legendre.legvander(self.nodes, order - 1)[:, degrees]
        self._analysis = order * polynomials * self.weights[:, None]

    def _sample(self, pieces: list[tuple[complex, complex]]) -> list[Panel]:
        if self.probe.calls > _MAX_VALUES:
            raise Unresolved(
                f"{_MAX_VALUES:,} values do not resolve the function up to "
                f"k = {abs(pieces[0][1]):.4g}: it is noisy, or keeps oscillating"
            )
        start, stop = self.probe.exact(np.array(pieces, dtype=complex)).T[:, :, None]
        nodes = (start + stop) / 2 + (stop - start) / 2 * self.nodes
        self.probe.refusal = None
        values = self.probe(nodes.ravel()).reshape(nodes.shape)
        if not (finite := np.isfinite(nearly(values))).all():
            k = nearly(nodes)[~finite][0]
            where = (
                f"is singular near k = {self.singularities[-1]:.6g}, and has no value at the "
                "complex k that would step over that"
                if k.imag
                else f"has no finite value at k = {k.real:.6g}"
            )
            raise Unresolved(f"the function {where}{self.probe.last_refusal()}")
        terms = np.abs(nearly((values - values[:, :1]) @ self._analysis))
        halfway, errors = terms.reshape(-1, 2, 3).max(axis=2).T
        if self.probe.dps:
            # Values are costly. Gauss's rule is exact to twice the order: count on half of that.
            errors *= np.minimum(100 * errors / (halfway + 1e-300), 1)
        if self.probe.cheap:
            errors = np.fmax(errors, self._hidden(start, stop, values))
        rows = zip(pieces, nodes, (stop - start) / 2 * self.weights, values, errors, strict=True)
        return [Panel(*piece, *rest) for piece, *rest in rows]

    def _scan(self, k: np.ndarray) -> np.ndarray:
        """Values that only look for what the nodes miss. They do not count towards the limit."""
        calls, values = self.probe.calls, self.probe(k.ravel())
        self.probe.calls = calls
        return values.reshape(k.shape)

    def _hidden(self, start: np.ndarray, stop: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A tenth of each panel's misfit between its nodes, where a narrow bump may hide."""
        places, degree = (2 * np.arange(_SCAN) + 1) / _SCAN - 1, self.nodes.size - 1
        series = legendre.legfit(self.nodes, (values - values[:, :1]).T, degree)
        found = self._scan((start + stop) / 2 + (stop - start) / 2 * places) - values[:, :1]
        misfit = np.abs(found - legendre.legval(places, series)).max(axis=1)
        return np.where(stop[:, 0].real > self.low, misfit / 10, 0)  # near 0 it may be rounding

    def _excess(self, panel: Panel) -> float:
        """The share of a panel in the error of the integral, over what it may have."""
        noise = 100 * self.probe.roundoff * np.abs(nearly(panel.values)).max()
        leverage = min(1.5 * panel.width / max(abs(panel.middle), self.low), 1)
        return float(max(panel.error - noise, 0) * leverage / (self.allowed / 20))

    def _holds_real_pole(self, panel: Panel) -> bool:
        """Whether the values are wild, and yet without loss."""
        values = nearly(panel.values)
        wild = panel.error > max(0.1 * np.ptp(values.real), 1e-3 * self.survey.size)
        return bool(wild and np.abs(values.imag).max() < 1e-9 * panel.error)

    def _bisect(self, pieces: list[tuple[complex, complex]]) -> tuple[list[Panel], list[Panel]]:
        """Panels that resolve the function, and those too narrow to divide that do not."""
        done: list[Panel] = []
        stuck: list[Panel] = []
        narrowest = _NARROWEST if self.probe.dps is None else self.allowed / self.survey.size / 1e4
        while pieces:
            panels, pieces = self._sample(pieces), []
            excess = [self._excess(panel) for panel in panels]
            # A ripple that fills many panels is costly, and its errors mostly cancel.
            slack = max(sum(x > 1 for x in excess) / 3, 1) ** 2
            for panel, over in zip(panels, excess, strict=True):
                floor = max(_NARROWEST * abs(panel.middle), narrowest * self.low)
                if over <= slack:
                    done.append(panel)
                elif panel.width < floor:
                    stuck.append(panel)
                else:
                    pieces += [(panel.start, panel.middle), (panel.middle, panel.stop)]
            if sum(map(self._holds_real_pole, panels)) > _MAX_SINGULARITIES:
                raise Unresolved(_MANY_POLES)
            if len(pieces) > 40 * _MAX_SINGULARITIES:
                raise Unresolved(
                    f"the function cannot be resolved near k = {abs(pieces[0][0]):.4g}: "
                    "it is noisy, or has a dense set of poles there"
                )
        return done, stuck

    def _cover(self, edges: list[float]) -> list[Panel]:
        """Panels between real ``edges``, with a detour over each singularity."""
        panels, stuck = self._bisect(list(pairwise(edges)))
        if not stuck:
            return panels
        places = np.sort([panel.middle.real for panel in stuck])
        groups = np.split(places, np.nonzero(np.diff(places) > _DETOUR * places[1:])[0] + 1)
        found = [float(np.median(group)) for group in groups]
        self.singularities += found
        if len(self.singularities) > _MAX_SINGULARITIES:
            raise Unresolved(_MANY_POLES)
        path: list[complex] = list(edges)
        for k, group in zip(found, groups, strict=True):
            radius = min(
                _DETOUR * k + np.ptp(group), *(abs(k - x) / 3 for x in edges + found if x != k)
            )
            path += [k - radius, k + 1j * radius, k + radius]
        panels, stuck = self._bisect(list(pairwise(sorted(path, key=lambda z: z.real))))
        if stuck:
            raise Unresolved(f"the function is singular near k = {abs(stuck[0].middle):.6g}")
        return panels

    def _origin(self) -> list[Panel]:
        """The path up to ``low``."""
        if self.survey.settles_below:
            with suppress(Unresolved):  # many a formula loses its digits as k falls to 0
                panels, stuck = self._bisect([(0, self.low)])
                if not stuck:
                    return panels
        self.singularities.append(0.0)
        panels, stuck = self._bisect([(1j * self.low, self.low)])
        if stuck:
            raise Unresolved("the function is singular near k = 0")
        return panels

    def gather(self, start: float, stop: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Nodes, weights and values of the panels between two edges."""
        panels = [panel for panel in self.panels if start <= panel.middle.real < stop]
        nodes, weights, values = zip(*((p.nodes, p.weights, p.values) for p in panels), strict=True)
        return np.concatenate(nodes), np.concatenate(weights), np.concatenate(values)

    def _fit_tail(self, end: float) -> tuple[Tail, float]:
        """Fit the last two octaves under a smooth window, which averages a ripple out.

        Also returns the largest misfit.
        """
        nodes, weights, values = self.gather(end / 4, end)
        fade = _fade(nodes, end)
        window = np.sqrt(np.abs(nearly(weights / nodes)) * (fade * (1 - fade)) ** 0.6)
        terms = max(8, min((self.probe.dps or 0) // 2, 14))
        design = np.vander(1j * end / nearly(nodes), terms, increasing=True) * window[:, None]
        sizes = np.linalg.norm(design, axis=0)
        solve = np.linalg.pinv(np.vstack([design.real, design.imag]) / sizes) / sizes[:, None]
        solve = (solve[:, : nodes.size] - 1j * solve[:, nodes.size :]) * window
        tail = Tail(end, self.probe.exact(np.zeros(terms)))
        for _ in range(2 + terms // 3):  # each round in floats gains several digits
            step = (solve @ nearly(values - tail(nodes))).real
            tail = Tail(end, tail.coefficients + step)
        return tail, float(np.abs(nearly(values - tail(nodes))).max())

    def _tail_change(self) -> float:
        """How much the last octave changed what the relations give at small k."""
        k = self.probe.exact([self.tails[-1].end / 200])
        before, after = (
            self._tail_part(tail, k, self.tails[-1].end / 8) for tail in self.tails[-2:]
        )
        return float(np.abs(nearly(after - before)).max())

    def build(self) -> None:
        """Sample the function. Raises `Unresolved` if that cannot be done."""
        octaves = max(int(np.ceil(np.log2(self.survey.high / self.low))), 3)
        edges = [self.low * 2.0**n for n in range(octaves + 1)]
        self.panels = self._origin() + self._cover(edges)
        end, far = edges[-1], self._far_value()
        witnesses = [(self.survey.k[-1], self.survey.values[-1]), *far]
        if self.probe.cheap and far:
            beyond = end * np.geomspace(1, 2.0**20, 4 * _SCAN)
            witnesses += zip(beyond, self._scan(beyond), strict=True)
        places, values = (np.array(column) for column in zip(*witnesses, strict=True))
        for _ in range(_MAX_OCTAVES):
            added = self._cover([end, end := 2 * end])
            self.panels += added
            tail, misfit = self._fit_tail(end)
            self.tails.append(tail)
            if len(self.tails) < 2 or end < 4 * self.survey.high:
                continue
            # A smooth tail is cheap to follow further than the tolerance needs. One that ripples,
            # or that the function refuses far out, costs more with every octave.
            costly = not far or len(added) > 1 or added[0].error > 1e-5 * self.allowed
            size = abs(self.survey.values[-1])
            wanted = self.allowed * (0.3 if costly else 0.03 if self.probe.dps else 1e-4)
            slack = 3 * misfit + self.allowed + 1e-12 * size
            past = places > end
            misses = np.abs(nearly(tail(self.probe.exact(places[past])) - values[past]))
            settled = self._tail_change() <= wanted + 1e3 * self.probe.roundoff * size
            if settled and not (misses > slack).any():
                return
        raise Unresolved("the function approaches its limit at infinity too slowly")

    def _far_value(self) -> list[tuple[float, Any]]:
        """A value that gives away any feature beyond those seen, if there is a sound one."""
        if self.survey.costly:  # so far out, one call might never end
            return []
        count, k = len(self.probe.warned), _FAR * self.survey.high
        value = self.probe.at(k)
        sound = np.isfinite(complex(value)) and len(self.probe.warned) == count
        del self.probe.warned[count:]
        return [(k, value)] if sound else []

    def _log(self, values: np.ndarray) -> np.ndarray:
        return np.frompyfunc(mpmath.log, 1, 1)(values) if self.probe.dps else np.log(values + 0j)

    def _cauchy(self, k: np.ndarray, nodes: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """The sum of ``terms / (nodes - k)`` and of its mirror image, over i pi."""
        sums = [(terms / (nodes - x)).sum() - np.conj((terms / (nodes + x)).sum()) for x in k]
        return np.array(sums) / self.i_pi

    def _tail_part(self, tail: Tail, k: np.ndarray, start: float) -> np.ndarray:
        """eps(infinity) and the integral from ``start`` on, for k below ``start``."""
        nodes, weights, values = self.gather(start, tail.end)
        limit, fitted = tail.coefficients[0], tail(nodes)
        values = fitted + np.where(nearly(nodes).real < tail.end / 4, 1, _fade(nodes, tail.end)) * (
            values - fitted
        )
        share = (self.nodes + 1) / 2
        nodes = np.concatenate([nodes, tail.end / share])
        weights = np.concatenate([weights, tail.end / share**2 * self.weights / 2])
        values = np.concatenate([values, tail(tail.end / share)])
        # The constant's integral up to ``start`` is taken here, so the rest can integrate eps.
        inner = self._log((start - k) / (start + k)) / self.i_pi
        return (1 - inner) * limit + self._cauchy(k, nodes, weights * (values - limit))

    def implied(self, k: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the relations give at ``k``, where the function has ``values``, and its error."""
        stop = self.tails[-1].end / 8
        nodes, weights, samples = self.gather(0, stop)
        first = min((panel.start for panel in self.panels), key=lambda z: z.real)
        # Subtracting the value at the pole leaves a smooth integrand, and a logarithm.
        sums = values * self._log((stop - k) / (k - self.probe.exact([first])))
        terms = weights * samples
        for i, (x, value) in enumerate(zip(k, values, strict=True)):
            sums[i] += ((terms - weights * value) / (nodes - x)).sum()
            sums[i] -= np.conj((terms / (nodes + x)).sum())
        before, after = (self._tail_part(tail, k, stop) for tail in self.tails[-2:])
        error = np.abs(nearly(after - before)) + self._panel_error(nearly(k).real)
        return sums / self.i_pi + after, error

    def _panel_error(self, k: np.ndarray) -> np.ndarray:
        middle, width, error = np.array([(p.middle, p.width, p.error) for p in self.panels]).T
        return np.abs((error * width / (np.abs(middle - k[:, None]) + width)).sum(axis=1))

    def test_points(self) -> np.ndarray:
        """Wave numbers that follow the features, and keep clear of nodes and of singularities."""
        nodes = nearly(self.nodes).real
        between = (nodes[1:] + nodes[:-1]) / 2
        places = between[[np.abs(between - x).argmin() for x in (-0.7, -0.25, 0.25, 0.7)]]
        stop = self.tails[-1].end / 8
        panels = [p for p in self.panels if not p.middle.imag and self.low < p.middle.real < stop]
        k = np.sort(np.concatenate([p.middle.real + p.width / 2 * places for p in panels]))
        middle, width = np.array([(p.middle, p.width) for p in self.panels]).T
        gap = np.abs(middle - k[:, None]) / width.real - 0.5
        k = k[((gap < 0) | (gap > 0.06)).all(axis=1) & (k < 0.75 * stop)]
        most = 32 if self.probe.dps else 600
        return k[np.unique(np.linspace(0, k.size - 1, most).round().astype(int))]

    @property
    def limit(self) -> float:
        """eps at infinity."""
        return float(self.tails[-1].coefficients[0])
