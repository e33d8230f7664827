"""The effective permittivity of a medium, by any method."""

from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_waves, listed_phases
from symcontrast._base.estimate import Estimate
from symcontrast._base.formulas import has_symbols
from symcontrast._base.labels import elementwise
from symcontrast.media.medium import Medium
from symcontrast.media.samples.ensemble import check_medium
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.precision import compute_to
from symcontrast.predict.blend import blends, check_comparison
from symcontrast.predict.choice import Choice, Options
from symcontrast.predict.doubts import warn_of_doubts
from symcontrast.predict.evaluation import evaluate
from symcontrast.predict.fields import Parts
from symcontrast.predict.higher import ThreePoint
from symcontrast.predict.problem import Problem, pose_problem
from symcontrast.predict.symbolic import permittivity_expression
from symcontrast.theory.expansion import Expansion


@elementwise("k1", "k0", "eps1", "eps2")
def effective_permittivity(
    medium: Medium,
    k1: Any = None,
    eps1: Any = 1,
    eps2: Any = None,
    method: str | Expansion | sp.Expr = "scaled",
    projection: str = "trace",
    dps: int | None = None,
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
) -> Any:
    r"""The effective permittivity at the wave numbers ``k1``. Loss is Im eps > 0.

    The two-point formula, with phase q as the reference and p as the other, is

    .. math:: \varepsilon_e / \varepsilon_q
              = 1 + \frac{d \beta \phi_p^2}{\phi_p (1 - \beta\phi_p) - \beta A_2} .

    Args:
        medium: the microstructure.
        k1: wave numbers in phase 1, whichever the reference, with Im k1 >= 0.
        eps1, eps2: permittivities of the phases, real or complex. They broadcast with ``k1``.
            Any permittivity may be a function of k0, as from `io.read_material`.
        method: one of

            - ``"scaled"``: A_2 at the wave number of the Hashin-Shtrikman medium;
            - ``"unscaled"``: A_2 at the wave number of the reference phase;
            - ``"local"``: the quasistatic expansion, which ignores the wave's phase in A_2;
            - ``"self-consistent"``: A_2 at the effective wave number;
            - ``"symmetric"``: the phase-inversion formula, continued from k = 0;
            - ``"hashin-shtrikman"``, ``"maxwell-garnett"`` or ``"qca"``;
            - an `Expansion`, or an expression in the symbols and the sphere's ``A(n)``.
        projection: the part of the tensor A_2 that is used; see `two_point`. With ``"tensor"``
            the result has two more axes.
        dps: decimal digits, for an mpmath result.
        k0: vacuum wave numbers, in place of ``k1``. Use them when phase 1 is lossy.
        reference: the reference phase, 1 or 2. The default is 1, or that of an `Expansion`.
        scaled: take an `Expansion`, an expression or ``"symmetric"`` at the static wave number.
        direction: of the wave vector; the default is the x axis.
        order: the last A_n that ``"scaled"``, ``"unscaled"`` or ``"local"`` keeps. The default is
            2; ``"unscaled"`` with 3 is the paper's three-point formula. Past 2 it needs a sample.
            For 3, a model that `n_point` takes will do, or one of the next two arguments, each
            of which makes 3 the default.
        three_point: the sphere's A_3 for this reference phase and projection: numbers that
            broadcast to the result, or a function of the wave numbers at which A_2 is taken.
        zeta: the three-point parameter of phase 2, which gives A_3 its static value.
        eps: a list with the permittivity of each phase, in place of ``eps1`` and ``eps2``. A
            continuous image has its own, and needs ``k0``.
        comparison: the permittivity that the series is expanded about, in place of the reference
            phase; or ``"bruggeman"``, which gives strong-fluctuation theory.
        form: the paper's ``"inverted"`` series or the ``"direct"`` one. The default is the first,
            unless the phases' beta cancel to less than half their mean modulus.
        polarization: in 2D, ``"TE"`` (the default, with the field in the plane) or ``"TM"``.

    Returns:
        Complex numbers in the broadcast shape of the arguments. If the medium, a wave number or a
        permittivity holds a symbol, a SymPy expression for `generate`, which can be differentiated.
        It comes without the warnings that numbers get where a method does not hold.

    >>> from symcontrast import media
    >>> spheres = media.HardSpheres(dim=3, phi=0.25, radius=1)
    >>> print(f"{effective_permittivity(spheres, 0.5, eps2=4, method='unscaled'):.11f}")
    1.44524655685+0.00326017657j
    """
    medium = check_medium(medium, symbolic=True)
    listed = phase_permittivities(medium, k1, eps1, eps2, eps)
    options = Options(
        method,
        projection,
        reference,
        scaled,
        polarization,
        comparison,
        form,
        order,
        three_point,
        zeta,
    )
    symbolic = has_symbols(medium, k1, k0, listed, comparison, three_point, zeta)
    route = permittivity_expression if symbolic else _in_numbers
    return route(medium, k1, k0, listed, options, direction, dps)


