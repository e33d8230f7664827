"""The coefficients of radiative transfer, and the coherent wave through a slab."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symcontrast._base.arguments import (
    check_choice,
    check_direction,
    check_waves,
    distances,
    permittivity_at,
    real_array,
    vacuum_wave_numbers,
)
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.angles import direction_integrals
from symcontrast.media.medium import Medium
from symcontrast.media.samples.ensemble import check_medium
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict import scattering
from symcontrast.predict.blend import blends, check_comparison
from symcontrast.predict.choice import Choice, choose
from symcontrast.predict.fields import Parts
from symcontrast.predict.higher import ThreePoint, without_errors
from symcontrast.predict.permittivity import effective_permittivity, phase_permittivities
from symcontrast.predict.problem import pose_problem
from symcontrast.predict.propagation import refractive_index
from symcontrast.predict.scattering import Pattern
from symcontrast.theory import transport as theory
from symcontrast.theory.expansion import Expansion

_OPAQUE = 150  # lengths of decay, beyond which a slab transmits nothing
_RESONANT = 2  # phase shift across a sphere; docs/materials.md has the errors against Mie
_SHARP = "scatters into sharp directions, as a crystal, layers or fibres do"


class Slab(NamedTuple):
    """What a slab does to the coherent wave.

    Attributes:
        reflectance: the share of the incident power in the specular reflection.
        transmittance: its share in the direct beam.
    """

    reflectance: Any
    transmittance: Any


@cache
def _slab_kernels() -> tuple[Kernel, Kernel]:
    a, b, c = sp.symbols("a b c")
    return generate(theory.fresnel(a, b), [a, b]), generate(theory.airy(a, b, c), [a, b, c])


def _inverse(coefficient: Any) -> Any:
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.asarray(coefficient)


@dataclass(frozen=True, eq=False)
class Transport:
    """What `transport` returns. Each number has the shape of the wave numbers.

    Attributes:
        k0, eps: the wave number in vacuum, and the effective permittivity.
        scattering, absorption: shares of the coherent intensity that are lost in a unit of length.
        anisotropy: g, the mean cosine of the scattering angle.
    """

    _pattern: Pattern = field(repr=False)
    _integral: np.ndarray = field(repr=False)
    k0: Any
    eps: Any
    scattering: Any
    absorption: Any
    anisotropy: Any

    @property
    def extinction(self) -> Any:
        """Their sum, which is 2 k0 Im sqrt(eps)."""
        return self.scattering + self.absorption

    @property
    def scattering_length(self) -> Any:
        """The scattering mean free path, 1 / scattering."""
        return _inverse(self.scattering)

    @property
    def transport_length(self) -> Any:
        """The transport mean free path, 1 / (scattering (1 - g)). Absorption has no part in it."""
        return _inverse(np.where(self.scattering == 0, 0, self.scattering * (1 - self.anisotropy)))

    def phase_function(self, theta: Any) -> Any:
        """The scattering coefficient for a unit of solid angle; in 2D, of angle.

        Its integral over all directions is `scattering`. ``theta`` is in radians from the forward
        direction, and its axes follow those of the wave numbers in the result.
        """
        angles = real_array(theta, "theta")
        values = self._phase_function(angles.ravel(), np.arange(self._integral.size))
        return values.reshape((*np.shape(self.k0), *angles.shape))[()]

    def _phase_function(self, angles: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        if np.isnan(self._integral).any():
            raise ValueError(f"the medium has no phase function: it {_SHARP}")
        pattern, folded = self._pattern, np.abs(np.angle(np.exp(1j * angles)))
        points, at = np.repeat(chosen, folded.size), np.tile(folded, chosen.size)
        values, seen = np.zeros(points.size), self._integral[points] > 0
        if seen.any():
            values[seen] = pattern(points[seen], at[seen]) / self._integral[points[seen]]
        if not seen.all():  # the spectral density is zero there, whatever the method makes of it
            whole = direction_integrals(pattern.of_a_point, 1, pattern.direction.size)[0, 0]
            values[~seen] = pattern.of_a_point(points[~seen], at[~seen]) / whole
        return np.asarray(values * np.ravel(self.scattering)[points])

    def slab(self, thickness: Any, outside: Any = 1, substrate: Any = None) -> Slab:
        """The coherent reflectance and transmittance of a ``thickness``, at normal incidence.

        The wave comes from a lossless medium of the permittivity ``outside``, and leaves into the
        same or into a ``substrate``. Both may be functions of k0, and all arguments broadcast
        with the wave numbers. The echoes interfere, and diffuse light is not counted.
        """
        waves = {"k0": np.asarray(self.k0)}
        front = permittivity_at(outside, "outside", waves).astype(complex)
        back = front if substrate is None else permittivity_at(substrate, "substrate", waves)
        if front.imag.any() or (front.real <= 0).any():
            raise ValueError("outside must be real and positive, for a wave to arrive through it")
        if ((back := back.astype(complex) + 0j).imag < 0).any():
            raise ValueError("Im substrate < 0 is gain; loss is a positive imaginary part")
        thickness = distances(thickness, "thickness")
        try:
            np.broadcast(self.k0, thickness, front, back)
        except ValueError:
            raise ValueError(
                "thickness, outside and substrate must broadcast with the wave numbers, of shape "
                f"{np.shape(self.k0)}"
            ) from None
        before, inside, after = map(refractive_index, (front, self.eps, back))
        fresnel, airy = _slab_kernels()
        phase = inside * self.k0 * thickness
        crossing = np.where(phase.imag > _OPAQUE, 0, np.exp(1j * phase))
        reflected, passed = airy(fresnel(before, inside), fresnel(inside, after), crossing)
        return Slab(np.abs(reflected) ** 2, np.abs(passed) ** 2 * after.real / before.real)


@dataclass(frozen=True)
class _Prediction:
    """The arguments of `effective_permittivity` that do not change between its two uses here."""

    medium: Medium
    choice: Choice
    options: dict[str, Any]

    def solve(self, k0: np.ndarray, phases: list[np.ndarray], comparison: Any) -> Any:
        own: dict[str, Any] = {"eps": phases} if self.medium.phase_values is None else {}
        return effective_permittivity(
            self.medium, k0=k0, comparison=comparison, **own, **self.options
        )

    def radiation(
        self,
        k0: np.ndarray,
        phases: list[np.ndarray],
        comparison: Any,
        eps: np.ndarray,
        amount: bool,
    ) -> tuple[Pattern, np.ndarray]:
        """The phase function's shape; and with ``amount``, the Im eps_e that it stands for."""
        medium, options, formula = self.medium, self.options, self.choice.formula
        waves = check_waves(None, k0, *phases)
        reference = options["reference"]
        if reference is None and comparison is None and medium.phase_values is None:
            reference = self.choice.request.comparison.q
        about = check_comparison(medium, waves, comparison, reference)
        axis = check_direction(options["direction"], medium.dim)
        parts, real_k, loss = Parts(medium, np.array(phases)), np.zeros(k0.size), np.zeros(k0.size)
        fields: tuple[Medium, ...] = ()
        weights = np.zeros((0, k0.size))
        if not k0.size or len(parts.groups) == 1:
            return Pattern(formula.wave, axis, real_k, fields, weights), loss
        pose = pose_problem(
            medium, waves, self.choice.request.comparison, options["projection"], axis
        )
        problem, form = pose(DOUBLE), options["form"]
        # Two phases about one of them are a blend too, but have simpler kernels of their own.
        plain = len(phases) == 2 and comparison is None
        for points, blend in blends(problem, formula.wave, parts, about, form, quiet=True):
            if not fields:
                fields = tuple(source.medium for source in blend.sources)
                weights = np.zeros((len(fields), k0.size))
            weights[:, points] = blend.intensities
            here = problem.take(points) if plain else blend
            at = scattering.scattered_wave_number(here, formula, eps[points])
            real_k[points] = np.abs(at.real)
            if amount:
                loss[points] = scattering.radiated(blend, formula, eps[points], at)
        return Pattern(formula.wave, axis, real_k, fields, weights), loss

    def calibrated(
        self, loss: np.ndarray, k0: np.ndarray, phases: list[np.ndarray], comparison: Any
    ) -> np.ndarray:
        """``loss`` times the ratio of the method's Im eps_e to its like for lossless phases."""
        if self.medium.phase_values is not None:
            warn(
                "on a continuous image, this method's absorption is rough where it is far "
                "below the scattering"
            )
            return loss
        twins = [_lossless(eps, phases[0]) for eps in phases]
        if isinstance(comparison, np.ndarray):
            comparison = _lossless(comparison, phases[0])
        eps = self.solve(k0, twins, comparison)
        own = self.radiation(k0, twins, comparison, eps, amount=True)[1]
        with np.errstate(all="ignore"):
            scaled = np.where(own > 0, loss * eps.imag / own, eps.imag)
        return np.where(np.isfinite(scaled), np.maximum(scaled, 0), loss)


