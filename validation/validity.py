"""A map of validity: each formula's error against `coherent_permittivity`.

    python validation/validity.py           the tables and the figure, from the stored values
    python validation/validity.py --solve   first find the exact values that are not stored yet

Each value is appended to results/validity.csv as it ends, so the second command resumes. Wave
numbers are k1 times the radius, or times the correlation length of a Debye medium; eps1 is 1.
"""

import argparse
import csv
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import symcontrast as sc
from symcontrast import media
from symcontrast.symbols import beta, d, eps_q, phi

RESULTS = Path(__file__).parent / "results"
TABLE = RESULTS / "validity.csv"
FIGURE = Path(__file__).parents[1] / "docs" / "validity.png"

PACKINGS = ("hard", "stealthy")
MEDIA = (*PACKINGS, "overlapping", "debye")
CONTRASTS = (0.25, 4, 10)
SIZES, PHI = (0.5, 1, 0.25), 0.25
STEALTHY = {2: (6, {"count": 500, "q_upper": 1.3}), 3: (3, {"count": 640, "q_upper": 1.5})}
#: The largest relative errors of an exact value at which its two parts judge a formula.
KNOWN_REAL, KNOWN_LOSS = 0.02, 0.25


class Case(NamedTuple):
    medium: str
    dim: int
    phi: float
    eps2: float
    k1: float


def _is_slow(case: Case) -> bool:
    return case.k1 == 1 and case.eps2 >= (4 if case.medium == "debye" else 10)


def cases() -> list[Case]:
    """All but most of the slow ones, where scattering nearly or wholly ends the coherent wave."""
    every = (
        Case(name, dim, PHI, eps2, k)
        for k, dim, eps2, name in product(SIZES, (2, 3), CONTRASTS, MEDIA)
    )
    kept = (Case("hard", 2, PHI, 10, 1), Case("debye", 2, PHI, 4, 1))
    return [case for case in every if not _is_slow(case) or case in kept]


@cache
def medium_of(name: str, dim: int, fraction: float) -> Any:
    """A model, or stealthy packings. Those are stored, since rounding changes a ground state."""
    if name == "debye":
        return media.Debye(dim=dim, phi=fraction, length=1)
    if name != "stealthy":
        model = media.HardSpheres if name == "hard" else media.OverlappingSpheres
        return model(dim=dim, phi=fraction, radius=1)
    if not (path := RESULTS / f"validity-stealthy-{dim}d.npz").exists():
        count, shape = STEALTHY[dim]
        packings = (
            media.generators.stealthy(dim=dim, phi=fraction, seed=n, **shape) for n in range(count)
        )
        sc.io.save(path, media.Ensemble(packings))
    return sc.io.load(path)


def stored() -> np.ndarray:
    table = np.genfromtxt(TABLE, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)
    return np.sort(table, order=list(Case._fields))


def solve(case: Case) -> dict[str, Any]:
    """One row. Where scattering is strong, a finer tolerance would take hundreds of samples."""
    strong = case.medium == "debye" and case.eps2 == 10
    strong |= case.medium not in PACKINGS and case.k1 == 1
    tolerance = {2: 0.005, 3: 0.01}[case.dim] * (3 if strong else 1)
    if _is_slow(case):
        tolerance = 0.04
    grid = 99 if case.dim == 3 and case.medium != "debye" else None
    medium, start = medium_of(*case[:3]), time.process_time()
    with ThreadPoolExecutor(1) as executor:
        result = sc.coherent_permittivity(
            medium, case.k1, eps2=case.eps2, tolerance=tolerance, grid=grid, executor=executor
        )
    (eps,), (error,) = result.eps, result.stderr
    return case._asdict() | {
        "eps_real": f"{eps.real:.6f}",
        "eps_imag": f"{eps.imag:.7f}",
        "stderr_real": f"{error.real:.2g}",
        "stderr_imag": f"{error.imag:.2g}",
        "converged": result.converged[0],
        "samples": result.arrays["samples"][0],
        "cpu_seconds": f"{time.process_time() - start:.0f}",
    }


def solve_missing() -> None:
    done = stored()[list(Case._fields)].tolist() if TABLE.exists() else []
    for case in cases():
        if case not in done:
            print(*(row := solve(case)).values(), flush=True)
            with TABLE.open("a", newline="") as file:
                writer = csv.DictWriter(file, row, lineterminator="\n")
                if not file.tell():
                    writer.writeheader()
                writer.writerow(row)


def _local_field() -> Any:
    """The scaled formula with R Sigma R for Sigma, which is that of the static effective medium.

    R = 1 / (1 - phi beta) is the local field, and Sigma has the prefactor 1 / eps of that medium.
    """
    R, A2 = 1 / (1 - phi * beta), sc.Expansion(d).A(2)
    return eps_q * (1 + d * beta * phi**2 / (phi / R - beta * A2 * R**2 / (1 + d * phi * beta * R)))


def _static(medium: Any, eps2: float) -> float:
    return sc.effective_permittivity(medium, 0, 1, eps2, "hashin-shtrikman").real


