"""``symcontrast derive``: an expansion or a model as text, LaTeX or source code."""

import argparse
from typing import Any

import sympy as sp

import symcontrast as sc
from symcontrast.cli import derive_model, options, output
from symcontrast.cli.values import real
from symcontrast.symbols import beta, d, eps_e, eps_p, eps_q, phi
from symcontrast.theory.expansion import series_of

DESCRIPTION = """\
Derive a strong-contrast expansion, or the effective permittivity of a model, and print it
as text, LaTeX or source code.

Phase q is the reference phase, p the other one, and phi the fraction of p.

RESULT is one of
  expansion        the series, its parameter beta, and its solution eps_e (the default)
  permittivity     the solution alone
  B N, C N         coefficient of beta**N in eps_e/eps_q: exact, or truncated at --order
  A N              the exclusion region's A_N in terms of the sphere's
  integral N       A_N as an integral, with its determinant
  kernel N         the kernel of A_N in Fourier space
  pade M N         a Pade approximant of eps_e
  weak-contrast    eps_e in powers of (eps_p - eps_q)/eps_q
  phase-inversion  the sum of the series for the two reference phases
  self-energy      eps_e - eps_q
  a model          its eps_e: debye, hard-spheres, and the others of predict

Source code for a series takes eps_p, eps_q, phi and the sphere's A_n (for a scalar wave, its own).
That for a model takes those of k1, phi, its own parameters and eps2 that are not given."""

EXAMPLES = """\
examples:
  symcontrast derive --order 3
  symcontrast derive B 4 --tensor --format latex
  symcontrast derive --exclusion spheroid --aspect-ratio 2 --dim 3 --order 3
  symcontrast derive pade 2 2 --dim 3 --format c -o pade.c
  symcontrast derive permittivity --exclusion slab --format julia
  symcontrast derive debye --length 1 --derivatives phi --range k1=0.01:2 --format jax"""

# Each result, and how many whole numbers follow its name.
RESULTS = {
    **dict.fromkeys(("expansion", "permittivity", "weak-contrast"), 0),
    **dict.fromkeys(("phase-inversion", "self-energy"), 0),
    **dict.fromkeys(("A", "B", "C", "integral", "kernel"), 1),
    "pade": 2,
}
LANGUAGES = ("numpy", "jax", "mpmath", "c", "fortran", "julia")
_PERMITTIVITIES = ("expansion", "permittivity", "pade", "weak-contrast")
_SHAPES = ("sphere", "disk", "needle", "spheroid", "slab", "cylinder")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    parser.add_argument(
        "result",
        nargs="?",
        default="expansion",
        type=lambda text: options.model_name(text) or text,
        choices=[*RESULTS, *options.MODELS],
        metavar="RESULT",
        help="as above",
    )
    parser.add_argument("indices", nargs="*", type=int, metavar="N", help="its index or indices")
    group = parser.add_argument_group("expansion")
    group.add_argument(
        "--dim", type=int, help="dimension of space (default: the symbol d, or 3 for a model)"
    )
    group.add_argument("--order", type=int, help="last A_n kept (default 2, or M + N for pade)")
    group.add_argument(
        "--exclusion",
        choices=_SHAPES,
        metavar="SHAPE",
        help=f"{', '.join(_SHAPES)} (default sphere)",
    )
    shape = group.add_mutually_exclusive_group()
    shape.add_argument(
        "--depolarization", type=real, metavar="X", help="of a spheroid (default: the symbol N)"
    )
    shape.add_argument(
        "--aspect-ratio", type=real, metavar="X", help="of a spheroid; above 1 is prolate"
    )
    group.add_argument("--tensor", action="store_true", help="let the A_n be matrices")
    group.add_argument(
        "--reference", type=int, choices=(1, 2), help="write phase numbers, with this one for q"
    )
    derive_model.add_arguments(parser)
    output.add_output_arguments(parser, ("text", "latex", *LANGUAGES), "default text", plot=False)
    parser.set_defaults(format="text", plot=None)


def _exclusion(arguments: argparse.Namespace) -> Any:
    factor, ratio = arguments.depolarization, arguments.aspect_ratio
    if factor is None and ratio is None:
        if arguments.exclusion == "spheroid":
            return sc.Exclusion.spheroid(sp.Symbol("N"))
        return getattr(sc.Exclusion, arguments.exclusion or "sphere")()
    if arguments.exclusion not in (None, "spheroid"):
        option = "--depolarization" if ratio is None else "--aspect-ratio"
        raise ValueError(f"{option} describes a spheroid, not --exclusion {arguments.exclusion}")
    return sc.Exclusion.spheroid(factor, aspect_ratio=ratio)