def _lossless(eps: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """A positive permittivity that is Re eps to first order in the loss, and keeps a contrast."""
    ratio = np.log(np.where(eps == 0, 1e-3, eps / matrix))
    contrast = np.copysign(np.hypot(ratio.real, ratio.imag / np.pi), ratio.real)
    return np.asarray(np.abs(matrix) * np.exp(contrast))


def transport(
    medium: Medium,
    k1: Any = None,
    eps1: Any = 1,
    eps2: Any = None,
    method: str | Expansion | sp.Expr = "scaled",
    projection: str = "transverse",
    *,
    k0: Any = None,
    reference: int | None = None,
    scaled: bool = False,
    direction: Any = None,
    order: int | None = None,
    three_point: Any = None,
    zeta: Any = None,
    eps: Any = None,
    comparison: Any = None,
    form: str | None = None,
    polarization: str | None = None,
) -> Transport:
    r"""Scattering and absorption coefficients, the phase function and the mean free paths.

    The coherent intensity falls at the rate :math:`2 k_0\,\mathrm{Im}\sqrt{\varepsilon_e}`, which
    is split into scattering and absorption. The phase function is

    .. math:: p(\theta) \propto \tilde\chi(2 k \sin\tfrac\theta2)\,
              \left(1 - \frac{\sin^2\theta}{d - 1}\right) ,

    without the last factor for TM waves, and with the k at which the method takes A_2. In 3D the
    wave is unpolarized, and p is the mean over the azimuth. Of that k the real part counts, and a
    method with no single one takes the mean wave's. p is scaled to integrate to the scattering
    coefficient, which at weak contrast is Born's. ``derivations/phase_function.py`` derives it.

    With lossless phases all the extinction is scattering. Otherwise scattering has the share
    :math:`|\partial\varepsilon_e / \partial A_2|\,\mathrm{Im}\,A_2` of Im eps_e, with A_2 at that
    real k, and absorption is the rest. For the two-point series this is exact as the loss
    vanishes. Other methods are scaled to be so, by a second evaluation without loss.

    Args:
        medium: the microstructure.
        k1, k0: wave numbers in phase 1 or in vacuum, at real frequencies. Give one of the two.
        eps1, eps2, eps: the permittivities of the phases, as in `effective_permittivity`.
        projection: the part of the tensor A_2 that is used. The default is the one that a wave
            feels; ``"trace"`` misses up to a third of the scattering.
        method, reference, scaled, order, three_point, zeta, comparison, form: the approximation,
            as in `effective_permittivity`.
        direction, polarization: of the wave, as in `effective_permittivity`.

    Returns:
        The coefficients, the mean free paths and the phase function at each wave number.

    >>> from symcontrast import media
    >>> silica = media.HardSpheres(dim=3, phi=0.067, radius=0.1725)
    >>> found = transport(silica, k0=2 * np.pi / 0.685, eps1=1.332**2, eps2=1.446**2)
    >>> print(f"{found.anisotropy:.2f} {found.transport_length:.0f}")
    0.60 216
    """
    medium = check_medium(medium)
    if medium.dim == 1:
        raise ValueError("transport needs a medium with dim=2 or 3, not layers")
    check_choice(projection, "projection", ("transverse", "trace"))
    waves = check_waves(k1, k0, *phase_permittivities(medium, k1, eps1, eps2, eps))
    if comparison is not None and not isinstance(comparison, str):
        comparison = check_comparison(medium, waves, comparison, reference)
        waves = {name: np.broadcast_to(x, comparison.shape) for name, x in waves.items()}
        comparison = comparison.astype(complex).ravel()
    frequencies = vacuum_wave_numbers(waves)
    if np.iscomplexobj(frequencies) or (frequencies < 0).any():
        raise ValueError(
            "transport needs real frequencies that are not negative; if phase 1 is lossy, give k0 "
            "in place of k1"
        )
    shape, k = frequencies.shape, frequencies.ravel()
    phases = [array.astype(complex).ravel() + 0j for array in list(waves.values())[1:]]
    if three_point is not None and not callable(three_point):
        three_point = np.broadcast_to(without_errors(three_point), shape).ravel()
    known = ThreePoint.is_given(three_point, zeta)
    own_reference = reference if reference in (None, 1, 2) else None
    choice = choose(medium.dim, method, "trace", own_reference, scaled, order, known, polarization)
    if choice.formula.wave.components(medium.dim) == 1:
        projection = "trace"  # a scalar wave has no other
    options = {"method": method, "projection": projection, "reference": reference, "form": form}
    options |= {"scaled": scaled, "direction": direction, "order": order, "zeta": zeta}
    call = _Prediction(
        medium, choice, options | {"three_point": three_point, "polarization": polarization}
    )

    found = call.solve(k, phases, comparison)
    index = refractive_index(found)
    extinction = 2 * k * index.imag
    values = np.array(phases) if medium.phase_values is None else medium.phase_values[:, None]
    lossy = np.broadcast_to(((values.imag != 0) | (values.real <= 0)).any(axis=0), k.shape)
    splits = lossy.any() and scattering.scatters(choice.formula)
    pattern, loss = call.radiation(k, phases, comparison, found, amount=bool(splits))
    if splits and pattern.fields and not scattering.is_two_point_series(choice.formula):
        loss = call.calibrated(loss, k, phases, comparison)
    scattered = np.divide(k * loss, index.real, out=np.zeros(k.size), where=index.real != 0)
    most = np.where((values.imag < 0).any(axis=0), np.inf, np.maximum(extinction, 0))
    scattered = np.where(lossy, np.minimum(scattered, most), extinction) + 0.0
    if (found.real <= 0).any():
        warn(
            "Re eps_e <= 0 at some wave numbers: the wave dies within a wavelength, so "
            "radiative transfer does not hold"
        )
    if (spheres := medium.identical_spheres()) is not None:
        contrast = np.abs(np.sqrt(phases[1:]) - np.sqrt(phases[0])).max(axis=0)
        if (shift := (2 * k * contrast).max(initial=0) * float(spheres.radius)) > _RESONANT:
            warn(
                f"the phase shift across a sphere reaches {shift:.2g}, and this theory omits "
                "a sphere's own resonances: scattering and g can be off by tens of percent"
            )
    integral, cosine = _moments(pattern, scattered)
    columns = (k, found, scattered, extinction - scattered, cosine)
    return Transport(pattern, integral, *(column.reshape(shape)[()] for column in columns))


def _moments(pattern: Pattern, scattered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The integral of the pattern over all directions, and its mean cosine."""
    if None in pattern.densities():
        if scattered.any():
            warn(f"the medium {_SHARP}, so it has no g; a sample's smoothed() has")
        return np.full(scattered.size, np.nan), np.full(scattered.size, np.nan)
    if not pattern.fields:
        return np.zeros(scattered.size), np.zeros(scattered.size)
    integral, turned = direction_integrals(pattern, scattered.size, pattern.direction.size)
    with np.errstate(all="ignore"):
        return integral, np.where(integral > 0, 1 - turned / integral, 0 * scattered)
