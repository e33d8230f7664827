"""``symcontrast kk``: the Kramers-Kronig check of a model, a saved run or a table."""

import argparse
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import symcontrast as sc
from symcontrast._base.archive import readable
from symcontrast._base.arguments import check_dps, check_positive
from symcontrast.checks.causality.kramers_kronig import check_kramers_kronig
from symcontrast.checks.causality.report import CausalityReport
from symcontrast.cli import options, output
from symcontrast.cli.values import double, material_files, reals
from symcontrast.cli.waves import AXES, has_constant_loss, material_notes, wave_numbers
from symcontrast.io.optical import ABSCISSAS, VALUES, read_permittivity
from symcontrast.predict.result import Result

DESCRIPTION = """\
Check a permittivity against the Kramers-Kronig relations.

With --eps2, MEDIUM is a model or a microstructure, and its effective permittivity is checked as a
function, to infinity; with --k1, --k0, --wavelength or --frequency, as data on that band, which a
material from a file needs. Without --eps2, MEDIUM is a spectrum: a saved run, a
refractiveindex.info file, or a table of eps or of n and k, whose --columns
are the abscissa, the two parts, and their errors if any.

The exit status is 0 for passed, 1 for failed, 3 for inconclusive and 2 for bad input."""

EXAMPLES = """\
examples:
  symcontrast kk debye --phi 0.25 --eps2 4
  symcontrast kk debye --phi 0.25 --eps2 0.25 --method unscaled --plot pole.png
  symcontrast kk hard-spheres --phi 0.25 --eps2 4 --k1 0:5:101 --format json
  symcontrast kk run.npz
  symcontrast kk silica.yml --band 0.2,100
  symcontrast kk film.txt --against energy --values nk --columns 1,2,3"""