def _in_numbers(
    medium: Medium,
    k1: Any,
    k0: Any,
    eps: list[Any],
    options: Options,
    direction: Any,
    dps: int | None,
) -> Any:
    waves, projection, form = check_waves(k1, k0, *eps, dps=dps), options.projection, options.form
    shape, is_blend = waves["eps1"].shape, options.is_blend(medium, list(waves.values())[1:])
    given = ThreePoint.checked(options.three_point, options.zeta, shape)
    choice = options.choose(medium.dim, is_blend)
    if is_blend:
        about = check_comparison(medium, waves, options.comparison, options.reference, dps)
        shape = np.broadcast_shapes(shape, np.shape(about))
        waves = {name: np.broadcast_to(array, shape) for name, array in waves.items()}
        parts = Parts(medium, np.array(list(waves.values())[1:]))
    else:
        waves = dict(list(waves.items())[:3])
    pose = pose_problem(medium, waves, choice.request.comparison, projection, direction)

    def compute(arithmetic: Arithmetic) -> Estimate:
        problem = pose(arithmetic)
        uniform = len(parts.groups) == 1 if is_blend else medium.is_pure
        present = parts.entries[0] if is_blend and uniform else int(uniform and medium.phi)
        unit = np.eye(medium.dim) if projection == "tensor" else 1
        if uniform or not problem.k.size:
            return Estimate.exact(np.multiply.outer(problem.eps[present], unit))
        if not is_blend:
            return _solve(problem, choice, given)
        result = Estimate.exact(np.multiply.outer(arithmetic.zeros(problem.k.size), unit))
        for points, blend in blends(problem, choice.request.wave, parts, about, form):
            result.put(points, _solve(blend, choice.in_form(blend.form), given))
        return result

    return compute_to(dps, compute, shape, "result")


def phase_permittivities(medium: Medium, k1: Any, eps1: Any, eps2: Any, eps: Any) -> list[Any]:
    """Those of the phases. Of a continuous image, the extremes stand for all in the checks."""
    if (values := medium.phase_values) is None:
        return listed_phases(eps1, eps2, eps, 2 if eps is None else len(medium.fractions))
    if any(given is not None for given in (k1, eps2, eps)) or np.any(np.not_equal(eps1, 1)):
        raise ValueError(
            "a continuous image is not a two-phase medium, and has its own permittivities: "
            "give k0, and no eps1, eps2 or eps"
        )
    return list(values[[values.real.argmin(), values.real.argmax(), values.imag.argmin()]])


def _solve(problem: Problem, choice: Choice, given: ThreePoint | None) -> Estimate:
    """Run a method on a mixture, and check what it returns."""
    formula = choice.formula_for(problem.medium)
    result = evaluate(problem, formula, given)
    nearly = problem.arithmetic.approximate(result.value) + 0j
    warn_of_doubts(problem.in_double(), formula, given, nearly)
    return result
