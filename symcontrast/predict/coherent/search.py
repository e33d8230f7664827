"""The search for the coherent wave at one frequency, and its errors.

A visit gives f, the (K / k)**2 of the uniform medium that responds as the sample does to waves of
the trial wave number k. The coherent wave is the fixed point of the mean f, and follows from a
trial near it by one step of Newton's method. Errors are partwise: a complex error holds those of
the real and of the imaginary part.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np

from symcontrast._base.estimate import in_quadrature, standard_error
from symcontrast.predict.coherent.supply import Supply
from symcontrast.predict.coherent.trial import Trial
from symcontrast.predict.coherent.visit import Visit

T = TypeVar("T")
Found = dict[str, Any]
#: A search yields the visits that it needs next, and is sent their results.
Steps = Generator[list[Visit], list[Found], T]

# The spread sigma of the poles. A wide one gives less speckle and fewer steps, but more bias.
_FADING = 3.0  # the least, times the cell's width: a wave reaches an image with 1% of its amplitude
_OVER_LOSS = 2.0  # the least, over Im K: the speckle of the stronger wave upstream must fade too
_OTHER_MODES = 0.03  # the least, over wave numbers that are known only from the static moduli
_WIDE = 0.15  # the first, times the radius of a grain; and over |K| while the trial is far off
_IN_PLANE = 0.25  # the first in 2D, over |K|

_MAX_TRIALS, _MAX_RESTARTS = 8, 5
_LEAST_SAMPLES, _MAX_SAMPLES = 4, {2: 400, 3: 64}
_REFINED = {2: 3, 3: 2}  # samples that are also taken on finer grids
_LOSS_SHARE = 20  # the relative tolerance of the loss, over that of the whole
_UNSOLVED = 0.07  # the error of f over the residual of the cell's equation, at a high contrast
_SPECKLE_WEIGHT = 12  # the samples that the speckle's own estimate of the scatter is worth
_MAX_SLOPE = 0.6  # of f: near 1, a second root is close
_MAX_SCATTERING = 0.25  # Im K over |K|: the mean free path is then a third of a wavelength
ERRORS = ("statistics", "grid", "extrapolation")


class Coherent(NamedTuple):
    """K**2 with its `ERRORS`. It is ``single`` if one wave stands for the mean field."""

    square: complex
    errors: np.ndarray
    single: bool
    samples: int = 0
    directions: int = 0
    side: float = 0.0
    near: complex = 1  # a wave number that tells which root of the square goes forward

    @property
    def K(self) -> complex:
        root = complex(np.sqrt(self.square))
        return root if (root / self.near).real >= 0 else -root

    @property
    def error(self) -> complex:
        return in_quadrature(self.errors)


LOST = Coherent(complex("nan+nanj"), np.full(len(ERRORS), complex("nan+nanj")), False)


def error_times(error: Any, factor: Any) -> Any:
    """The error of a value times an exact ``factor``."""
    real = np.hypot(error.real * factor.real, error.imag * factor.imag)
    return real + 1j * np.hypot(error.imag * factor.real, error.real * factor.imag)


def _larger(first: Any, second: Any) -> complex:
    return complex(np.fmax(first.real, second.real), np.fmax(first.imag, second.imag))


def _size(value: complex) -> complex:
    return complex(abs(value.real), abs(value.imag))


def _bounded(slope: complex) -> complex:
    return slope / max(abs(slope) / _MAX_SLOPE, 1)


def _column(found: Sequence[Found], name: str) -> np.ndarray:
    return np.array([complex(one[name]) for one in found])


@dataclass
class Search:
    """``turning`` takes the mean over directions, and ``coupled`` lets the components of u mix."""

    trial: Trial
    supply: Supply
    tolerance: float
    largest: float
    grid: int | None
    lossless: bool
    turning: bool
    coupled: bool

    def __post_init__(self) -> None:
        self._absorption, self._dim = self.trial.k.imag, self.supply.medium.dim
        self._sigma = _WIDE / self.supply.radius
        if self._dim == 2 and abs(self.trial.k) > self._sigma / 100:  # a longer wave loses nothing
            self._sigma = min(self._sigma, _IN_PLANE * abs(self.trial.k))
        self._side = self.supply.side(_FADING / self._sigma)

    def run(self) -> Steps[Coherent]:
        """Find a trial and a spread that will do, then refine the grid and add samples."""
        if not np.isfinite(self.trial.problem.parameters).all():  # a grain is at its resonance
            return LOST
        pilot = yield from self._approach()
        if pilot is None:
            return LOST
        slope = _bounded(complex(pilot["slope"]))
        given, most = len(self.supply.given), _MAX_SAMPLES[self._dim]
        for restarts in reversed(range(_MAX_RESTARTS)):
            self._sigma = max(self._sigma, self._least_sigma())
            sets = self._sets(pilot)
            found = yield self._visits(range(min(given or most, _LEAST_SAMPLES)), sets, widen=True)
            if not np.isfinite(_column(found, "square") + _column(found, "spread")).all():
                return LOST
            if not (restarts and self._adjust(found, slope)):
                break
        refined = yield self._visits(
            range(min(given or most, _REFINED[self._dim])),
            sets=1,
            step=self._step(self._sigma),
            allowed=0.3 * self.tolerance,
        )
        count = given or len(found)
        while True:
            if count > len(found):
                found += yield self._visits(range(len(found), count), sets, widen=True)
            result = self._combine(found, refined)
            if not np.isfinite([result.square, result.error]).all():
                return LOST
            growth = self._shortfall(result.square, result.errors[0], result.errors[1:])
            if given or growth <= 1 or count == most or not result.single:
                return result._replace(directions=sets * self._dim if self.turning else 1)
            count = min(ceil(count * min(1.1 * growth, 3)), most)

    def _least_sigma(self) -> float:
        kappas = self.trial.kappas
        return max(
            _FADING / self.supply.width(self._side),
            _OVER_LOSS * (self.trial.k.imag - self._absorption),
            _OTHER_MODES * np.abs(kappas).max() * (kappas.size > 1),
        )

    def _visits(self, samples: range, sets: int, **more: Any) -> list[Visit]:
        trial, residual = self.trial, self._residual()
        common = {"sigma": self._sigma, "largest": self.largest, "grid": self.grid} | more
        return [
            trial.visit(
                self.supply.cell(self._side, n),
                rays=trial.turned_rays(n, sets) if self.turning else trial.ray(self.coupled),
                residual=residual,
                phi=None if self.supply.given else float(self.supply.medium.phi),
                **common,
            )
            for n in samples
        ]

    def _residual(self) -> float:
        """That of the cell's equation. A small loss needs a small one."""
        whole, loss = self._allowed(self.trial.k / self.trial.k.conjugate())
        return float(np.clip(min(1.5 * whole, 2 * loss), 1e-5, 3e-3))

    def _step(self, sigma: float) -> float:
        return min(sigma / abs(self.trial.k) / 2, 0.05)

    def _approach(self) -> Steps[Found | None]:
        """Move the trial to within a part of the spread from the wave, on the first sample.

        The spread starts wide, so that it covers the true poles however far off the trial is.
        """
        sigma = max(_WIDE * abs(self.trial.k), self._sigma, self._least_sigma())
        for _ in range(_MAX_TRIALS):
            (found,) = yield self._visits(range(1), 1, sigma=sigma, step=self._step(sigma))
            change = (complex(found["square"]) - 1) / (1 - _bounded(complex(found["slope"])))
            if not np.isfinite(change):
                return None
            before = self.trial.k
            self.trial = self.trial.moved(np.sqrt(1 + change / max(2 * abs(change), 1)))
            moved, aim = abs(self.trial.k - before), max(self._sigma, self._least_sigma())
            if sigma < 2 * aim and moved < min(aim / 2, 0.02 * abs(before)):
                break
            sigma = max(aim, min(sigma, 2 * moved), sigma / 4)
        return found

    def _sets(self, pilot: Found) -> int:
        """How many sets of axes to take in each sample: no more than have speckle of their own."""
        square, given = self.trial.k**2, len(self.supply.given)
        needed = 3 * self._shortfall(square, error_times(complex(pilot["speckle"]), square), [])
        distinct = (abs(self.trial.k) / self._sigma / 2) ** (self._dim - 1)
        most = min(distinct, 12 if given else 2)
        return max(ceil(min(needed / (given or _LEAST_SAMPLES), most)), 1)

    def _adjust(self, found: Sequence[Found], slope: complex) -> bool:
        """Narrow the spread if its bias shows, and move a trial that is off. True if either is."""
        k, spreads = self.trial.k, _column(found, "spread")
        ratio = 1 + (_column(found, "square").mean() + spreads.mean() - 1) / (1 - slope)
        bias, square = spreads.mean() * k**2, ratio * k**2
        noise = error_times(self._speckle(found), k**2)
        if self.supply.given:  # a bias that their speckle will hide does no harm
            noise *= max(np.sqrt(len(found) / len(self.supply.given)), 0.5)
        whole, loss = self._allowed(square)
        excess = 2 * max(abs(bias) / max(whole, abs(noise)), abs(bias.imag) / max(loss, noise.imag))
        sigma, side = self._sigma, self._side
        if excess > 1:
            wanted = sigma * np.clip(0.8 / np.sqrt(excess), 0.4, 0.7)
            self._side = self.supply.side(_FADING / wanted)
            self._sigma = max(wanted, self._least_sigma())
            if self._sigma > 0.85 * sigma:
                self._sigma, self._side = sigma, side
        off = abs(np.sqrt(ratio) - 1) > min(self._sigma / abs(k) / 2, 0.03)
        if again := bool(off or self._sigma < sigma):
            self.trial = self.trial.moved(np.sqrt(ratio))
        return again

    def _allowed(self, square: complex) -> tuple[float, float]:
        """The errors to reach in K**2 and in its imaginary part."""
        whole = self.tolerance * abs(square)
        return whole, max(_LOSS_SHARE * self.tolerance * abs(square.imag), whole / 50)

    def _shortfall(self, square: complex, statistics: complex, others: Any) -> float:
        """By what factor the number of samples should grow."""
        (whole, loss), rest = self._allowed(square), in_quadrature(others)
        room = np.sqrt(max(whole**2 - abs(rest) ** 2, whole**2 / 2, abs(rest) ** 2 / 4))
        return max(abs(statistics) / room, statistics.imag / max(loss, rest.imag / 2)) ** 2

    def _speckle(self, found: Sequence[Found]) -> complex:
        """The standard error of the mean f that the modes' own intensities imply."""
        speckle = in_quadrature(_column(found, "speckle")) / len(found)
        return speckle if self.lossless else abs(speckle) * (1 + 1j)  # absorption mixes the parts

    def _combine(self, found: Sequence[Found], refined: Sequence[Found]) -> Coherent:
        """The fixed point of the mean f, with its errors."""
        k, spreads = self.trial.k, _column(found, "spread")
        squares, spread = _column(found, "square") + spreads, spreads.mean()
        grids, slopes = _column(refined, "grid"), _column(refined, "slope")
        slope = slopes.mean()
        shift = (squares.mean() + grids.mean() - 1) / (1 - slope)
        K = k * np.sqrt(1 + shift)
        scattering = (K.imag - self._absorption) / abs(K)
        # Either part of the spread's bias can vanish by accident where what is left of it does not.
        least = abs(spread) / 2
        bias = _larger(_size(spread), complex(least, min(least, abs(scattering) / 20)))
        bias *= max(self._sigma * self.supply.radius / _WIDE, 1)  # its series then converges slowly
        seam = max((cell.seam for cell in self.supply.given), default=0.0)
        newton = error_times(_larger(standard_error(slopes), 0.3 * _size(slope)), shift)
        # A finer grid changes the speckle of its one ray by up to a tenth.
        grid_noise = _larger(standard_error(grids), 0.15 * self._speckle(refined) / grids.size**0.5)
        scatter, speckle = _larger(standard_error(squares), 0j), self._speckle(found)
        trust = _SPECKLE_WEIGHT / (_SPECKLE_WEIGHT + len(found) - 1)
        unsolved = _UNSOLVED * self._residual() * min(3 * self.trial.contrast, 1) * (1 + 1j)
        errors = [
            _larger(scatter, in_quadrature([scatter * (1 - trust) ** 0.5, speckle * trust**0.5])),
            in_quadrature([_column(refined, "grid_error").mean(), grid_noise, unsolved]),
            in_quadrature([bias, newton, 2 * seam * abs(scattering) * (1 + 1j)]),
        ]
        single = abs(slope) < _MAX_SLOPE and scattering < _MAX_SCATTERING
        single = single and abs(K - k) < min(2 * self._sigma, 0.2 * abs(k))
        scaled = error_times(np.array(errors), k**2 / (1 - slope))
        side = self.supply.width(self._side)
        return Coherent(complex(K**2), scaled, bool(single), len(found), side=side, near=k)
