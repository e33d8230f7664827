"""A_2, F and the effective permittivity at small and at large k, as expressions in ``k``."""

from typing import Any

import sympy as sp

from symcontrast._base.arguments import (
    check_choice,
    check_flag,
    exact_complex,
    exact_real,
    listed_phases,
)
from symcontrast.algebra.asymptotic_series import NoSeriesError
from symcontrast.algebra.display import in_rising_powers
from symcontrast.algebra.end_terms import as_expression
from symcontrast.asymptotics.any_wave import small_k_of_wave
from symcontrast.asymptotics.permittivity import PermittivitySeries
from symcontrast.asymptotics.residues import check_formula, restore, signed_symbols
from symcontrast.asymptotics.two_point_terms import two_point_terms
from symcontrast.integrals.two_point import check_projection
from symcontrast.media.medium import Medium
from symcontrast.predict.choice import Options, check_form
from symcontrast.predict.exact_phases import pose_exactly
from symcontrast.symbols import eps_p, k
from symcontrast.theory.expansion import Expansion
from symcontrast.theory.kernels import Component, attenuation_factor
from symcontrast.theory.mixing import FORMS
from symcontrast.theory.waves.polarization import polarized_wave
from symcontrast.theory.waves.wave import Wave

MAX_ORDER = 40
_QUANTITIES = ("A_2", "F", "eps_e")
_PROJECTIONS = ("trace", "transverse", "longitudinal")


def small_k(
    medium: Medium,
    order: Any = 3,
    *,
    quantity: str | None = None,
    projection: str = "trace",
    local: bool = False,
    eps1: Any = None,
    eps2: Any = None,
    method: str | Expansion | sp.Expr | None = None,
    reference: int | None = None,
    scaled: bool = False,
    eps: Any = None,
    comparison: Any = None,
    form: str | None = None,
    polarization: str | None = None,
    wave: Wave | None = None,
    phases: Any = None,
    mode: str | None = None,
) -> sp.Expr:
    r"""The expansion of A_2, F, eps_e or a wave number at small k.

    A power :math:`q^\alpha` in the spectral density at small q gives the power
    :math:`k^{d+\alpha}`, with a logarithm if that is even. Time grows quickly with the order where
    ``phi`` is a symbol in a fluid of spheres; past order 8, give it as a number.

    Args:
        medium: an isotropic medium with a formula for either statistic. Its symbols are kept, and
            are taken as positive where they have no sign. Floats count as the decimals that they
            print as.
        order: the highest power that is kept, with its logarithms; up to 40, and it need not be
            whole. A symbol in an exponent counts as zero, so ``order=3`` keeps k**(3 + alpha). That
            term has poles at the alpha that give a logarithm. A symbol that lowers a power gives a
            warning, and one inside a function, as in exp(-q**alpha), is refused.
        quantity: ``"A_2"``, ``"F"`` or ``"eps_e"``. The default is ``"eps_e"`` if ``eps2`` is
            given, and otherwise ``"A_2"``.
        projection: ``"trace"``, ``"transverse"`` or ``"longitudinal"``.
        local: whether A_2 or F is the local one, as in `two_point`.
        eps1, eps2: numbers or expressions that do not hold k; ``eps1`` defaults to 1. In
            Bruggeman's root, a symbol counts as having a positive real part.
        method, reference, scaled, eps, comparison, form, polarization: as in
            `effective_permittivity`, for a method that needs only A_2; ``comparison`` may be a
            symbol.
        wave, phases, mode: as in `wave_number`, and with its ``form``. The result is then the
            ``unscaled`` K, and k the mode's wave number in phase 1.

    Returns:
        An expression in ``symbols.k``, the wave number in phase 1, with no O term. A coefficient
        with no closed form holds integrals, which ``evalf`` evaluates and ``doit`` leaves alone.
        Up to about 20 digits the far end of an oscillating tail is summed in double precision, with
        a warning if that misses 1e-10. SymPy evaluates an integral of numbers in order to print it,
        which takes about a second for hard disks.

    >>> from symcontrast import media
    >>> small_k(media.HardSpheres(dim=3, phi=0.25, radius=1))
    21*k**2/320 + 3*I*k**3/128
    """
    options = {"eps1": eps1, "eps2": eps2, "method": method, "reference": reference}
    options |= {"eps": eps, "comparison": comparison, "form": form, "polarization": polarization}
    given = [name for name, value in options.items() if value is not None]
    given += ["scaled"] if scaled is not False else []
    local = check_flag(local, "local")
    if any(value is not None for value in (wave, phases, mode)):
        others = quantity or local or projection != "trace" or set(given) - {"method", "form"}
        if others or method not in (None, "unscaled"):
            raise ValueError("a wave takes only phases, mode, form and the method 'unscaled'")
        medium, form = check_formula(medium, k), check_form(form)
        found = small_k_of_wave(medium, _order(order), wave, phases, mode, form, _constant)
        return in_rising_powers(found, {k: 1})
    if quantity is None:
        quantity = "eps_e" if given else "A_2"
    medium, order = check_formula(medium, k), _order(order)
    check_choice(projection, "projection", _PROJECTIONS)
    if check_choice(quantity, "quantity", _QUANTITIES) != "eps_e":
        if given:
            raise ValueError(f"{given[0]} belongs to quantity='eps_e', not to {quantity!r}")
        return _two_point(medium, order, quantity, projection, local, large=False)
    if local:
        raise ValueError("local belongs to quantity='A_2' or 'F'; for eps_e use method='local'")
    if eps2 is None and eps is None:
        raise TypeError("eps2, the permittivity of phase 2, is required for quantity='eps_e'")
    count = 2 if eps is None else len(medium.fractions)
    listed = listed_phases(1 if eps1 is None else eps1, eps2, eps, count)
    method = "scaled" if method is None else method
    chosen = Options(method, projection, reference, scaled, polarization, comparison, form)
    return in_rising_powers(_permittivity(medium, order, listed, chosen), {k: 1})


