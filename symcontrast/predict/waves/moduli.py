"""From a user's phases to the arrays of one wave problem."""

from typing import Any

import numpy as np

from symcontrast._base.arguments import (
    check_choice,
    check_wave_numbers,
    number_array,
    permittivity_at,
)
from symcontrast._base.warnings import warn
from symcontrast.media.medium import Medium
from symcontrast.numerics.arithmetic import DOUBLE, Arithmetic
from symcontrast.numerics.precision import flatten
from symcontrast.predict.fields import Parts, choose_forms
from symcontrast.predict.waves.mixed import WaveProblem, bruggeman_moduli, ridge_for, stacks
from symcontrast.predict.waves.plane_wave import is_forward
from symcontrast.predict.waves.tables import Tables
from symcontrast.theory.waves.wave import Wave, phase_moduli, tensor_error

_MAX_VALUES = 2**18  # of a continuous image, for each of which a matrix is kept
LACKS_A_WAVE = (
    "the comparison medium lacks one of the waves, as a void or a fluid does; choose another "
    "with comparison="
)
AMPLIFIES = "the comparison medium has gain, and its waves need Im K >= 0"


def fluid_error(phase: int, mode: str) -> ValueError:
    return ValueError(
        f"phase {phase} has no stiffness against the {mode} wave: a fluid phase in a solid is "
        "not supported"
    )


def require_phases(medium: Medium, phases: Any) -> None:
    if not isinstance(phases, list | tuple) or len(phases) not in (2, len(medium.fractions)):
        raise ValueError(
            f"phases must be a list of {len(medium.fractions)} dictionaries, one for each phase of "
            f"the medium, not {phases!r}"
        )


def check_phases(
    medium: Medium, wave: Wave, omega: Any, phases: Any, comparison: Any, dps: int | None = None
) -> tuple[np.ndarray, np.ndarray, Any]:
    """omega in the common shape, the moduli [modulus, phase, point], and the comparison's."""
    omega = check_wave_numbers(omega, "omega")

    def numbers(value: Any, name: str) -> np.ndarray:
        array = permittivity_at(value, name, {"k0": omega}, dps)  # any modulus; c = 1
        if (
            array.shape == (medium.dim, medium.dim)
            and (array == array.T).all()
            and omega.ndim < 2
            and medium.dim > 1
        ):
            raise tensor_error(*name.split(" of "))
        return array

    if (values := medium.phase_values) is not None:
        if not callable(phases):
            raise TypeError(
                "phases must be a function of the image's values that returns their moduli"
            )
        if len(values) > _MAX_VALUES:
            raise ValueError(f"the image has more than {_MAX_VALUES} different values; round them")
        listed, own = [], phase_moduli(wave, phases(values), "phases", number_array)
    else:
        require_phases(medium, phases)
        listed = [phase_moduli(wave, x, f"phase {n}", numbers) for n, x in enumerate(phases, 1)]
    given = (
        []
        if comparison is None or isinstance(comparison, str)
        else [phase_moduli(wave, comparison, "comparison", numbers)]
    )
    shapes = [array.shape for phase in (*listed, *given) for array in phase]
    try:
        omega = np.broadcast_to(omega, np.broadcast_shapes(omega.shape, *shapes))
    except ValueError:
        raise ValueError(
            f"omega and the moduli have the shapes {omega.shape} and {shapes}, which do "
            "not broadcast"
        ) from None

    def table(rows: list[list[np.ndarray]]) -> np.ndarray:
        shape = omega.shape if any(shapes) else ()
        exact = [[np.broadcast_to(x, shape).ravel().astype(object) for x in row] for row in rows]
        return np.array(exact).swapaxes(0, 1)

    if values is not None and any(shapes):
        raise ValueError("a continuous image takes one comparison medium, not an array of them")
    moduli = (
        table(listed)
        if values is None
        else np.array([np.broadcast_to(x, values.shape) for x in own])[..., None]
    )
    if isinstance(comparison, str):
        return omega, moduli, check_choice(comparison, "comparison", ["bruggeman"])
    return omega, moduli, table(given)[:, 0] if given else moduli[:, 0] if listed else "bruggeman"


