"""Whether a function or data scale as a claimed power of k, times a power of its logarithm."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import hypot, nan
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import exact, number_between, real_array
from symcontrast.algebra.asymptotic_series import NoSeriesError
from symcontrast.algebra.end_terms import end_terms
from symcontrast.checks.report import Verdict
from symcontrast.checks.scaling.law import RESOLUTION, Claim, Law, Objection, doubt, measure
from symcontrast.checks.scaling.measurement import ScalingReport
from symcontrast.checks.scaling.sampling import from_function
from symcontrast.checks.scaling.table import PARTS, Readings, from_data

_RANGES = {1: (1e-12, 0.1), -1: (10.0, 1e4)}
_NO_DIGITS = doubt("changes sign, or is lost in rounding or noise")


def check_scaling(
    function: Any,
    form: Any,
    *,
    stderr: Any = None,
    toward: Any = 0,
    k_range: tuple[float, float] | None = None,
    dps: int | None = None,
    tolerance: float = 1e-3,
) -> ScalingReport:
    """Measure the law C k**p log(k)**m that a function approaches, and compare it with ``form``.

    The verdict is "inconclusive" where the values neither confirm nor refute the claim. Against a
    form with one part, a complex function is judged by its dominant part. Data need six different
    k. A rounded constant that was subtracted is found and removed; with fewer than about eight
    digits, a claim that then holds is inconclusive.

    The fit allows for higher powers of k, up to 10% at the end nearest the limit, and for a second
    power of any size in precise values. It chooses m from -1 to 3, or as claimed. For data, the
    scale inside a logarithm is taken to lie within about three decades of the points, or between
    them and k = 1. For a function, a logarithm is found beside a plain power down to about 1e-4 of
    it.

    Args:
        function: a callable of k, a SymPy expression in one symbol, or data as ``(k, values)``. A
            callable with an argument ``dps`` is run in high precision on mpmath numbers. Values
            that have lost their digits to cancellation are found and left out.
        form: the claim, of which the leading term counts. ``k**2*log(k)`` claims the exponent and
            the power of the logarithm, and so agrees with ``k**2*(log(2/k) - 1)``. A numeric factor
            is checked too; write ``1.0*k**3`` to claim 1. If the form has a real and an imaginary
            part, the leading term of each is checked.
        stderr: one standard deviation of the data, for each part. The default is their scatter.
        toward: 0 or infinity.
        k_range: the smallest and largest k, in the user's units. For a function the default is
            (1e-12, 0.1) toward 0, and (10, 1e4) toward infinity.
        dps: the digits that a callable is asked for; 30 by default.
        tolerance: allowed beyond three standard deviations, in the exponent and relatively in the
            coefficient.

    Returns:
        A `ScalingReport`, which is true if its verdict is "passed".

    >>> from symcontrast.symbols import k
    >>> report = check_scaling(lambda k: 2 * k**3.5 + k**4, k**3)
    >>> report.verdict, round(report.exponent, 4), round(report.coefficient, 3)
    ('failed', 3.5, 2.0)
    """
    if toward is False or np.ndim(toward) or toward not in (0, sp.oo):
        raise ValueError(f"toward must be 0 or infinity, not {toward!r}")
    sign = 1 if toward == 0 else -1
    tolerance = number_between(tolerance, "tolerance", 0, 0.5)
    if isinstance(form, Real) and not isinstance(form, bool):
        form = sp.sympify(form, strict=True)
    whole, claims = _claims(form, sign)
    if k_range is not None:
        ends = real_array(k_range, "k_range")
        if ends.shape != (2,) or not 0 < ends[0] < ends[1]:
            raise ValueError(f"k_range must be two numbers, positive and rising, not {k_range!r}")
        k_range = float(ends[0]), float(ends[1])
    if callable(function) or isinstance(function, sp.Expr):
        if stderr is not None:
            raise ValueError("stderr belongs to data, not to a function")
        read = partial(from_function, function, k_range or _RANGES[sign], sign, dps)
    elif dps is not None:
        raise ValueError("dps belongs to a function, not to data")
    else:
        read = partial(from_data, function, stderr, k_range, sign)
    return _check(read, form, whole, claims, sign, tolerance)


def _check(
    read: Callable[..., Readings],
    form: sp.Expr,
    whole: Claim,
    claims: dict[str, Claim],
    sign: int,
    tolerance: float,
) -> ScalingReport:
    """Judge the values; and again without their limit, if that is a rounded constant's error."""

    def judge(readings: Readings) -> tuple[ScalingReport, dict[str, Law | Objection]]:
        found = {
            name: measure(part, name, claims.get(name, whole), sign, tolerance)
            if part
            else _NO_DIGITS
            for name, part in readings.parts.items()
        }
        return _report(readings, found, form, whole, claims, sign, tolerance), found

    report, found = judge(readings := read())
    offset, negligible = 0j, True
    for name, law in found.items():
        part, vanishes = readings.parts[name], sign * claims.get(name, whole).exponent > 0
        if not (part and vanishes and isinstance(law, Law)) or law.fit.log_power:
            continue
        size, largest = law.curve.fitted[0], np.abs(readings.part(name)).max()
        is_constant = abs(law.exponent) < 0.01 + 3 * law.fit.exponent_error
        if is_constant and size < min(1e-3 * part.minuend, 0.1 * largest):
            offset += size * law.coefficient / abs(law.coefficient)
            negligible &= size < min(1e-8 * part.minuend, 1e-5 * largest)
    if not offset:
        return report
    rest = judge(read(offset))[0]
    cause = f"it levels off at {np.real_if_close(offset, 1e-300):.2g}, as if a rounded constant "
    cause += "were subtracted" if negligible else "were subtracted (give that more digits)"
    verdict = "inconclusive" if rest.passed and not negligible else rest.verdict
    return replace(rest, verdict=verdict, reason=f"{cause}; without that, {rest.reason}")


