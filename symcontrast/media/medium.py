"""All that the other packages may ask of a medium."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

import numpy as np
import sympy as sp

from symcontrast._base.arguments import Parameter, numeric_value
from symcontrast.media.phases import checked_weights, complement, polarization
from symcontrast.media.statistics import Cell, ClosedForm, IdenticalSpheres, Statistics

T = TypeVar("T")


class _Yielding:
    """A member that a field of a user's dataclass may replace, without becoming its default."""

    def __init__(self, member: Any) -> None:
        self.member, self.__doc__ = member, member.__doc__

    def __get__(self, medium: Any, owner: type | None = None) -> Any:
        if medium is None:
            raise AttributeError("this member belongs to the objects of the class")
        return self.member.__get__(medium, owner)


def _yielding(member: T) -> T:
    return cast(T, _Yielding(member))


class Medium:
    """A microstructure in ``dim`` dimensions, with the fraction ``phi`` of phase 2.

    A kind of medium defines `two_point_statistics`, and whichever of the rest it knows.
    Only `fractions`, `weighted` and `phase_values` tell more than two phases apart, by an index
    from 0. To the other members, all phases but the matrix are one.
    """

    dim: int
    phi: Parameter
    notes: tuple[str, ...] = ()  # the choices that were made in reading or completing it
    broadening: float = 0.0  # the relative width of the Bragg poles of a discrete medium

    def two_point_statistics(self) -> Statistics:
        """What A_2 is integrated from. A pure phase is never asked."""
        raise NotImplementedError

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        """The statistics of an isotropic medium that have a formula, for the asymptotics."""
        return ()

    def periodic_cells(self) -> tuple[Cell, ...]:
        """The geometry of each configuration, for the higher orders and for full-wave runs."""
        return ()

    def identical_spheres(self) -> IdenticalSpheres | None:
        """Phase 2, if it consists of identical spheres."""
        return None

    def stealthy_limit(self) -> float:
        """The wave number below which the spectral density of a mixture is zero, or 0."""
        return 0.0

    def require_numbers(self) -> None:
        """Raise unless every parameter is a number."""
        if free := self._free_symbols():
            names = ", ".join(sorted(map(str, free)))
            raise ValueError(f"medium holds the symbols {names}; numbers need numeric parameters")

    def _free_symbols(self) -> set[sp.Symbol]:
        return set()

    @property
    def is_symbolic(self) -> bool:
        """Whether a parameter holds a symbol."""
        return bool(self._free_symbols())

    @property
    def is_discrete(self) -> bool:
        """Whether its cells are those of crystals, and not pieces of a disordered medium."""
        return False

    @property
    def is_pure(self) -> bool:
        """Whether there is one phase only."""
        return numeric_value(self.phi, "phi") in (0, 1)

    # Any number of phases

    @_yielding  # type: ignore[prop-decorator]
    @property
    def fractions(self) -> Sequence[Parameter]:
        """The volume fraction of each phase, the matrix first, as exact as the parameters."""
        return self._phase_fractions()

    @_yielding  # type: ignore[prop-decorator]
    @property
    def phase_values(self) -> np.ndarray | None:
        """The value of each phase, if this is an image of a continuous quantity."""
        return self._phase_values()

    @_yielding
    def weighted(self, weights: Any) -> "Medium":
        """A medium with the two-point statistics of the field that is ``weights[i]`` in phase i.

        It `is_pure` if that field is constant, and it is treated as the whole is.
        """
        return self._weighted(checked_weights(weights, len(self._phase_fractions())))

    def _phase_fractions(self) -> Sequence[Parameter]:
        return complement(self.phi), self.phi

    def _phase_values(self) -> np.ndarray | None:
        return None

    def _weighted(self, weights: np.ndarray) -> "Medium":
        return self if self._is_own_field(weights) else self._field(weights)

    def _is_own_field(self, weights: np.ndarray) -> bool:
        """Whether the field has the statistics that the two-phase members describe."""
        steps = weights[1:] - weights[0]
        return bool(((steps if steps.size > 1 else abs(steps)) == 1).all())

    def _field(self, weights: np.ndarray) -> "Medium":
        """`weighted` for all other weights, made anew."""
        if weights[0] != weights[1]:
            raise ValueError(f"the weights of a {type(self).__name__} must differ by 0 or 1")
        return Uniform(self.dim)

    def _polarized(self, phases: Any) -> list[tuple[sp.Rational, Any]]:
        """Factors and media whose statistics add up to the cross term of a user's ``phases``."""
        terms = polarization(phases, len(self._phase_fractions()))
        parts = [(factor, self._weighted(weights.astype(float))) for factor, weights in terms]
        return [(factor, part) for factor, part in parts if not part.is_pure]

    @property
    def _field_variance(self) -> float:
        return float(self.phi) * (1 - float(self.phi))


class Uniform(Medium):
    """A constant field."""

    def __init__(self, dim: int) -> None:
        self.dim, self.phi = dim, 0

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        return (ClosedForm(sp.S.Zero, True),)