def _modes(tables: Tables, omega: np.ndarray, moduli: Any, arithmetic: Arithmetic) -> np.ndarray:
    """The forward wave numbers [..., mode] of uniform media."""
    roots = tables.wave_numbers(arithmetic, omega, *moduli)
    nearly = (
        arithmetic.approximate(x) + 0j
        for x in (roots, tables.stiffness(arithmetic, *moduli), omega[:, None])
    )
    with np.errstate(all="ignore"):
        return np.where(is_forward(*nearly), roots, -roots)


def has_gain(wave_numbers: np.ndarray) -> bool:
    return bool((wave_numbers.imag < -1e-14 * np.abs(wave_numbers)).any())


def examine(tables: Tables, parts: Parts, omega: np.ndarray, moduli: np.ndarray) -> np.ndarray:
    """Refuse a fluid in a solid, and warn of gain. Returns the wave numbers [part, point, mode]."""
    found = _modes(tables, omega, moduli[:, parts.entries], DOUBLE)
    stiffness = tables.stiffness(DOUBLE, *moduli[:, parts.entries])
    for phase, roots, own in zip(
        np.arange(moduli.shape[1])[parts.entries] + 1, found, stiffness, strict=True
    ):
        if (lost := (own == 0) & own.any(axis=-1, keepdims=True)).any():
            name = tables.green.modes[np.nonzero(lost)[-1][0]].name
            raise fluid_error(phase, name)
        if has_gain(roots):
            warn(
                f"phase {phase} has gain: time goes as exp(-i omega t), so loss is a positive "
                "imaginary part of eps, mu or density, and a negative one of bulk or shear"
            )
            break
    return found


def pose(
    tables: Tables,
    parts: Parts,
    frame: np.ndarray,
    mode: int,
    form: str | None,
    omega: np.ndarray,
    moduli: np.ndarray,
    comparison: Any,
    arithmetic: Arithmetic,
) -> WaveProblem:
    """The problem at non-zero frequencies, from the results of `check_phases`."""

    def convert(array: np.ndarray) -> np.ndarray:
        return flatten(array, arithmetic).reshape(array.shape)

    omega, moduli = convert(omega), convert(moduli[:, parts.entries])
    own = (
        bruggeman_moduli(tables, parts, moduli, arithmetic)
        if isinstance(comparison, str)
        else convert(comparison)
    )
    modes = _modes(tables, omega, own, arithmetic)
    nearly = arithmetic.approximate(modes) + 0j
    if not (np.isfinite(nearly).all() and nearly.all()):
        raise ValueError(LACKS_A_WAVE)
    if has_gain(nearly):
        raise ValueError(AMPLIFIES)
    k = unit = modes[:, mode]
    rest = tables.rest(arithmetic, omega) / k[:, None, None]
    alike = (
        own.shape[1] == moduli.shape[2] == 1
        and not arithmetic.digits
        and np.allclose(rest, rest[0], 1e-14, 0)
    )
    if alike and len(set(omega.real < 0)) == 1:
        omega, unit, rest, modes = omega[:1], k[:1], rest[:1], modes[:1]
    own = np.broadcast_to(own, (len(own), omega.size))
    C, D = tables.C(arithmetic, *own), tables.D(arithmetic, *own)
    varying = np.s_[: 1 if not parts.groups else None]
    parameters = stacks(arithmetic, C.shape[-1]).parameter(
        tables.C(arithmetic, *moduli) - C[varying], D[varying]
    )
    floats, plain_c = (arithmetic.approximate(x) + 0j for x in (parameters, C[varying]))
    suited = parts.suits_inversion(floats, ridge_for(parts.mean(np.abs(floats)), plain_c, 1e-9))
    ratios = modes / unit[:, None]
    ratios[:, mode] = 1 + arithmetic.zeros(1)
    return WaveProblem(
        tables,
        parts,
        frame,
        mode,
        arithmetic,
        k,
        omega,
        ratios,
        unit,
        tables.gradient(arithmetic, omega),
        rest,
        C,
        D,
        tables.numerator.distinct(arithmetic, omega, *own),
        np.broadcast_to(choose_forms(suited, form), omega.shape),
        parameters,
    )