def _mean(medium: Any, eps2: float) -> float:
    return 1 + float(medium.phi) * (eps2 - 1)


#: Arguments of `effective_permittivity`. A comparison medium may depend on the medium and eps2.
FORMULAS: dict[str, dict[str, Any]] = {
    "scaled": {},
    "unscaled": {"method": "unscaled"},
    "local": {"method": "local"},
    "self-consistent": {"method": "self-consistent"},
    "symmetric": {"method": "symmetric"},
    "symmetric, scaled": {"method": "symmetric", "scaled": True},
    "hashin-shtrikman": {"method": "hashin-shtrikman"},
    "maxwell-garnett": {"method": "maxwell-garnett"},
    "qca": {"method": "qca"},
    "local field": {"method": _local_field(), "scaled": True},
    "about Bruggeman": {"comparison": "bruggeman"},
    "about Hashin–Shtrikman": {"comparison": _static, "form": "direct"},
    "about Hashin–Shtrikman, inverted": {"comparison": _static, "form": "inverted"},
    "about the mean": {"comparison": _mean, "form": "direct"},
    "about the mean, inverted": {"comparison": _mean, "form": "inverted"},
    "about phase 1, direct": {"form": "direct"},
}
#: These take the packings themselves, in these dimensions.
_FOR_PACKINGS = {"maxwell-garnett": (2, 3), "qca": (3,)}
_NO_PROJECTION = ("hashin-shtrikman", *_FOR_PACKINGS)


@cache
def _statistics(name: str, dim: int, fraction: float) -> Any:
    medium = medium_of(name, dim, fraction)
    return medium.isotropic() if name == "stealthy" else medium


def predicted(table: np.ndarray, formula: str, projection: str) -> np.ndarray:
    """A formula at each row of a sorted table; NaN where it does not fit or has no solution."""
    values: list[complex] = []
    for (name, dim, fraction), group in groupby(table.tolist(), lambda row: row[:3]):
        eps2, k = np.array([row[3:5] for row in group]).T
        medium, arguments = _statistics(name, dim, fraction), dict(FORMULAS[formula])
        if formula in _FOR_PACKINGS:
            if name not in PACKINGS or dim not in _FOR_PACKINGS[formula]:
                values += [complex("nan+nanj")] * len(k)
                continue
            medium = medium_of(name, dim, fraction)
        if callable(about := arguments.get("comparison")):
            arguments["comparison"] = about(medium, eps2)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sc.SymcontrastWarning)
            found = sc.effective_permittivity(
                medium, k, 1, eps2, projection=projection, **arguments
            )
        values += list(found)
    return np.array(values)


class Errors(NamedTuple):
    """Re eps over the true one, less 1, in %; and the loss over the true one. NaN is no verdict."""

    real: np.ndarray
    loss: np.ndarray


def errors(table: np.ndarray, formula: str, projection: str = "trace") -> Errors:
    """In and beside a stealthy gap no loss is judged: the exact value is smoothed at the edge."""
    found, real, loss = predicted(table, formula, projection), table["eps_real"], table["eps_imag"]
    edge = np.array([STEALTHY[dim][1]["q_upper"] for dim in table["dim"]])
    gap = (table["medium"] == "stealthy") & (2 * table["k1"] * np.sqrt(real) < 1.1 * edge)
    has_real = table["converged"] & (table["stderr_real"] <= KNOWN_REAL * real)
    has_loss = table["converged"] & (table["stderr_imag"] <= KNOWN_LOSS * loss) & ~gap
    return Errors(
        100 * (found.real / np.where(has_real, real, np.nan) - 1),
        found.imag / np.where(has_loss, loss, np.nan),
    )


def worst(values: np.ndarray) -> str:
    values = values[np.isfinite(values)]
    return f"{np.abs(values).max():.1f}%" if values.size else "–"


def span(values: np.ndarray) -> str:
    values = values[np.isfinite(values)]
    return f"{values.min():.2f}–{values.max():.2f}" if values.size else "–"


def overview(table: np.ndarray, found: Errors) -> list[str]:
    """The worst error of Re eps and the range of the loss, for packings and for the other media.

    Each is given for wave numbers up to 0.5, and at 1.
    """
    packed, long = np.isin(table["medium"], PACKINGS), table["k1"] <= 0.5
    return [
        f"{worst(found.real[kind & at])}; {span(found.loss[kind & at])}"
        for kind, at in product((packed, ~packed), (long, ~long))
    ]


def _score(own: np.ndarray, other: np.ndarray, noise: np.ndarray) -> str:
    lead = np.abs(other) - np.abs(own)
    return f"{(lead > 2 * noise).sum()} : {(lead < -2 * noise).sum()}"


def line(*cells: Any) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _markdown(title: str, note: str, heads: list[str], rows: list[list[Any]]) -> list[str]:
    lines = (line(*row) for row in (heads, ["---"] * len(heads), *rows))
    return [f"## {title}", "", note, "", *lines, ""]


