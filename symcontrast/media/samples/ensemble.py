"""Several samples of one material."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from symcontrast._base.caching import cached_property
from symcontrast._base.estimate import standard_error
from symcontrast.media.medium import Medium
from symcontrast.media.phases import field_moments
from symcontrast.media.samples.graded import refuse_two_phases
from symcontrast.media.samples.plane import Plane
from symcontrast.media.samples.sample import Sample
from symcontrast.media.statistics import Cell

_GROUPS = 32  # most evaluations in a jackknife; they fix a standard error to 13%
_TOO_SMALL = "samples holds one of a single phase, too small to show the material"


def _require_same_phases(samples: list[Sample]) -> None:
    graded = {sample._phase_values() is not None for sample in samples}
    if len(graded) > 1:
        raise ValueError("samples must not mix a GradedImage with samples that have phases")
    if graded == {True}:
        return
    if len(counts := {len(sample._phase_fractions()) for sample in samples}) > 1:
        raise ValueError(
            f"samples must all have the same phases, but have {sorted(counts)} of them"
        )
    named = {
        tuple(np.unique(x).tolist())
        for s in samples
        if (x := getattr(s, "species", None)) is not None
    }
    if len(named) > 1:
        raise ValueError(f"samples must all have the same species, but have {list(named)[:3]}")


class Ensemble(Sample):
    """Independent samples of one material, with equal weights.

    It is the medium with their mean volume fraction and their pooled spectrum. A plain list of
    samples stands for it wherever a medium is asked for.

    Args:
        samples: they may differ in size, but not in dimension, phases, species or treatment.
    """

    samples: tuple[Sample, ...]

    def __init__(self, samples: Iterable[Sample]) -> None:
        if not isinstance(samples, Iterable) or isinstance(samples, str | bytes):
            raise TypeError(f"samples must be a list of samples, not {type(samples).__name__}")
        members: list[Sample] = []
        for sample in [samples] if isinstance(samples, Ensemble) else samples:
            if not isinstance(sample, Sample):
                raise TypeError(
                    f"samples must hold Packing, Voxels or Lattice, not {type(sample).__name__}"
                )
            inner = sample.samples if isinstance(sample, Ensemble) else [sample]
            members += [one._treated_like(sample) for one in inner]
        if not members:
            raise ValueError("samples is empty")
        if len({sample.dim for sample in members}) > 1:
            raise ValueError("samples must all have the same dim, but 2 and 3 are mixed")
        self.samples = tuple(members)
        self.dim = members[0].dim
        _require_same_phases(members)
        self.periodic = all(sample.periodic for sample in members)
        chosen = {(s._discrete, s.broadening) for s in members if s._discrete is not None}
        as_crystals = any(discrete for discrete, _ in chosen)
        if len(chosen) > 1 or (as_crystals and not all(s.is_discrete for s in members)):
            raise ValueError("samples must not mix discrete, broadened and smoothed treatments")
        if chosen:
            self._discrete, self.broadening = chosen.pop()

    @cached_property
    def phi(self) -> float:  # type: ignore[override]
        """The mean of the samples' volume fractions."""
        return float(np.mean([sample.phi for sample in self]))

    @property
    def is_pure(self) -> bool:
        return self[0]._phase_values() is None and super().is_pure

    def stderr(self, function: Callable[[Sample], Any]) -> Any:
        """The standard error of ``function(ensemble)``, by the jackknife.

        ``function`` gets the ensemble without each sample in turn, or without each of 32 groups.
        Single samples would not do: their wider bins hide some of the pooled spectrum's noise.
        A function that works only on single samples gets those, for the error of its mean.
        The error can be overstated, at times fourfold, if the samples are barely anisotropic.

        Args:
            function: takes a medium, and returns a number or an array.

        Returns:
            The errors, in the shape of its result. For a complex result, the real and imaginary
            parts are the errors of those parts.

        >>> from symcontrast.media import Packing
        >>> ensemble = Ensemble([Packing([[0, 0]], radius, 4) for radius in (0.9, 1.0, 1.1)])
        >>> print(f"{ensemble.phi:.3f} +- {ensemble.stderr(lambda sample: sample.phi):.3f}")
        0.198 +- 0.023
        >>> print(f"{ensemble.stderr(lambda sample: sample.radii[0]):.4f}")
        0.0577
        """
        if not callable(function):
            raise TypeError(f"function must take a medium and return numbers, not be {function!r}")
        if len(self) < 2:
            raise ValueError("a standard error needs at least two samples")
        groups, treatment = min(len(self), _GROUPS), (self.is_discrete, self.broadening)
        rests = (Ensemble(s for i, s in enumerate(self) if i % groups != n) for n in range(groups))
        try:
            values = np.array([function(rest._treated(*treatment)) for rest in rests])
        except (AttributeError, TypeError, ValueError):  # it needs one sample, as for its radii
            return standard_error(np.array([function(x._treated(*treatment)) for x in self]))
        return (groups - 1) * standard_error(values)

    def spectrum(self, q_max: float, *, phases: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """The mean of `Sample.spectrum` over samples that have one and the same cell.

        Args:
            q_max: the greatest length of a wave vector.
            phases: two phases (i, j), numbered from 1, for the real part of their cross-spectrum.

        Returns:
            The wave vectors as rows, and the mean spectral density at each.
        """
        if any(not np.array_equal(sample._cell, self[0]._cell) for sample in self):
            raise ValueError(
                "the samples have different boxes, and so different wave vectors; "
                "use spectral_density, or the spectrum of each"
            )
        if phases is not None:
            return super().spectrum(q_max, phases=phases)
        vectors, total = self[0].spectrum(q_max)
        for sample in self.samples[1:]:
            total += sample.spectrum(q_max)[1]
        return vectors, total / len(self)

    @property
    def specific_surface(self) -> float:
        """The mean over the samples."""
        return float(np.mean([sample.specific_surface for sample in self]))

    def __len__(self) -> int:
        return len(self.samples)

    def __iter__(self) -> Iterator[Sample]:
        return iter(self.samples)

    def __getitem__(self, index: int) -> Sample:
        return self.samples[index]

    def voxels(self, shape: Any) -> "Ensemble":
        """The image of each sample.

        Args:
            shape: the number of voxels along each axis, or one number for the longest side.

        Returns:
            An `Ensemble` of the images.
        """
        return Ensemble([sample.voxels(shape) for sample in self])._treated_like(self)

    def periodic_cells(self) -> tuple[Cell, ...]:
        cells = [cell for sample in self for cell in sample.periodic_cells()]
        if self._phase_values() is not None:
            for n, (cell, places) in enumerate(zip(cells, self._places, strict=True)):
                cells[n] = cell._replace(labels=places[cell.labels])
        return tuple(cells)

    def __repr__(self) -> str:
        if self[0]._phase_values() is not None:
            return f"<Ensemble: dim={self.dim}, {len(self)} graded images>"
        return f"<Ensemble: dim={self.dim}, phi={self.phi:.6g}, {len(self)} samples{self._several}>"

    def _phase_values(self) -> np.ndarray | None:
        each: list[Any] = [sample._phase_values() for sample in self]
        if each[0] is None:
            return None
        return self._remember("values", lambda: np.unique(np.concatenate(each)))

    @property
    def _places(self) -> list[np.ndarray]:
        """For each sample, where its phases are among those of the ensemble."""
        values: Any = self._phase_values()
        if values is None:
            return [np.arange(len(self[0]._phase_fractions()))] * len(self)
        each: list[Any] = [sample._phase_values() for sample in self]
        return self._remember("places", lambda: [np.searchsorted(values, own) for own in each])

    def _phase_fractions(self) -> Any:
        def mean() -> Any:
            shares = np.concatenate([sample._phase_fractions() for sample in self])
            total = np.bincount(np.concatenate(self._places), shares) / len(self)
            return tuple(total.tolist()) if self._phase_values() is None else total

        return self._remember("fractions", mean)

    def _field(self, weights: np.ndarray) -> "Ensemble":
        pairs = zip(self, self._places, strict=True)
        result = self._of([sample._kept_field(weights[places]) for sample, places in pairs])
        result.phi, variance = field_moments(self._phase_fractions(), weights)
        result._moments = np.nan, variance
        if not result.is_pure and all(sample.is_pure for sample in result):
            raise ValueError(_TOO_SMALL)
        return result

    def _of(self, samples: Iterable[Sample]) -> "Ensemble":
        """An ensemble of these, whatever their treatments."""
        result = self._blank_copy()
        result.samples = tuple(samples)
        result.dim = result[0].dim
        return result

    def _telling(self) -> Sample:
        if self._phase_values() is None:
            return super()._telling()
        return self._remember("telling", lambda: Ensemble([sample._telling() for sample in self]))

    @property
    def _members(self) -> tuple[Sample, ...]:
        if not self._moments and any(sample.is_pure for sample in self):  # a rare phase may lack
            raise ValueError(_TOO_SMALL)
        return self.samples

    def _looks_ordered(self) -> bool:
        if len(self) == 1:
            return self[0].is_discrete
        return all(sample.is_discrete and sample._repeats_itself() for sample in self._members)

    def _section(self) -> tuple[Sample, np.ndarray]:
        sections, spans = zip(*(sample._section() for sample in self), strict=True)
        if len(spans[0]) == self.dim or any(not np.array_equal(x, spans[0]) for x in spans):
            return super()._section()
        section = self._remember("section", lambda: self._of(sections))
        return section._treated(self.is_discrete, self.broadening), spans[0]

    def _plane(self, normal: str, position: float | None) -> Plane:
        return self[0]._plane(normal, position)._replace(title=f"sample 1 of {len(self)}")

    def _is_small(self) -> bool:
        return all(sample._is_small() for sample in self._members)

    def _interface(self) -> float:
        return float(np.mean([sample._interface() for sample in self]))

    def _tail(self, q: np.ndarray) -> np.ndarray:
        return np.asarray(np.mean([sample._tail(q) for sample in self], axis=0))

    def _direction_moments(self) -> np.ndarray:
        # The scatter of phi between the samples is variance too, and shares their anisotropy.
        variance = sum(sample._field_variance for sample in self)
        total = np.sum([sample._direction_moments() for sample in self._members], axis=0)
        return np.asarray(total * self._field_variance / variance)

    def _autocovariance(self, r: np.ndarray, axis: np.ndarray | None) -> np.ndarray:
        if axis is None and not self.is_discrete:
            return super()._autocovariance(r, axis)
        treated = (sample._treated(self.is_discrete, 0.0) for sample in self._members)
        return np.asarray(np.mean([sample._autocovariance(r, axis) for sample in treated], axis=0))

    def _sphere_radius(self) -> float | None:
        radii = np.array([sample._sphere_radius() or np.nan for sample in self], dtype=float)
        return float(radii[0]) if np.ptp(radii) <= 1e-9 * radii[0] else None

    def _is_packing(self) -> bool:
        return all(sample._is_packing() for sample in self)


def check_medium(medium: Any, symbolic: bool = False) -> Medium:
    """``medium``, which holds no symbol unless ``symbolic``. A list becomes an ensemble."""
    if isinstance(medium, list | tuple) and any(isinstance(item, Sample) for item in medium):
        medium = Ensemble(medium)
    if not isinstance(medium, Medium):
        raise TypeError(f"medium must be one of symcontrast.media, not {type(medium).__name__}")
    if not symbolic:
        medium.require_numbers()
    return medium


def check_sample(
    sample: Any, name: str = "sample", *, graded: bool = False, models: str = ""
) -> Medium:
    """`check_medium`, for work that needs the geometry itself, and may take a ``graded`` image."""
    sample = Ensemble(sample) if isinstance(sample, list | tuple) else sample
    if not isinstance(sample, Medium) or not sample.periodic_cells():
        raise TypeError(
            f"{name} must be a Lattice, Packing or Voxels, or an ensemble of them, not "
            f"{type(sample).__name__}: the higher orders and full-wave runs need the geometry, "
            "which two-point statistics do not fix; media.generators makes packings"
            + (models and f". Of the models, {models} serve too")
        )
    if not graded and sample._phase_values() is not None:
        refuse_two_phases()
    return sample
