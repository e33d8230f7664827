"""``symcontrast predict``: the effective permittivity of a model or a file."""

import argparse
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import symcontrast as sc
from symcontrast._base.arguments import check_dps, is_function
from symcontrast.cli import coherent, options, output, transport, values
from symcontrast.cli.values import double
from symcontrast.cli.waves import WaveNumbers, material_notes, phase_value, wave_numbers
from symcontrast.predict.result import Result
from symcontrast.predict.transport import Transport
from symcontrast.theory.mixing import FORMS

DESCRIPTION = """\
Compute the effective permittivity of a medium against wave number.

Lengths may be in any one unit, which --unit names; wave numbers are then 2 pi / wavelength in
its inverse. Each row has k1, the effective permittivity, the two-point term A_2 at k1, and the
complex refractive index; an ensemble adds standard errors, and --transport the mean free paths.
A file is a measured table, an image, a point file or a saved sample. Notes and warnings go to
standard error."""

EXAMPLES = """\
examples:
  symcontrast predict hard-spheres --phi 0.25 --eps2 4 --k1 0:1:11 --format table
  symcontrast predict debye --dim 2 --phi 0.3 --eps2 2.25+0.1i --k1 0.01:1:50:log --plot eps.png
  symcontrast predict debye --phi 0.25 --length 2 --eps2 4 --k1 0.1,0.5 --dps 30 -o eps.json
  symcontrast predict pore_S2.csv --eps1 2.6 --eps2 4 --k0 0.01:0.2:20 -o eps.csv
  symcontrast predict saxs.txt --kind intensity --phi 0.01 --eps2 2.1 --k1 0.0005,0.001
  symcontrast predict rock.tif --label 0 --spacing 3 --eps2 4 --k1 0:0.03:16 --direction 0,0,1
  symcontrast predict spheres.xyzd --box 20 --eps2 4 --k1 0:1:11
  symcontrast predict sphere-mixture --phi 0.1,0.2 --radius 1,0.5 --eps 1,4,9 --k1 0:1:11
  symcontrast predict lattice --dim 2 --phi 0.25 --eps2 4 --k1 0:2:11 --projection transverse
  symcontrast predict debye --phi 0.3 --length 50 --unit nm --wavelength 400:800:9 --eps2 TiO2.yml
  symcontrast predict debye --phi 0.3 --unit mm --frequency 1:19:7 --eps2 3.2+0.01i --transport"""

_GENERAL = ("eps", "comparison", "form", "polarization", "scaled")


class _Default(str):
    """A value that the user did not type."""


class _Question(NamedTuple):
    """What is asked: the keywords of `effective_permittivity`, and the same as JSON has them."""

    medium: Any
    waves: WaveNumbers
    keywords: dict[str, Any]
    settings: dict[str, Any]


class _Answer(NamedTuple):
    """The permittivity, and the larger result that it is a part of, if any."""

    eps: Any
    all_orders: Result | None = None
    transport: Transport | None = None


def _is_graded(medium: Any) -> bool:
    """Whether it is an image of the permittivity, which has no phase 1."""
    return medium.phase_values is not None


def _direction(text: str) -> str | list[float]:
    if text.lower() in ("x", "y", "z"):
        return text.lower()
    return [double(part) for part in text.split(",")]


def _wave_vector(direction: str | list[float] | None, dim: int) -> list[float] | None:
    if not isinstance(direction, str):
        return direction
    if direction not in "xyz"[:dim]:
        raise ValueError(f"--direction {direction} is not an axis of a medium of dimension {dim}")
    return [float(axis == direction) for axis in "xyz"[:dim]]