_STATUS = {"passed": 0, "failed": 1, "inconclusive": 3}
_TABLE_OPTIONS = ("against", "values", "band")
_SHARED_OPTIONS = ("run", "medium", "columns", "tolerance", "format", "output", "plot")
_FIGURES = ("residual", "tolerance", "swing", "residual_with_poles", "parity", "passivity")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of this command."""
    options.add_medium_arguments(parser)
    options.add_wave_arguments(parser, required=False)
    parser.set_defaults(eps1=None)  # so that it can be refused for a spectrum
    options.add_approximation_arguments(parser)
    group = parser.add_argument_group("spectra")
    group.add_argument("--against", choices=ABSCISSAS, help="the abscissa, if no heading says")
    group.add_argument("--values", choices=VALUES, help="Re eps and Im eps, or n and k, likewise")
    group.add_argument(
        "--band", type=reals, metavar="FROM,TO", help="take only these rows, in the file's own unit"
    )
    group = parser.add_argument_group("verdict")
    group.add_argument(
        "--tolerance",
        type=double,
        metavar="X",
        help="largest residual that passes, over the swing (default 1e-6, or 0.03 for data)",
    )
    group.add_argument(
        "--time-limit",
        type=double,
        metavar="SECONDS",
        help="processor time that a model may take (default 60, or 600 with --dps)",
    )
    output.add_output_arguments(parser, ("text", "json"), "text, unless --output ends in .json")


def _within(spectrum: Result, band: Any) -> Result:
    if not isinstance(band, list) or len(band) != 2:
        raise ValueError("--band takes two numbers, such as 0.2,100")
    abscissa = spectrum.arrays.get("abscissa", spectrum.k.real)
    kept = (float(min(band)) <= abscissa) & (abscissa <= float(max(band)))
    if not kept.any():
        span = f"{abscissa.min():g} to {abscissa.max():g}"
        raise ValueError(f"--band holds no row of the file, which runs from {span}")
    columns = {name: getattr(spectrum, name) for name in ("k", "eps", "stderr", "converged")}
    columns = {name: x[kept] for name, x in columns.items() if x is not None}
    settings = dict(spectrum.settings)
    if isinstance(eps1 := settings.get("eps1"), list) and len(eps1) == kept.size:
        settings["eps1"] = list(compress(eps1, kept))
    return replace(spectrum, **columns, settings=settings)


def _check_spectrum(
    arguments: argparse.Namespace,
) -> tuple[CausalityReport, dict[str, Any], list[str]]:
    others = (name for name in vars(arguments) if name not in _TABLE_OPTIONS + _SHARED_OPTIONS)
    options.refuse(arguments, others, "does not apply to a spectrum; a medium needs --eps2 too")
    given = {name: getattr(arguments, name) for name in ("against", "values", "columns")}
    spectrum = read_permittivity(arguments.medium, **given)
    settings = {name: spectrum.settings[name] for name in given if name in spectrum.settings}
    if arguments.band is not None:
        spectrum = _within(spectrum, arguments.band)
        settings["band"] = options.setting(arguments.band)
    report = check_kramers_kronig(spectrum, tolerance=arguments.tolerance)
    notes = spectrum.settings["notes"] if "against" in settings else []
    return report, {"file": arguments.medium, **settings}, notes


def _check_medium(
    arguments: argparse.Namespace,
) -> tuple[CausalityReport, dict[str, Any], list[str]]:
    options.refuse(arguments, _TABLE_OPTIONS, "applies to a spectrum, not to a medium")
    if arguments.eps2 is None:
        raise ValueError(f"{arguments.medium} needs --eps2")
    waves = wave_numbers(arguments) if options.given(arguments, AXES) else None
    if not waves and (files := material_files(arguments)):
        raise ValueError(
            f"{files[0]} is known on a band only; give that as --wavelength, --frequency or --k0"
        )
    if waves:
        reason = "does not apply with --k1, --k0 or another band, which is checked as data"
        options.refuse(arguments, ("dps", "time_limit"), reason)
    dps = None if arguments.dps is None else check_dps(arguments.dps)
    medium, settings = options.load_medium(arguments, dps)
    choices = options.APPROXIMATION | options.given(arguments, options.APPROXIMATION)
    phases = options.permittivities(arguments, dps)
    notes = [*medium.notes, *material_notes(phases)]
    if has_constant_loss(*phases.values()):
        notes.append("A loss that is the same at every frequency is itself not causal.")

    def permittivity(k: Any, name: str) -> Any:
        return sc.effective_permittivity(medium, **{name: k}, **phases, **choices, dps=dps)

    check = partial(check_kramers_kronig, tolerance=arguments.tolerance)
    if waves:
        report = check(waves.values, permittivity(waves.values, waves.name))
    else:
        eps1 = complex(phases.get("eps1", 1))
        name = "k1" if eps1.real > 0 and not eps1.imag else "k0"  # the one that is a real frequency
        report = check(lambda k: permittivity(k, name), dps=dps, time_limit=arguments.time_limit)
    return report, settings | choices | {"dps": dps}, notes


def _record(report: CausalityReport) -> dict[str, Any]:
    figures = {name: output.json_number(getattr(report, name)) for name in _FIGURES}
    poles = report.poles and [{"real": float(z.real), "imag": float(z.imag)} for z in report.poles]
    return {"verdict": report.verdict, "reason": report.reason, **figures, "poles": poles}


def run(arguments: argparse.Namespace) -> int:
    """Check, write the report, and return the status of the verdict."""
    source = options.input_file(arguments)
    output.check_destinations(arguments, source)
    if arguments.tolerance is not None and not 0 < arguments.tolerance < 1:
        raise ValueError(f"--tolerance must lie between 0 and 1, not {arguments.tolerance:g}")
    if arguments.time_limit is not None:
        check_positive(arguments.time_limit, "--time-limit")
    check = _check_spectrum if source and arguments.eps2 is None else _check_medium
    with output.collecting() as doubts:
        report, settings, notes = check(arguments)
    output.tell_all(notes, doubts)
    details = {"settings": settings, "notes": [*notes, *report.notes], "warnings": doubts}
    as_json = output.wants_json(arguments)
    lines = output.json_lines(_record(report) | details) if as_json else [readable(f"{report}\n")]

    def draw() -> Any:
        figure = report.plot()
        for axes in figure.axes if arguments.unit else ():
            if label := axes.get_xlabel():
                axes.set_xlabel(f"{label} (1/{arguments.unit})")
        return figure

    output.write(arguments, lines, draw)
    return _STATUS[report.verdict]