def _report(
    readings: Readings,
    found: dict[str, Law | Objection],
    form: sp.Expr,
    whole: Claim,
    claims: dict[str, Claim],
    sign: int,
    tolerance: float,
) -> ScalingReport:
    leading = _leading(readings, found, sign)
    faint = list(found) == ["the imaginary part"] and np.abs(readings.values).max() < 1e-12
    if faint and (claims or whole.coefficient.real):
        leading = doubt("the real part is zero, perhaps by rounding; try a k_range further out")
    if isinstance(leading, Objection):
        span = float(readings.k.min()), float(readings.k.max())
        return ScalingReport(*leading, form, nan, nan, nan, nan, nan, nan, span)
    first = leading[0]
    coefficient = sum(law.coefficient for law in leading)
    total = replace(first, coefficient=coefficient, error=hypot(*(law.error for law in leading)))
    if claims:
        listed = [_in_part(name, found.get(name), claims[name], tolerance) for name in claims]
    else:
        listed = [total.objection or _wrong_factor(total, whole, tolerance)]
    objections = list(filter(None, listed))
    laws = {name: law for name, law in found.items() if isinstance(law, Law)}
    seen = [f"{name if len(found) > 1 else 'it'} goes as {law}" for name, law in laws.items()]
    verdicts: list[Verdict] = [objection.verdict for objection in objections]
    return ScalingReport(
        verdict="failed" if "failed" in verdicts else "inconclusive" if verdicts else "passed",
        reason="; ".join([*(objection.text for objection in objections), *seen]),
        form=form,
        exponent=first.exponent,
        exponent_error=first.exponent_error,
        log_power=first.fit.log_power,
        log_power_error=first.fit.log_power_error,
        coefficient=coefficient if coefficient.imag else coefficient.real,
        coefficient_error=total.error,
        k_range=first.k_range,
        _curves=tuple(law.curve for law in laws.values()),
    )