def _spectrum_notes(medium: Any) -> Sequence[str]:
    """For a sample, how its spectrum is treated."""
    if not medium.periodic_cells() or medium.is_pure:
        return []
    if medium.is_discrete:
        return ["The sample is summed as the cell of a crystal, with Bragg poles."]
    return [] if _is_graded(medium) else medium.isotropic().notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    options.add_medium_arguments(parser)
    options.add_wave_arguments(parser, any_phases=True)
    group = options.add_approximation_arguments(parser, coherent.NAME)
    parser.set_defaults(**options.APPROXIMATION | {"projection": _Default("trace")})
    group.add_argument(
        "--direction",
        type=_direction,
        metavar="X,Y,Z",
        help="of the wave vector: components such as 1,1,0, or x, y or z (default x, which is "
        "an image's first axis)",
    )
    group.add_argument("--order", type=int, help="of the series (default 2; a model has 3)")
    group.add_argument(
        "--comparison",
        type=lambda text: text if text == "bruggeman" else values.permittivity(text),
        metavar="EPS",
        help="the comparison medium, in place of the reference phase: a permittivity, or bruggeman",
    )
    group.add_argument("--form", choices=FORMS, help="of the series (default: by the comparison)")
    group.add_argument("--polarization", choices=("TE", "TM"), help="in 2D (default TE)")
    group.add_argument(
        "--scaled", action="store_true", default=None, help="scale the symmetric method"
    )
    transport.add_arguments(parser)
    coherent.add_arguments(parser)
    output.add_output_arguments(parser)


def _wave_number_columns(
    waves: WaveNumbers, eps1: Any, dps: int | None
) -> tuple[Any, dict[str, list[Any]]]:
    """The wave numbers in phase 1, and the columns that list them."""
    count = len(waves.values)
    first = eps1(np.array(waves.values, dtype=float)) if is_function(eps1) else [eps1] * count
    first = first if waves.name == "k0" else [1] * count
    if dps is None:
        given = waves.values
        k1 = np.array(given) * sc.refractive_index(np.array(first, dtype=complex))
        shown = k1.tolist()
    else:
        import sympy as sp

        from symcontrast.numerics.balls import bits_for, to_ball, to_mpmath, working_precision

        with working_precision(bits_for(dps + 10)):
            given = [to_mpmath(to_ball(k), dps) for k in waves.values]
            k1 = shown = [
                to_mpmath(to_ball(k) * to_ball(sp.sqrt(eps)), dps + 5)
                for k, eps in zip(waves.values, first, strict=True)
            ]
    columns = {waves.name: given, "k1": [k.real for k in shown]}
    if any(k.imag for k in shown):
        return k1, {**columns, "k1_imag": [k.imag for k in shown]}
    return (waves.values if waves.name == "k1" else columns["k1"]), columns


def _general_options(arguments: argparse.Namespace, medium: Any, dps: int | None) -> dict[str, Any]:
    """The keywords for more phases, other comparison media and TM waves that were given."""
    found = options.given(arguments, _GENERAL)
    if not _is_graded(medium) and arguments.eps2 is None and "eps" not in found:
        raise ValueError(
            "--eps2, or --eps for all phases, is required (see symcontrast predict --help)"
        )
    if arguments.reference == 1 and ("comparison" in found or _is_graded(medium)):
        found["reference"] = None
    return {name: phase_value(value, arguments.unit, dps) for name, value in found.items()}


@contextmanager
def _logged() -> Iterator[list[str]]:
    """The library's own notes on its choices."""
    log, handler, notes = logging.getLogger("symcontrast"), logging.Handler(), []
    handler.emit = lambda record: notes.append(record.getMessage())  # type: ignore[method-assign]
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield notes
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _pose(arguments: argparse.Namespace, waves: WaveNumbers, dps: int | None) -> _Question:
    phases = options.permittivities(arguments, dps)
    medium, settings = options.load_medium(arguments, dps)
    choices = {name: getattr(arguments, name) for name in (*options.APPROXIMATION, "order")}
    choices |= {"direction": _wave_vector(arguments.direction, medium.dim), "dps": dps}
    general = _general_options(arguments, medium, dps)
    typed = options.given(arguments, (*_GENERAL, "thickness"))
    settings |= {name: options.setting(x) for name, x in typed.items()} | choices
    keywords = {waves.name: waves.values, **phases, **choices, **general}
    return _Question(medium, waves, keywords, settings)


def _solve(arguments: argparse.Namespace, problem: _Question, with_transport: bool) -> _Answer:
    if summed := coherent.predict(arguments, problem.medium, problem.keywords):
        return _Answer(summed.eps, all_orders=summed)
    if with_transport:
        found = transport.solve(problem.medium, problem.keywords)
        return _Answer(found.eps, transport=found)
    return _Answer(sc.effective_permittivity(problem.medium, **problem.keywords))