def large_k(
    medium: Medium,
    order: Any = 0,
    *,
    quantity: str = "A_2",
    projection: str = "trace",
    local: bool = False,
) -> sp.Expr:
    r"""The expansion of A_2 or F at large real k.

    The nonlocal A_2 starts with i k times a length, which for the trace in two and three dimensions
    is :math:`\frac{d - 1}{2} \int_0^\infty \chi\, dr`. Spheres add terms in exp(4 i k radius).

    Args:
        medium, projection, local: as in `small_k`.
        order: the last power that is kept is k**-order; from -1 to 40.
        quantity: ``"A_2"`` or ``"F"``.

    Returns:
        An expression in ``symbols.k``, as `small_k` does. An integral in it that does not decay at
        infinity is meant with a smooth cut-off.

    >>> from symcontrast import media
    >>> large_k(media.Debye(dim=3, phi=0.25, length=1), order=1)
    3*I*k/16 + 3/32 - 3*I/(64*k)
    """
    medium, order = check_formula(medium, k), _order(order, least=-1)
    check_choice(quantity, "quantity", _QUANTITIES[:2])
    check_choice(projection, "projection", _PROJECTIONS)
    return _two_point(medium, order, quantity, projection, check_flag(local, "local"), large=True)


def _permittivity(
    medium: Medium, order: sp.Rational, listed: list[Any], options: Options
) -> sp.Expr:
    eps = [_constant(value, f"eps{n}") for n, value in enumerate(listed, 1)]
    if eps[0] == 0:
        raise ValueError("eps1 = 0 leaves k, the wave number in phase 1, without a meaning")
    if options.comparison is not None and not isinstance(options.comparison, str):
        options = options._replace(comparison=_constant(options.comparison, "comparison"))
    choice, phases = pose_exactly(medium, eps, options, dielectric=True)
    if not phases.sources:
        return phases.values[eps_p]
    if phases.inverts is not None:
        inverts = options.comparison is None if phases.inverts.free_symbols else phases.inverts
        choice = choice.in_form(FORMS[not inverts])
    try:
        return PermittivitySeries(medium, choice, phases, eps[0], order).expand()
    except NoSeriesError as cause:
        raise ValueError(f"method has no expansion at small k: {cause}") from None


def _two_point(
    medium: Medium, order: Any, quantity: str, projection: str, local: bool, large: bool
) -> sp.Expr:
    component = Component(medium.dim, projection, local, polarized_wave(medium.dim))
    check_projection(projection, medium.dim, component.wave)
    if quantity == "F" and projection != "trace":
        raise ValueError(f"F is defined by the trace, so projection={projection!r} does not fit it")
    if quantity == "F" and medium.dim == 1:
        raise ValueError("F needs a medium with dim=2 or 3; for layers use quantity='A_2'")
    if medium.is_pure:
        return sp.S.Zero
    positive = signed_symbols(medium)
    terms, length = two_point_terms(medium, component, order, positive, large)
    divisor = attenuation_factor(medium.dim) if quantity == "F" else 1
    terms = [term._replace(coefficient=term.coefficient / divisor) for term in terms]
    return in_rising_powers(
        restore(as_expression(terms, k, length), positive), {k: -1 if large else 1}
    )


def _order(order: Any, least: int = 0) -> sp.Rational:
    number = exact_real(order, "order")
    if not number.is_Rational or not least <= number <= MAX_ORDER:
        raise ValueError(f"order must be a number from {least} to {MAX_ORDER}, not {order}")
    return number


def _constant(value: Any, name: str) -> sp.Expr:
    found = exact_complex(value, name)
    if k.name in {symbol.name for symbol in found.free_symbols}:
        raise ValueError(f"{name} must be finite and independent of k, not {value}")
    return found