def _equations(series: Any, result: str, indices: list[int]) -> list[tuple[Any, Any]]:
    """The two sides of each equation of a result. The first holds the result itself."""
    n = indices[0] if indices else 0
    match result:
        case "expansion":
            return [series.equation.args, (eps_e, series.permittivity)]
        case "permittivity":
            return [(eps_e, series.permittivity)]
        case "weak-contrast":
            return [(eps_e, series.weak_contrast())]
        case "pade":
            return [(eps_e, series.pade(*indices))]
        case "phase-inversion":
            return [series.phase_inversion().args]
        case "self-energy":
            return [(sp.Symbol("Sigma"), series.self_energy)]
        case "A":
            return [(series.A(n), series.exclusion.from_sphere(n, series.dim, series.tensor))]
        case "integral":
            determinant = [(sp.Symbol(f"Delta_{n}"), series.determinant(n))] if n > 2 else []
            return [(series.A(n), series.integral(n)), *determinant]
        case "kernel":
            return [(sp.Symbol(f"K_{n}"), series.fourier_kernel(n))]
    return [(sp.Symbol(f"{result}_{n}"), getattr(series, result)(n))]


def _typeset(series: Any, arguments: argparse.Namespace) -> str:
    equations = _equations(series, arguments.result, arguments.indices)
    symbols = {str(x) for sides in equations for side in sides for x in side.free_symbols}
    if beta.name in symbols or arguments.result in ("B", "C"):
        equations.append((beta, series.parameter))
    if names := _phase_numbers(arguments):
        equations = [(left.xreplace(names), right.xreplace(names)) for left, right in equations]
    return _printed(equations, arguments.format)


def _printed(equations: list[tuple[Any, Any]], form: str) -> str:
    if form == "latex":
        return "".join(f"\\[ {' = '.join(map(sp.latex, sides))} \\]\n" for sides in equations)
    lines = (" ".join(f"{left!s} = {right!s}".split()) for left, right in equations)
    return "".join(f"{line}\n".replace("varepsilon", "eps") for line in lines)


def _phase_numbers(arguments: argparse.Namespace) -> dict[Any, Any]:
    return sc.Expansion(reference=arguments.reference).phases if arguments.reference else {}


def _source(series: Any, arguments: argparse.Namespace) -> str:
    result = arguments.result
    if result in ("integral", "phase-inversion"):
        raise ValueError(f"{result} is not a function of numbers; use --format text or latex")
    if series.tensor:
        raise ValueError("source code is for scalar expansions; leave out --tensor")
    if arguments.aspect_ratio is not None and arguments.dim is None:
        raise ValueError("source code for a spheroid of given --aspect-ratio needs --dim")
    if result in ("expansion", "permittivity"):
        expression = series_of(series, series.dim).cleared()
    elif result == "self-energy":
        expression = series_of(series, series.dim).cleared() - eps_q
    else:
        expression = _equations(series, result, arguments.indices)[0][1]
        expression = expression.xreplace({beta: series.parameter})
    first = [x for x in (eps_p, eps_q, phi, d) if x in expression.free_symbols]
    rest = sorted(expression.free_symbols - set(first), key=lambda x: (len(x.name), x.name))
    names = _phase_numbers(arguments)
    inputs = [names.get(x, x) for x in first + rest]
    name = "permittivity" if result in _PERMITTIVITIES else result.replace("-", "_")
    if RESULTS[result] == 1:
        name = f"{result.lower()}{arguments.indices[0]}"
    return sc.generate(expression.xreplace(names), inputs).source(arguments.format, name=name)


def _model(arguments: argparse.Namespace) -> str:
    expansion = ("order", "exclusion", "depolarization", "aspect_ratio", "tensor")
    arguments.tensor = arguments.tensor or None
    options.refuse(arguments, expansion, f"does not apply to {arguments.result}")
    value, slopes, symbols, ranges = derive_model.derived(arguments.result, arguments)
    if arguments.format not in LANGUAGES:
        options.refuse(arguments, ["range"], "applies to source code only")
        sides = [(sp.Derivative(eps_e, x, evaluate=False), slope) for x, slope in slopes.items()]
        return _printed([(eps_e, value), *sides], arguments.format)
    real = [x for x in symbols if x.is_positive]
    kernel = sc.generate((value, *slopes.values()) if slopes else value, symbols)
    text = kernel.source(arguments.format, name="permittivity", real=real, ranges=ranges)
    lines = [f"The effective permittivity of {arguments.result}. Loss is Im eps > 0."]
    if slopes:
        lines.append(f"The further results are its derivatives in {', '.join(map(str, slopes))}.")
    mark = text.split()[0]  # of the header's comments
    return "".join(f"{mark} {line}\n" for line in lines) + text


def run(arguments: argparse.Namespace) -> int:
    """Derive the result and write it."""
    result, indices = arguments.result, arguments.indices
    if len(indices) != (count := RESULTS.get(result, 0)):
        usage = ("takes no number", "needs one number, as in {} 3", "needs two, as in {} 2 2")
        raise ValueError(f"{result} {usage[count].format(result)}")
    output.check_destinations(arguments, None)
    if result in options.MODELS:
        output.write(arguments, [_model(arguments)])
        return 0
    options.refuse(arguments, derive_model.OPTIONS, f"applies to a model, not to {result}")
    default_order = max(sum(indices), 2) if result == "pade" else 2
    series = sc.Expansion(
        dim=d if arguments.dim is None else arguments.dim,
        order=default_order if arguments.order is None else arguments.order,
        exclusion=_exclusion(arguments),
        tensor=arguments.tensor,
    )
    text = (_source if arguments.format in LANGUAGES else _typeset)(series, arguments)
    output.write(arguments, [text])
    return 0