def _standard_errors(problem: _Question, answer: _Answer) -> dict[str, list[Any]]:
    """Their columns, for an ensemble or for samples that were drawn."""
    if answer.all_orders:
        return coherent.columns(answer.all_orders)
    if len(problem.medium.periodic_cells()) < 2:
        return {}
    permittivity = partial(sc.effective_permittivity, **problem.keywords)
    return output.parts("stderr", problem.medium.stderr(permittivity))


def _columns(arguments: argparse.Namespace, problem: _Question, answer: _Answer) -> dict[str, Any]:
    """The table. No failure of a further column may cost it the permittivity."""
    medium, waves, keywords, _ = problem
    dps, listed = keywords["dps"], keywords.get("eps", [keywords["eps1"]])
    k1, axes = None, {"k0": waves.values}
    if not _is_graded(medium):
        k1, axes = _wave_number_columns(waves, listed[0], dps)
    columns = waves.columns | axes | output.parts("eps", answer.eps)
    # Further phases and a scalar wave have terms of their own.
    if k1 is not None and len(listed) < 3 and arguments.polarization != "TM":
        with output.dispensable("A2"):
            chosen = {name: keywords[name] for name in ("projection", "direction", "dps")}
            columns |= output.parts("A2", sc.two_point(medium, k1, **chosen))
    with output.dispensable("the refractive index"):
        columns |= output.parts("n", sc.refractive_index(answer.eps, dps=dps))
    with output.dispensable("the standard error"):
        columns |= _standard_errors(problem, answer)
    if answer.transport:
        columns |= transport.columns(arguments, answer.transport)
    return columns


def _settings(problem: _Question, answer: _Answer) -> dict[str, Any]:
    settings = (answer.all_orders.settings if answer.all_orders else {}) | problem.settings
    if _is_graded(problem.medium) or "eps" in problem.keywords:
        del settings["eps1"]  # which is only the option's default
    return settings


def _figure(
    arguments: argparse.Namespace, problem: _Question, answer: _Answer, columns: dict[str, Any]
) -> Any:
    waves = problem.waves
    name = next(iter(waves.columns), "k0" if _is_graded(problem.medium) else "k1")
    title = f"{options.title(arguments, problem.medium)} ({arguments.method})"
    layout: dict[str, Any] = {"title": title, "xlabel": waves.label(name), "log": waves.log}
    if answer.transport:
        layout |= {"unit": arguments.unit, "thickness": arguments.thickness}
        return sc.plot.transport(columns[name], answer.transport, **layout)
    if answer.all_orders:  # its points are hollow where they did not converge
        return sc.plot.permittivity(
            columns[name], replace(answer.all_orders, k=columns[name]), **layout
        )
    if "stderr_real" in columns:
        layout["stderr"] = np.add(columns["stderr_real"], np.multiply(1j, columns["stderr_imag"]))
    return sc.plot.permittivity(columns[name], answer.eps, **layout)


def run(arguments: argparse.Namespace) -> int:
    """Compute the table and write it."""
    dps = None if arguments.dps is None else check_dps(arguments.dps)
    output.check_destinations(arguments, options.input_file(arguments))
    waves, with_transport = wave_numbers(arguments, dps), transport.is_wanted(arguments)
    if isinstance(arguments.projection, _Default):
        across = with_transport and arguments.polarization != "TM"
        arguments.projection = "transverse" if across else "trace"
    with output.collecting() as doubts:
        problem = _pose(arguments, waves, dps)
        with _logged() as chosen:
            answer = _solve(arguments, problem, with_transport)
        columns = _columns(arguments, problem, answer)
        notes = [*problem.medium.notes, *material_notes(problem.keywords), *dict.fromkeys(chosen)]
        with output.dispensable("the note on the spectrum"):
            notes += [] if answer.all_orders else _spectrum_notes(problem.medium)
    output.tell_all(notes, doubts)
    details = {"settings": _settings(problem, answer), "notes": notes, "warnings": doubts}
    lines = output.table_lines(arguments, columns, details, dps)
    output.write(arguments, lines, partial(_figure, arguments, problem, answer, columns))
    return 0
