"""``symcontrast validate``: the approximations against Meep, and Meep against Kramers-Kronig."""

import argparse
import sys
from dataclasses import replace
from typing import Any

import numpy as np

import symcontrast as sc
from symcontrast import fullwave
from symcontrast._base.arguments import number_between
from symcontrast.checks.causality.kramers_kronig import check_kramers_kronig
from symcontrast.checks.causality.report import CausalityReport
from symcontrast.cli import coherent, comparison, options, output
from symcontrast.cli.values import double
from symcontrast.cli.waves import has_constant_loss, material_notes, wave_numbers
from symcontrast.fullwave.simulation import check_run
from symcontrast.media.generators.drawing import draw, side_holding
from symcontrast.media.generators.request import make_request, random_source
from symcontrast.predict.methods import METHODS

DESCRIPTION = """\
Run Meep on a medium, and compare the approximations with it, for waves along x.

The medium is a lattice, an image, a point file or saved samples; or hard-spheres or
overlapping-spheres, of which packings are generated. Each row has k1, whether Meep's value
converged, that value with its standard error, and each method's. The methods' errors and the
Kramers-Kronig check of Meep's spectrum go to standard error, and into JSON output.
The exit status is 1 if that check fails."""

EXAMPLES = """\
examples:
  symcontrast validate lattice --dim 2 --phi 0.25 --eps2 4 --k1 0.3:3.5:129 --plot eps.png
  symcontrast validate hard-spheres --dim 2 --phi 0.25 --eps2 4 --k1 0.05:1:20 --resolution 16 \\
      --samples 10 --checkpoint runs -o eps.json
  symcontrast validate cell.png --spacing 0.01 --eps2 2.25+0.1i --k1 0.5,1,2"""

_GENERATORS = ("hard-spheres", "overlapping-spheres")
_PACKINGS = {"samples": 4, "count": 128, "seed": 0}
_MAX_SAMPLES = 10_000
_DEFAULT_METHODS = ("scaled", "unscaled", "hashin-shtrikman", "maxwell-garnett", "qca")
_RUN_OPTIONS = ("resolution", "repeats", "tolerance", "transits", "extrapolate", "checkpoint")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    options.add_medium_arguments(parser)
    options.add_wave_arguments(parser)
    parser.add_argument_group("approximations").add_argument(
        "--method",
        nargs="+",
        choices=[*METHODS, coherent.NAME],
        default=_DEFAULT_METHODS,
        metavar="NAME",
        help=f"any of {', '.join(METHODS)}, coherent (default {' '.join(_DEFAULT_METHODS)})",
    )
    group = parser.add_argument_group("generated packings")
    for name, meaning in (
        ("samples", "number of packings"),
        ("count", "spheres in each"),
        ("seed", "of the first packing; the others count up from it"),
    ):
        text = f"{meaning} (default {_PACKINGS[name]})"
        group.add_argument(f"--{name}", type=int, metavar="N", help=text)
    group = parser.add_argument_group("Meep")
    for name, meaning in (
        ("resolution", "grid steps from one particle to the next (default 32)"),
        ("tolerance", "relative change of the fields at which a run ends (default 0.001)"),
        ("transits", "longest run, in crossings of the slab (default 200)"),
    ):
        group.add_argument(f"--{name}", type=double, metavar="X", help=meaning)
    group.add_argument("--repeats", type=int, metavar="N", help="copies of the sample along x")
    group.add_argument(
        "--extrapolate",
        action="store_true",
        help="also run at half the resolution, and remove the grid's error of second order",
    )
    group.add_argument(
        "--checkpoint", metavar="FOLDER", help="keep each finished run here, and resume from it"
    )
    output.add_output_arguments(parser)