def _claims(form: Any, sign: int) -> tuple[Claim, dict[str, Claim]]:
    """The claim about the whole, and that about each part if the form has both."""
    if not isinstance(form, sp.Expr) or form.is_Matrix:
        raise TypeError(f"form must be a SymPy expression such as k**3, not {form!r}")
    variables = [s for s in form.free_symbols if s.name == "k"] or list(form.free_symbols)
    if len(variables) > 1:
        raise ValueError(f"form holds several symbols, so its variable must be named k: {form}")
    t = sp.Dummy("k", positive=True)
    expression = exact(form.removeO()).xreplace(dict.fromkeys(variables, t))
    try:
        orders = (end_terms(expression, t, order, large=sign < 0) for order in (8, 20, 50))
        terms = next(filter(None, orders), [])
    except NoSeriesError:
        terms = []
    powers = (power for term in terms for power in term[1:3])
    if not terms or not all(power.is_real and power.is_number for power in powers):
        raise ValueError(f"form must go as a numeric power of k and of log(k), and {form} does not")
    terms.sort(key=lambda term: (sign * term.exponent, -term.log_power))
    if terms[0].frequency != 0 or any(x.frequency and x[1:3] == terms[0][1:3] for x in terms):
        raise ValueError(f"form must not oscillate in its leading term, and {form} does")

    def claim(term: Any, factor: sp.Expr) -> Claim:
        if not term.log_power.is_Integer:  # the law is then in abs(log(k))
            factor *= sp.Integer(-sign) ** term.log_power
        checks = "coefficient"
        if factor.free_symbols:
            checks, factor = "shape", sp.S.One
        elif factor in (1, -1, sp.I, -sp.I) and not form.has(sp.Float):
            stated = form.as_independent(*variables, as_Add=False)[0] != 1
            checks = "sign" if stated else "shape"
        return Claim(float(term.exponent), float(term.log_power), complex(factor), checks)

    parts: dict[str, Claim] = {}
    for term in (term for term in terms if term.frequency == 0):
        value = term.coefficient.xreplace({s: sp.Dummy(positive=True) for s in form.free_symbols})
        for name, unit, part in zip(PARTS, (1, sp.I), value.as_real_imag(), strict=True):
            if name not in parts and part != 0 and (part.free_symbols or part.evalf(chop=1e-200)):
                parts[name] = claim(term, unit * part)
    return claim(terms[0], terms[0].coefficient), parts if len(parts) == 2 else {}


def _leading(
    readings: Readings, found: dict[str, Law | Objection], sign: int
) -> list[Law] | Objection:
    """The parts that dominate in the limit, or why that is not known."""
    if not found:
        return doubt("it is zero or not finite on this range, perhaps by rounding; see k_range")
    sizes = {name: np.abs(readings.part(name)) for name in found}
    # A part at the level of the other's rounding error says nothing.
    names = [name for name in found if (sizes[name] > 1e-12 * np.abs(readings.values)).any()]
    laws = {name: law for name in names if isinstance(law := found[name], Law)}
    for name in names:
        if isinstance(law := found[name], Law) and law.exponent_error <= RESOLUTION:
            continue
        # Without a clear law, a part must be the smaller where it first differs from zero.
        near = np.flatnonzero(sizes[name])[: max(3, readings.k.size // 8)]
        if (sizes[name][near] < 0.3 * np.abs(readings.values[near])).all():
            laws.pop(name, None)
        elif isinstance(law, Law):
            return [law]
        else:
            return law._replace(text=f"{name if len(found) > 1 else 'it'} {law.text}")
    if len(laws) == 2:
        first, second = laws.values()
        spread = hypot(first.exponent_error, second.exponent_error)
        if abs(first.exponent - second.exponent) > 3 * spread + 1e-3:
            return [min(first, second, key=lambda law: sign * law.exponent)]
        if first.fit.log_power != second.fit.log_power:
            return [max(first, second, key=lambda law: law.fit.log_power)]
    return sorted(laws.values(), key=lambda law: law.exponent_error) or doubt("it is lost in noise")


def _wrong_factor(law: Law, claim: Claim, tolerance: float) -> Objection | None:
    if claim.checks == "shape":
        return None
    expected = claim.coefficient * (abs(law.coefficient) if claim.checks == "sign" else 1)
    slack, leeway = 3 * law.error + tolerance * abs(expected), law.leeway
    if claim.checks == "sign":
        slack, leeway = min(slack, abs(expected)), 0
    if abs(law.coefficient - expected) > slack + leeway:
        return Objection("failed", f"the {claim.checks} differs")
    if abs(law.coefficient - expected) > slack:
        return doubt("the coefficient is off, but no more than a close correction could explain")
    if claim.checks == "coefficient" and 3 * law.error > abs(expected):
        return doubt("the values are too few or too noisy to fix the coefficient")
    return None


def _in_part(
    name: str, law: Law | Objection | None, claim: Claim, tolerance: float
) -> Objection | None:
    if not isinstance(law, Law):
        law = law or Objection("failed", "is zero")
        return law._replace(text=f"{name} {law.text}")
    objection = law.objection or _wrong_factor(law, claim, tolerance)
    return objection and objection._replace(text=f"in {name} {objection.text}")
