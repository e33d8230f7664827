"""A wave equation, as two matrices."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp


class Wave(ABC):
    r"""The equation :math:`B^T C(x)\, B\, u = 0` for a field u that goes as exp(-i omega t).

    A subclass defines the two matrices in SymPy, and the rest is derived from them.

    >>> class Diffusion(Wave):
    ...     def B(self, p, omega):
    ...         return sp.Matrix([*p, sp.sqrt(sp.I * omega)])
    ...     def C(self, dim, conductivity, storage=1):
    ...         return sp.diag(conductivity * sp.eye(dim), -storage)
    >>> Diffusion().moduli
    {'conductivity': None, 'storage': 1}
    """

    @abstractmethod
    def B(self, p: sp.Matrix, omega: sp.Symbol) -> sp.Matrix:
        """The matrix that takes the field to its gradients and its rates.

        Args:
            p: the wave vector, a column.
            omega: the angular frequency.

        Returns:
            Rows that are linear in ``p`` and rows of ``omega`` alone, with a column for each
            component of u.
        """

    @abstractmethod
    def C(self, dim: int, *moduli: Any, **named: Any) -> sp.Matrix:
        """The matrix of a phase.

        Args:
            dim: the dimension.
            moduli, named: in a subclass, one named argument for each modulus.

        Returns:
            A symmetric matrix, with a row for each row of `B`.
        """

    @property
    def moduli(self) -> dict[str, Any]:
        """The name of each modulus, and its default or None."""
        _, *named = inspect.signature(self.C).parameters.values()
        return {x.name: None if x.default is x.empty else x.default for x in named}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def phase_moduli(wave: Wave, phase: Any, name: str, check: Callable[[Any, str], Any]) -> list[Any]:
    """A phase's moduli in the wave's order, each after ``check``."""
    known = wave.moduli
    if not isinstance(phase, Mapping):
        raise TypeError(f"{name} must be a dictionary of {', '.join(known)}, not {phase!r}")
    if unknown := [key for key in phase if key not in known]:
        raise ValueError(
            f"{name} has {unknown[0]!r}; the moduli of {wave!r} are {', '.join(known)}"
        )
    values = {key: phase.get(key, default) for key, default in known.items()}
    for key, value in values.items():
        if value is None:
            raise ValueError(f"{name} lacks {key}, which {wave!r} needs")
        if getattr(value, "is_Matrix", False):
            raise tensor_error(key, name)
    return [check(value, f"{key} of {name}") for key, value in values.items()]


def tensor_error(modulus: str, name: str) -> ValueError:
    return ValueError(
        f"{modulus} of {name} is a tensor, and an anisotropic phase or comparison medium is not "
        "supported"
    )