def _samples(
    arguments: argparse.Namespace, medium: Any, settings: dict[str, Any], run: dict[str, Any]
) -> Any:
    """The geometry for a ``run`` of Meep. Choices that are made are added to ``settings``."""
    if medium.periodic_cells():
        options.refuse(arguments, _PACKINGS, f"applies only to {' and '.join(_GENERATORS)}")
        return medium
    if settings.get("model") not in _GENERATORS:
        raise ValueError(
            f"{arguments.medium} gives no geometry for Meep; use lattice, "
            f"{', '.join(_GENERATORS)}, an image, a point file or saved samples"
        )
    settings |= _PACKINGS | options.given(arguments, _PACKINGS)
    number_between(settings["samples"], "--samples", 1, _MAX_SAMPLES)
    shape = {"dim": medium.dim, "phi": float(medium.phi), "radius": float(medium.radius)}
    shape["count"] = settings["count"]
    # Spheres that are merely scattered in the same box get the same grid, and cost nothing to make.
    request = make_request(**shape, aspect=None, overlapping=settings["model"] != "hard-spheres")
    check_run(request.overlapping(request.scatter(random_source(settings["seed"]))), **run)
    seeds = range(settings["seed"], settings["seed"] + settings["samples"])
    return [draw(medium, side_holding(medium, settings["count"]), n) for n in seeds]


def _summary(errors: dict[str, dict[str, float]]) -> str:
    lines = [f"{'Error against converged Meep':<29} {'median':>8} {'rms':>9} {'largest':>9} points"]
    for label, error in sorted(errors.items(), key=lambda item: item[1]["median"]):
        figures = "{median:8.3%} {rms:9.3%} {max:9.3%} {count:6}".format(**error)
        lines.append(f"  {label:<27} {figures}")
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> int:
    """Run the comparison and write it."""
    output.check_destinations(arguments, options.input_file(arguments))
    waves = wave_numbers(arguments)
    with output.collecting() as doubts:
        problem = {waves.name: waves.values, **options.permittivities(arguments)}
        keywords = problem | options.given(arguments, _RUN_OPTIONS)
        medium, settings = options.load_medium(arguments)
        samples = _samples(arguments, medium, settings, keywords)
        result = fullwave.simulate(samples, **keywords, progress=sys.stderr.isatty())
        formulas = [name for name in arguments.method if name != coherent.NAME]
        curves, notes = comparison.approximations(medium, formulas, **problem)
        if coherent.NAME in arguments.method:
            curves |= coherent.curve(medium, **problem, checkpoint=arguments.checkpoint)
        notes += [*medium.notes, *material_notes(problem)]
        report = CausalityReport("inconclusive", "the check could not be made")
        with output.dispensable("the Kramers-Kronig check"):
            report = check_kramers_kronig(result)
    if has_constant_loss(problem["eps1"], problem["eps2"]):
        notes.append("a loss that is the same at every frequency is itself not causal")
    errors = comparison.errors(result, curves, np.asarray(result.converged))

    def figure() -> Any:
        title = f"{options.title(arguments, medium)}; Kramers–Kronig: {report.verdict}"
        name, axis = next(iter(waves.columns.items()), ("k1", result.k))
        shown: dict[str, Any] = {"Meep": replace(result, k=np.array(axis)), **curves}
        return sc.plot.permittivity(
            axis, shown, title=title, xlabel=waves.label(name), log=waves.log
        )

    verdict = {"verdict": report.verdict, "reason": report.reason}
    details = {
        "settings": result.settings | settings,
        "errors": errors,
        "kramers_kronig": {**verdict, "residual": output.json_number(report.residual)},
        "notes": notes,
        "warnings": doubts,
    }
    output.tell_all(notes, doubts)
    print(_summary(errors), report, sep="\n", file=sys.stderr)
    # In a dispersive phase 1, k1 does not tell the frequency.
    vacuum = {"k0": waves.values} if waves.columns or callable(problem["eps1"]) else {}
    table = waves.columns | vacuum | comparison.columns(result, curves)
    output.write(arguments, output.table_lines(arguments, table, details), figure)
    return int(report.verdict == "failed")