def summary(table: np.ndarray) -> str:
    found = {
        (formula, projection): errors(table, formula, projection)
        for formula, projection in product(FORMULAS, ("trace", "transverse"))
        if projection == "trace" or formula not in _NO_PROJECTION
    }
    default = found["scaled", "trace"]
    heads = [f"{a}, kℓ {b}" for a, b in product(("packings", "others"), ("≤ 0.5", "= 1"))]
    lines = [
        "# A map of validity",
        "",
        "Written by `python validation/validity.py`, from [validity.csv](validity.csv).",
        f"Of its {table.size} points, {np.isfinite(default.real).sum()} judge Re ε and "
        f"{np.isfinite(default.loss).sum()} the loss. The others have no single coherent wave, "
        "or an",
        f"error past {KNOWN_REAL:.0%} of Re ε or {KNOWN_LOSS:.0%} of the loss, or their loss is "
        "that in or beside a stealthy gap.",
        "",
    ]
    noise = 100 * table["stderr_real"] / table["eps_real"]
    loss_noise = table["stderr_imag"] / np.maximum(table["eps_imag"], 1e-30)
    rows = []
    for (formula, projection), own in found.items():
        paper = found["scaled", projection]
        rows.append(
            [
                formula,
                projection,
                *overview(table, own),
                f"{np.nanmedian(np.abs(own.real)):.1f}",
                _score(own.real, paper.real, noise),
                _score(own.loss - 1, paper.loss - 1, loss_noise),
            ]
        )
    lines += _markdown(
        "Each formula",
        "The worst error of Re ε, and the range of the loss over the true one. Packings are hard\n"
        "and stealthy spheres. A score counts the points at which a formula is nearer than\n"
        "`scaled` in the same projection, and those at which it is farther, by two standard\n"
        "errors. The formulas about another medium are direct, unless they are called inverted.",
        ["formula", "projection", *heads, "Re, median in %", "Re, score", "loss, score"],
        rows,
    )
    rivals = [(x, "transverse") for x in ("scaled", "symmetric, scaled", "about Hashin–Shtrikman")]
    lines += _markdown(
        "Each point",
        "The signed error of Re ε in %, and the loss over the true one; nan is no verdict.",
        [*Case._fields, "exact", "error", *(", ".join(x) for x in (("scaled", "trace"), *rivals))],
        [
            [
                *row[:5],
                f"{row[5]:.4f} + {row[6]:.4f}i" + " (no single wave)" * (not row[9]),
                f"{row[7]:.4f} + {row[8]:.4f}i",
                *(f"{x.real[n]:.1f}; {x.loss[n]:.2f}" for x in (default, *map(found.get, rivals))),
            ]
            for n, row in enumerate(table.tolist())
        ],
    )
    return "\n".join(lines)


def draw(table: np.ndarray) -> None:
    """The errors of the default formula, with the exact values' own as bars."""
    from matplotlib.figure import Figure

    found, figure = errors(table, "scaled"), Figure((8, 4.6), layout="constrained")
    axes = figure.subplots(2, len(MEDIA), sharex=True, sharey="row")
    bars = (
        100 * table["stderr_real"] / table["eps_real"],
        found.loss * table["stderr_imag"] / np.maximum(table["eps_imag"], 1e-30),
    )
    colours = dict(zip(CONTRASTS, ("#0072B2", "#009E73", "#D55E00"), strict=True))
    styles = {2: {"fmt": "o--", "markerfacecolor": "white"}, 3: {"fmt": "s-"}}
    titles = ("Hard spheres", "Stealthy spheres", "Overlapping spheres", "Debye medium")
    for name, title, column in zip(MEDIA, titles, axes.T, strict=True):
        column[0].set_title(title, fontsize=10)
        column[1].set(xlabel="$k_1 \\ell$", xticks=np.unique(table["k1"]), xlim=(0.15, 1.1))
        for panel, values, bar, true in zip(column, found, bars, (0, 1), strict=True):
            panel.axhline(true, color="0.6", linewidth=0.8)
            for eps2, dim in product(CONTRASTS, styles):
                at = (table["medium"] == name) & (table["eps2"] == eps2) & (table["dim"] == dim)
                look = {"color": colours[eps2], "markersize": 4, "linewidth": 1, **styles[dim]}
                label = f"$\\varepsilon_2/\\varepsilon_1$ = {eps2:g}, {dim}D"
                panel.errorbar(table["k1"][at], values[at], bar[at], label=label, **look)
    axes[0, 0].set_ylabel("Error of Re $\\varepsilon$ (%)")
    axes[1, 0].set(ylabel="Loss / true loss", yscale="log")
    ticks = (0.25, 0.5, 1, 2, 4)
    axes[1, 0].set_yticks(ticks, [f"{x:g}" for x in ticks])
    axes[1, 0].minorticks_off()
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(FIGURE, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--solve", action="store_true", help="find the missing exact values")
    if parser.parse_args().solve:
        solve_missing()
    table = stored()
    TABLE.with_suffix(".md").write_text(text := summary(table), "utf-8")
    draw(table)
    print(text)


if __name__ == "__main__":
    main()
