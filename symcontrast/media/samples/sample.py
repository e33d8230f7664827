"""What packings, voxel images, lattices and ensembles have in common."""

from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from symcontrast._base.arguments import (
    check_choice,
    distances,
    number_between,
    real_number,
    unit_vector,
)
from symcontrast.media.samples import radial_average
from symcontrast.media.samples.directions import Anisotropy, measure_anisotropy
from symcontrast.media.samples.mode_sums import ModeSums, mean_wave
from symcontrast.media.samples.plane import COORDINATES, Plane
from symcontrast.media.statistics import Discrete, IdenticalSpheres, Smoothed
from symcontrast.media.tables.curve import SpectralCurve
from symcontrast.media.variance import window_form_factor
from symcontrast.numerics.arithmetic import Arithmetic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def refuse_dps(dps: int | None) -> None:
    if dps is not None:
        raise ValueError(
            "dps needs a formula for an isotropic medium; samples and anisotropic media are "
            "summed in double precision only"
        )


class Sample(ModeSums):
    """A microstructure that is given point by point, and works wherever a model does.

    A finite cell has a discrete spectrum. It is either summed as it is, see `discrete`, or taken
    as an estimate of the continuous spectrum of a disordered medium, see `smoothed`. Both have the
    sample's own static tensor. A sample keeps its spectrum, so later calls are faster.

    Attributes:
        dim, phi: the dimension, and the fraction that all phases but the matrix fill.
        periodic: whether the sample continues across its faces.
        broadening: the width that `discrete` gave to the Bragg poles.
        notes: the choices that were made in reading it from a file.
    """

    periodic: bool = True
    _discrete: bool | None = None  # None leaves the choice to `is_discrete`
    _moments: tuple[float, float] | None = None  # mean and variance, if it is a field of weights
    _fields_kept: ClassVar[int] = 3

    # Treatment

    @property
    def is_discrete(self) -> bool:
        """Whether A_2 is the exact periodic sum.

        Unless `discrete` or `smoothed` has chosen, it is for a lattice and for a periodic cell
        that cannot stand for a disordered medium: one that repeats itself, a packing of at most
        eight spheres, or an image with over 40% of its variance in waves of half its size or more.
        Of several phases, the matrix decides.
        """
        if self._discrete is not None:
            return self._discrete
        return self.periodic and (self._telling().is_pure or self._telling()._looks_ordered())

    def discrete(self, broadening: float = 0.0) -> Self:
        """This sample as the cell of a crystal: A_2 is the exact sum over its modes G.

        The sum is real at real k, and has a pole wherever ``|k + G| = k``; exactly there it is NaN,
        with a warning. Its error is about 1e-7 for a lattice of separate spheres. A wave number
        that needs more than 2e7 modes is refused.

        Args:
            broadening: b, from 0 to 1. The sum is taken at ``k + i b |Re k|``, which turns each
                pole into a passive Lorentzian of half-width b k, and adds a loss of order b below
                the first pole.

        Returns:
            A copy of the sample with this treatment.
        """
        width = number_between(broadening, "broadening", 0, 1)
        if not self.periodic:
            raise ValueError("a discrete sum needs a periodic sample; pass periodic=True to Voxels")
        return self._treated(True, width)

    def smoothed(self) -> Self:
        """This sample as a piece of an infinite, disordered medium: A_2 has no poles.

        The spectrum is the radial average of `isotropic`, times the dependence on direction that
        stands out from the speckle. Its numerical error of about 1e-3 is well below the statistical
        one, but narrow ridges are blurred, which can move A_2 by 5% at k > 0. An image that does
        not vary along one axis is treated by its cross-section. A warning says if the sample is
        hardly larger than its features, misses the sum rule, or scatters into narrow lobes.

        Returns:
            A copy of the sample with this treatment.
        """
        return self._treated(False, 0.0)

    def _treated(self, discrete: bool, broadening: float) -> Self:
        result = copy(self)
        result._discrete, result.broadening, result._cache = discrete, broadening, self._cache
        return result

    def _treated_like(self, original: "Sample") -> Self:
        """This sample with the treatment, if any, that was chosen for what it is made from."""
        chosen, width = original._discrete, original.broadening
        if chosen is None or (chosen, width) == (self._discrete, self.broadening):
            return self
        return self._treated(chosen, width)

    def _telling(self) -> "Sample":
        """What shows whether it is ordered: the matrix, or the largest phase if there is none."""
        if not self.is_pure or len(fractions := self._phase_fractions()) == 2:
            return self
        return self._kept_field(np.eye(len(fractions))[np.argmax(fractions)])

    # Phases

    def _weighted(self, weights: np.ndarray) -> "Sample":
        field = self._kept_field(weights.astype(float))
        return self if field is self else field._treated(self.is_discrete, self.broadening)

    def _kept_field(self, weights: np.ndarray) -> "Sample":
        """`weighted`, before the treatment of the whole is applied."""
        if self._phase_values() is None and self._is_own_field(weights):
            return self
        return self._remember_field(weights, lambda: self._field(weights))

    def _field(self, weights: np.ndarray) -> "Sample":
        raise NotImplementedError

    @property
    def _several(self) -> str:
        """What a description says of the phases."""
        count = len(self._phase_fractions())
        return f", {count} phases" if count > 2 else ""

    def _blank_copy(self) -> Self:
        """A copy that has computed nothing yet, and on which no treatment was chosen."""
        result = copy(self)
        result._discrete, result.broadening = type(self)._discrete, 0.0
        return result

    @property
    def _field_variance(self) -> float:
        return self._moments[1] if self._moments else super()._field_variance

    def _across(self, phases: Any, statistic: Callable[["Sample"], Any], zero: Any) -> Any:
        """The cross term of two ``phases``, from a ``statistic`` of their unions."""
        return sum((float(x) * statistic(part) for x, part in self._polarized(phases)), zero)

    # Statistics

    def isotropic(self) -> radial_average.RadialAverage:
        """The spectral density averaged over directions, as an isotropic medium.

        The modes are averaged in bins. Below the first bin the curve is flat, unless the bins
        clearly follow a power of q. Above the last it follows the spheres' form factors, and then
        the Porod tail that the interface sets. A stealthy gap that holds in all directions stays
        exactly zero, and Bragg peaks become narrow lines of the same area.

        Returns:
            A medium that also has the bins (``q``, ``values``, ``stderr``), the ``sum_rule``
            (ideally 1), the ``specific_surface``, the ``hyperuniformity_exponent`` with its
            ``hyperuniformity_stderr``, and ``notes`` that say all this in sentences.
        """
        if self.is_pure:
            raise ValueError(
                f"phi = {self.phi:g}: a sample of one phase has no spectrum to average"
            )
        return self._remember(
            ("isotropic", self.is_discrete), lambda: self._radial_average(self.specific_surface)
        )

    def spectrum(self, q_max: float, *, phases: Any = None) -> tuple[np.ndarray, np.ndarray]:
        r"""The cell's wave vectors G, and the spectral density at each.

        That is :math:`|\int (I(x) - \phi)\, e^{-i G \cdot x}\, d^d x|^2 / V`, with the form factors
        of spheres or voxels. For an image that is not periodic the values are unbiased estimates
        from lags up to half its size, and some are negative.

        Args:
            q_max: the greatest length of a wave vector.
            phases: two phases (i, j), numbered from 1, for the real part of their cross-spectrum.

        Returns:
            The vectors as rows, by length, and the densities. Of G and -G only one is listed.
        """
        if phases is not None:
            union = np.arange(len(self._phase_fractions())) > 0
            vectors, density = self._weighted(union).spectrum(q_max)
            return vectors, self._across(phases, lambda x: x.spectrum(q_max)[1], 0 * density)
        batches = zip(*self._modes(self._checked_limit(q_max)), strict=True)
        vectors, q, density = (np.concatenate(parts, axis=-1) for parts in batches)
        order = np.argsort(q, kind="stable")
        return vectors.T[order], density[order] * (not self.is_pure)

    def spectral_density(self, q: Any, dps: int | None = None, *, phases: Any = None) -> Any:
        """The spectral density averaged over directions, as `isotropic` has it.

        Args:
            q: wave numbers.
            dps: must be None, since samples are summed in double precision.
            phases: two phases (i, j), numbered from 1, for their cross term.

        Returns:
            The density, in the shape of ``q``.
        """
        refuse_dps(dps)
        if phases is not None:
            return self._across(phases, lambda x: x.spectral_density(q), 0 * distances(q, "q"))
        if self.is_pure:
            return 0 * distances(q, "q")
        return self.isotropic().spectral_density(q)

    def autocovariance(
        self, r: Any, dps: int | None = None, *, direction: Any = None, phases: Any = None
    ) -> Any:
        r"""The autocovariance :math:`S_2(r) - \phi^2`.

        Args:
            r: distances.
            dps: must be None, since samples are summed in double precision.
            direction: a vector along which they lie. By default all directions are averaged.
            phases: two phases (i, j), numbered from 1, for the even part of their cross-covariance.

        Returns:
            The values, in the shape of ``r``.
        """
        refuse_dps(dps)
        points = distances(r, "r")
        axis = None if direction is None else unit_vector(direction, self.dim)
        if phases is not None:
            return self._across(phases, lambda x: x.autocovariance(r, direction=axis), 0 * points)
        if self.is_pure or not points.size:
            return 0 * points
        return self._autocovariance(points.ravel(), axis).reshape(points.shape)[()]

    def volume_fraction_variance(self, R: Any, dps: int | None = None) -> Any:
        """The variance of the volume fraction in a spherical window at a random place.

        Args:
            R: radii of the window.
            dps: must be None.

        Returns:
            If the sample `is_discrete`, what counting in windows on its periodic cell gives.
            Otherwise the variance in the infinite medium of which it is a piece, by `isotropic`.
        """
        refuse_dps(dps)
        radii = distances(R, "R")
        if self.is_pure or not radii.size:
            return 0 * radii
        if not self.is_discrete:
            return self.isotropic().volume_fraction_variance(radii)
        return self._mode_sum(radii.ravel(), window_form_factor(self.dim)).reshape(radii.shape)[()]

    @property
    def specific_surface(self) -> float:
        """The area of the interface in a unit volume; in two dimensions, its length."""
        return 0.0 if self.is_pure else self._interface()

    def voxels(self, shape: Any) -> "Sample":
        """The sample as an image, in which a voxel has the phase at its centre.

        Args:
            shape: the number of voxels along each axis, or one number for the longest side.

        Returns:
            An image with the same phases and treatment.
        """
        raise NotImplementedError

    def plot(
        self,
        axes: "Axes | None" = None,
        *,
        normal: str = "z",
        position: float | None = None,
        unit: str | None = None,
    ) -> "Figure":
        """Draw the sample, or a section of it in three dimensions.

        The matrix is white and phase 2 is blue; further phases and a mask get a key. A lattice
        shows three periods along each axis, and an ensemble its first sample. A `GradedImage`
        shows the real or the imaginary part of its values, whichever varies more.

        Args:
            axes: the Matplotlib axes of your own figure to draw into.
            normal: the axis across the section, "x", "y" or "z".
            position: the place of the section along that axis. By default it lies in the middle
                of an image, and passes through the centre of the sphere nearest to the middle.
            unit: the unit of length, for the labels.

        Returns:
            The Matplotlib figure. A new one is unknown to pyplot; use its ``savefig``.
        """
        from symcontrast.media.samples import picture

        check_choice(normal, "normal", tuple(COORDINATES))
        if self.dim == 2 and (normal != "z" or position is not None):
            raise ValueError("normal and position choose a section in 3D, and this sample is 2D")
        place = None if position is None else real_number(position, "position")
        return picture.draw(self._plane(normal, place), axes, unit)

    def two_point_statistics(self) -> Smoothed | Discrete:
        if not self.is_discrete:
            return Smoothed(self._direction_moments(), self._bands, self._remember_recent)
        crystals = tuple(one._remember("crystal", one._crystal) for one in self._members)
        return Discrete(self._direction_moments(), crystals, self.broadening)

    def identical_spheres(self) -> IdenticalSpheres | None:
        radius = self._sphere_radius()
        forward = self._forward_structure_factor if self._is_packing() else None
        return None if radius is None else IdenticalSpheres(radius, forward)

    # What each kind of sample supplies, besides its modes

    def _plane(self, normal: str, position: float | None) -> Plane:
        """What `plot` shows."""
        raise NotImplementedError

    def _phase_names(self) -> list[str]:
        return [f"phase {n + 1}" for n in range(len(self._phase_fractions()))]

    def _section(self) -> tuple["Sample", np.ndarray]:
        """The sample within the axes along which it varies, and those axes as rows."""
        return self, np.eye(self.dim)

    # Shared work

    @property
    def _members(self) -> tuple["Sample", ...]:
        return (self,)

    def _bands(self) -> tuple[SpectralCurve, Anisotropy, np.ndarray]:
        section, span = self._section()
        return section.smoothed().isotropic().curve, section.smoothed()._anisotropy(), span

    def _anisotropy(self) -> Anisotropy:
        def measure() -> Anisotropy:
            shells = [member._shells for member in self._members]
            return measure_anisotropy(self.dim, shells, self.isotropic().curve.gap)

        return self._remember("anisotropy", measure)

    def _autocovariance(self, r: np.ndarray, axis: np.ndarray | None) -> np.ndarray:
        if axis is None and not self.is_discrete:
            return np.asarray(self.isotropic().autocovariance(r))
        return self._mode_sum(r, mean_wave(self.dim), axis)

    def _forward_structure_factor(self, arithmetic: Arithmetic) -> Any:
        refuse_dps(arithmetic.digits)
        return self.isotropic()._forward_structure_factor(arithmetic)

    def stealthy_limit(self) -> float:
        if not self.is_discrete:
            return self._section()[0].isotropic().stealthy_limit()
        return 0.0 if self.broadening else min(m._shells.first_peak for m in self._members)
