"""The integral of profile(t) kernel(p, t) from 0 to infinity, for many p, with its error."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, floor, inf, log, log2, log10
from typing import Any

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.numerics.arithmetic import Arithmetic, larger, within
from symcontrast.numerics.mesh import Mesh, Panels, TooManyPanelsError
from symcontrast.numerics.profile import Profile
from symcontrast.numerics.singular import Singularity, integrate_beside
from symcontrast.numerics.tails import TAIL_OCTAVES, TailFit, term_count

_NEAR = 5 / 3  # Gauss's rule serves a panel whose singularity is outside this Bernstein ellipse
_MAX_OCTAVES = 240  # on either side of the profile's scale
_CHUNK = 512
_TAIL_PERIODS = 1 / 7  # times the digits squared: the least range over which a tail's fit succeeds


@dataclass(frozen=True)
class Integrand:
    """What multiplies the profile.

    Attributes:
        kernel: kernel(p, t) for arrays that broadcast; with a singularity, its form for t > Re p.
        frequency: the kernel oscillates as exp(i frequency p t).
        singularity: its forms at and below t = p, if it is singular there.
        tail_power: the lowest power of 1/T expected in the integral beyond T.
        mean_decay: in its place, the lowest power of 1/t expected in the profile's own mean. The
            kernel must be a series in 1/t beyond p, and the tail then need not lie far beyond p.
        inner: a second singular point, nearer to 0, on both sides of which its form is the same.
        damped: whether all of the oscillation dies out with Im p.
        floor: no result needs to be known better than the tolerance times this.
    """

    kernel: Callable[[np.ndarray, np.ndarray], np.ndarray]
    frequency: float = 0.0
    singularity: Singularity | None = None
    tail_power: float = 1.0
    floor: float = 0.0
    inner: Singularity | None = None
    damped: bool = True
    mean_decay: float | None = None


def integrate(
    profile: Profile, integrand: Integrand, p: np.ndarray, arithmetic: Arithmetic
) -> Estimate:
    """Integrate for each entry of the vector ``p``, which lies in the closed first quadrant."""
    mesh = Mesh.of(profile, arithmetic)
    p, nearly = arithmetic.midpoint(p), arithmetic.approximate(p)
    size = np.abs(nearly) * (1 / profile.scale if integrand.singularity else profile.scale)
    # Parameters share panels: by the octave where cost grows with them, more widely below.
    octave = np.ceil(np.log2(np.maximum(size, 1e-300)))
    group = np.where(octave > 1, octave, np.ceil((octave - 1) / 10))
    result = Estimate.exact(arithmetic.zeros(p.size))
    for is_real in (True, False):
        chosen = (nearly.imag == 0) == is_real
        for label in np.unique(group[chosen]):
            members = np.flatnonzero(chosen & (group == label))
            at_once = ceil(_CHUNK / max(1.0, size[members].max()))
            for chunk in np.array_split(members, ceil(members.size / at_once)):
                part = arithmetic.real(p[chunk]) if is_real else p[chunk]
                result.put(chunk, _Sum(mesh, integrand, part).complete())
    return result


class _Sum:
    """The integral for a few parameters of like size, grown outward an octave at a time."""

    def __init__(self, mesh: Mesh, integrand: Integrand, p: np.ndarray) -> None:
        self.mesh, self.integrand, self.p = mesh, integrand, p
        self.arithmetic = mesh.arithmetic
        self.nearly = self.arithmetic.approximate(p)
        self.largest = float(np.abs(self.nearly).max())
        self.value = self.arithmetic.zeros(p.size)
        self.error = np.zeros(p.size, dtype=complex)
        self.mass = np.zeros(p.size, dtype=complex)  # integral of the magnitude
        self.outermost: list[tuple[Panels, np.ndarray, np.ndarray]] = []  # with kernel and mass
        self.beside: list[tuple[np.ndarray, ...]] = []  # parameter, lower, upper, misfit

    def complete(self) -> Estimate:
        profile = self.mesh.profile
        marks = [float(point) for point in self.mesh.breakpoints]
        inner = min([profile.scale / 2, *marks[:1]])
        # Beyond this, nothing is left of the profile but a tail.
        self.outer = outer = max([profile.scale, profile.reach, *marks[-1:]])
        if self.integrand.singularity:
            lowest = abs(complex(self.integrand.inner.ratio)) if self.integrand.inner else 1
            inner = min(inner, float(np.abs(self.nearly).min()) * lowest / 2)
            outer = max(outer, 1.2 * self.largest)
            self.outer = outer if self.integrand.mean_decay is None else self.outer
        elif self.largest:
            inner = min(inner, 1 / self.largest)
        first, last = floor(log2(inner)), ceil(log2(outer)) + 2
        if profile.period and self.integrand.singularity:  # the tail is known to need a fit
            periods = _TAIL_PERIODS * log10(self.arithmetic.tolerance) ** 2
            last = max(last, ceil(log2(profile.period * periods)))
        self._add_octaves(range(first, last))
        self._add_singular_panels()
        outermost = list(self.outermost)
        self._add_head(first)
        self.outermost = outermost
        return self._with_tail(last)

    def _allowed(self) -> np.ndarray:
        size = larger(self.arithmetic.magnitude(self.value), 1e-3 * self.mass)
        return self.arithmetic.tolerance * (size + self.integrand.floor * (1 + 1j))

    def _widest(self, octave: int) -> float:
        """The widest panel that resolves the kernel's oscillation, while that has not died out."""
        rate = self.integrand.frequency
        damping = rate * float(self.nearly.imag.min()) * 2.0**octave * self.integrand.damped
        if rate * self.largest == 0 or damping > 5 - log(self.arithmetic.tolerance):
            return inf
        return 0.8 * self.arithmetic.order / (rate * self.largest)

    def _add_octaves(self, octaves: range) -> None:
        for panels in self.mesh.octaves((octave, self._widest(octave)) for octave in octaves):
            kernel = self._kernel_on(panels)
            mass, error = (self.arithmetic.magnitude(kernel) @ panels.bounds).T
            self.value = self.value + kernel @ panels.weighted
            self.mass += mass
            self.error += error
            self.outermost = [*self.outermost[1 - TAIL_OCTAVES :], (panels, kernel, mass)]

    def _kernel_on(self, panels: Panels) -> np.ndarray:
        """The kernel at every node, one row a parameter; zero on panels that are set aside."""
        p, singularity = self.p, self.integrand.singularity
        if singularity is None:
            return self.integrand.kernel(p[:, None], panels.nodes.ravel())
        to_lower = self.arithmetic.approximate(panels.lower - p[:, None])
        to_upper = self.arithmetic.approximate(panels.upper - p[:, None])
        near = np.abs(to_lower) + np.abs(to_upper) < _NEAR * panels.widths
        if inner := self.integrand.inner:
            ends = (
                self.arithmetic.approximate(end - p[:, None] * inner.ratio)
                for end in (panels.lower, panels.upper)
            )
            near |= sum(map(np.abs, ends)) < _NEAR * panels.widths
        below = ~near & (to_upper.real <= 0)
        above = ~near & ~below
        if above.all():
            return self.integrand.kernel(p[:, None], panels.nodes.ravel())
        kernel = self.arithmetic.zeros((p.size, *panels.nodes.shape))
        for chosen, form in ((above, self.integrand.kernel), (below, singularity.below)):
            rows, columns = np.nonzero(chosen)
            if rows.size:
                kernel[rows, columns] = form(p[rows, None], panels.nodes[columns])
        rows, columns = np.nonzero(near)
        self.beside.append(
            (rows, panels.lower[columns], panels.upper[columns], panels.misfit[columns])
        )
        return kernel.reshape(p.size, -1)

    def _add_singular_panels(self) -> None:
        outer, inner = self.integrand.singularity, self.integrand.inner
        if outer is None or not self.beside:
            return
        rows, lower, upper, misfit = map(np.concatenate, zip(*self.beside, strict=True))
        if inner is None:
            self._add_beside(outer, self.p, rows, lower, upper, misfit)
            return
        # Each point takes the parts of the panels on its side of the middle between the two.
        arithmetic, points = self.arithmetic, self.arithmetic.midpoint(self.p * inner.ratio)
        middle = arithmetic.real(self.p + points)[rows] / 2
        first, last = (arithmetic.approximate(x) > 0 for x in (middle - lower, upper - middle))
        for singularity, p, chosen, start, end in (
            (inner, points, first, lower, np.where(last, middle, upper)),
            (outer, self.p, last, np.where(first, middle, lower), upper),
        ):
            self._add_beside(singularity, p, *(x[chosen] for x in (rows, start, end, misfit)))

    def _add_beside(self, singularity: Singularity, p: np.ndarray, *panels: np.ndarray) -> None:
        rows, lower, upper, misfit = panels
        centre = self.arithmetic.real(p)[rows]
        starts_below = self.arithmetic.approximate(lower - centre) < 0
        ends_above = self.arithmetic.approximate(upper - centre) > 0
        for below, chosen, start, end in (
            (True, starts_below, lower, np.where(ends_above, centre, upper)),
            (False, ends_above, np.where(starts_below, centre, lower), upper),
        ):
            if not chosen.any():
                continue
            owners = rows[chosen]
            value, error, mass, kernel_mass = integrate_beside(
                self.mesh.profile,
                self.arithmetic,
                singularity,
                p[owners],
                start[chosen],
                end[chosen],
                below,
            )
            np.add.at(self.value, owners, value)
            np.add.at(self.error, owners, error + kernel_mass * misfit[chosen])
            np.add.at(self.mass, owners, mass)

    def _add_head(self, exponent: int) -> None:
        """Add octaves toward t = 0 until one panel serves for the rest."""
        arithmetic, singularity = self.arithmetic, self.integrand.singularity
        form = singularity.below if singularity else self.integrand.kernel
        for _ in range(_MAX_OCTAVES // 4):
            panels = self.mesh.head(exponent)
            kernel = form(self.p[:, None], panels.nodes[0])
            mass, error = (arithmetic.magnitude(kernel) @ panels.bounds).T
            last_terms = (kernel * panels.values[0]) @ arithmetic.probes[:, :2]
            error = error + arithmetic.magnitude(last_terms).sum(axis=1) * panels.widths[0]
            if within(error, self._allowed() + arithmetic.tolerance * mass).all():
                break
            self._add_octaves(range(exponent - 4, exponent))
            exponent -= 4
        else:
            self.error += _MAX_OCTAVES * mass
            return
        self.value = self.value + kernel @ panels.weighted
        self.mass += mass
        self.error += error

    def _with_tail(self, last: int) -> Estimate:
        """Add octaves until, for each parameter, the rest is negligible or can be extrapolated."""
        result, rows = Estimate(self.value.copy(), self.error.copy()), np.arange(self.p.size)
        limit = last + _MAX_OCTAVES
        while True:
            value, remainder = self.value, self._remainder()
            error = remainder
            for spacing in self._tail_steps(2.0**last):
                if (open_ended := ~within(error, self._allowed())).any():
                    correction, change = self._extrapolate(2.0**last, spacing, remainder)
                    better = open_ended & (np.abs(change) < np.abs(error))
                    value = np.where(better, self.value + correction, value)
                    error = np.where(better, change, error)
            result.put(rows, Estimate(value, self.error + error))
            going = ~within(error, self._allowed())
            panels = self.outermost[-1][0].misfit.size
            if not going.any() or last >= limit or 2 * panels > self.arithmetic.max_panels:
                return result
            rows = rows[going]
            self._keep(going)
            step = 3 if panels == 1 and not self.mesh.profile.period else 1
            try:
                self._add_octaves(range(last, last + step))
            except TooManyPanelsError:
                return result
            last += step

    def _keep(self, chosen: np.ndarray) -> None:
        """Go on with some of the parameters only."""
        for name in ("p", "nearly", "value", "error", "mass"):
            setattr(self, name, getattr(self, name)[chosen])
        self.outermost = [(panels, k[chosen], m[chosen]) for panels, k, m in self.outermost]

    def _remainder(self) -> np.ndarray:
        """A bound on what lies beyond, if the octaves go on falling geometrically."""
        before, latest = (mass + 0j for _, _, mass in self.outermost[-2:])
        before, latest = before.view(float), latest.view(float)
        ratio = np.clip(latest / np.maximum(before, 1e-300), 0.25, 0.999)
        return (latest * ratio / (1 - ratio)).view(complex)

    def _tail_steps(self, end: float) -> list[float]:
        """The spacings of powers that are worth trying for the tail's mean.

        There are none until the last octaves are all tail, and oscillate enough to be finely
        divided. A profile of unknown kind may hold half-integer powers, as that of disks does.
        """
        profile = self.mesh.profile
        finely = all(panels.widths.max() <= end / 32 for panels, _, _ in self.outermost)
        if not finely or end / 2**TAIL_OCTAVES < self.outer:
            return []
        step = profile.tail_step
        return [step, step / 2] if profile.unfamiliar else [step]

    def _extrapolate(self, end: float, step: float, remainder: np.ndarray) -> tuple[Any, Any]:
        """What lies beyond the last octave, and its error."""
        kernel = np.concatenate([kernel for _, kernel, _ in self.outermost], axis=1)
        nodes, beyond, factors = self._tail_rule(end, step)
        kernel = kernel[:, nodes]
        if beyond is not None:
            kernel = np.hstack([kernel, self.integrand.kernel(self.p[:, None], beyond)])
        correction, *changes = (kernel @ factors).T
        # One change alone may be small by chance.
        error = 10 * sum(map(self.arithmetic.magnitude, changes)) + 0j
        # A kernel that has not yet begun to oscillate will still change the tail.
        phase = self.integrand.frequency * np.abs(self.nearly) * end
        return correction, error + np.where(phase < 64, np.minimum(phase, 1), 0) * remainder

    def _tail_rule(self, end: float, step: float) -> tuple[Any, ...]:
        """Which of the last octaves' nodes the tail needs, any further ones, and their factors."""
        octaves = [panels for panels, _, _ in self.outermost]
        decay = self.integrand.mean_decay
        first = self.integrand.tail_power + 1 if decay is None else decay
        count = term_count(self.arithmetic, step, end / self.outer)
        key = (decay, first, step, count, *map(id, octaves))
        if key not in self.mesh.tail_rules:
            t, weights, weighted = (
                np.concatenate([getattr(panels, name).ravel() for panels in octaves])
                for name in ("nodes", "weights", "weighted")
            )
            tail = TailFit(self.arithmetic, t, end, first, step, count)
            self.mesh.tail_rules[key] = (
                (slice(None), None, tail.window() * weighted[:, None])
                if decay is None
                else tail.mean_rule(weights, weighted)
            )
        return self.mesh.tail_rules[key]
