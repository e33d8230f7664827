"""Run the paper's comparisons in Meep, and write their tables to validation/results.

    python validation/run.py [CASE ...] [--samples N] [--processes N] [--folder FOLDER]

Finished runs stay in FOLDER, so the command resumes where it was stopped.
"""

import argparse
import csv
import json
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import cases

import symcontrast as sc
from symcontrast.cli import comparison
from symcontrast.predict.methods import METHODS

HERE = Path(__file__).parent
RESULTS = HERE / "results"


def theory_medium(name: str, configurations: list[Any]) -> Any:
    """What the approximations are given: the model of a fluid, or else the samples themselves."""
    case = cases.CASES[name]
    if case.generator == "hard_spheres":
        return sc.media.HardSpheres(dim=case.dim, phi=cases.PHI, radius=1)
    return sc.media.Ensemble(configurations) if case.generator else configurations[0]


def compare(name: str, count: int, folder: Path, executor: Any) -> None:
    """Write a case's table as CSV, and its settings, errors and causality check as JSON."""
    case = cases.CASES[name]
    configurations = cases.samples(name, count, folder)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sc.SymcontrastWarning)
        run = cases.simulate(name, configurations, folder, executor)
        medium = theory_medium(name, configurations)
        curves, notes = comparison.approximations(medium, METHODS, k1=run.k, eps2=cases.EPS2)
        report = sc.check_kramers_kronig(run)
        decoys = {
            label: sc.check_kramers_kronig(replace(run, eps=eps)).verdict
            for label, eps in (("zeroed", run.eps.real), ("reversed", run.eps.conj()))
        }
    limits = (0.5, 1.0) if case.generator else (2.0, 3.5)
    compared = {"(standard error of Meep)": run.eps + run.stderr, **curves}
    packing = {"generator": case.generator, **case.packing}
    if case.generator:
        particles = sum(len(sample.radii) for sample in configurations)
        packing |= {"count": round(particles / count), "boxes": case.boxes[:count]}
    record = {
        "settings": run.settings | packing,
        "unit_of_length": "radius" if case.generator else "spacing",
        "averaged": "fields" if case.generator else "–",
        "converged_share": float(run.arrays["converged"].mean()),
        "kramers_kronig": {
            "verdict": report.verdict,
            "reason": report.reason,
            "residual": report.residual if math.isfinite(report.residual) else None,
            **decoys,
        },
        "errors": {
            f"k1 <= {limit}": comparison.errors(run, compared, run.k <= limit) for limit in limits
        },
        "notes": notes,
        "warnings": list(dict.fromkeys(str(warning.message) for warning in caught)),
    }
    RESULTS.mkdir(exist_ok=True)
    table = comparison.columns(run, curves)
    with open(RESULTS / f"{name}.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        writer.writerows([f"{x:.6g}" for x in row] for row in zip(*table.values(), strict=True))
    if case.generator:  # the table has no room for the covariance
        sc.io.save(RESULTS / f"{name}.npz", run)
    (RESULTS / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")


def summary() -> str:
    """The stored results as Markdown tables."""
    paths = {name: RESULTS / f"{name}.json" for name in cases.CASES}
    records = {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}

    def table(title: str, rows: dict[str, list[str]]) -> list[str]:
        lines = [("", list(records)), ("---", ["---"] * len(records)), *rows.items()]
        return [f"## {title}", "", *(f"| {' | '.join([a, *b])} |" for a, b in lines), ""]

    def percent(value: float | None) -> str:
        if value is None:
            return "–"
        return f"{round(100 * value, 6):.2g}" if value < 0.1 else f"{100 * value:.0f}"

    each = list(records.values())
    lines = table(
        "Runs",
        {
            "samples": [str(r["settings"]["samples"]) for r in each],
            "particles in each, on average": [str(r["settings"].get("count", 1)) for r in each],
            "grid of the first": ["×".join(map(str, r["settings"]["grid"])) for r in each],
            "averaged over samples": [r["averaged"] for r in each],
            "extrapolated in the grid step": [
                "yes" if r["settings"].get("extrapolate") else "no" for r in each
            ],
            "extractions that converged, %": [percent(r["converged_share"]) for r in each],
            "Kramers–Kronig residual, %": [percent(r["kramers_kronig"]["residual"]) for r in each],
            "Kramers–Kronig verdict": [r["kramers_kronig"]["verdict"] for r in each],
            **{
                f"the same with Im ε {x}": [r["kramers_kronig"].get(x, "–") for r in each]
                for x in ("zeroed", "reversed")
            },
        },
    )
    for index, measure, title in (
        (0, "rms", "Root mean square error against Meep in %, for k₁L ≤ 2 or k₁a ≤ 0.5"),
        (1, "rms", "Root mean square error against Meep in %, for k₁L ≤ 3.5 or k₁a ≤ 1"),
        (1, "median", "Median error against Meep in %, for k₁L ≤ 3.5 or k₁a ≤ 1"),
    ):
        errors = [list(r["errors"].values())[index] for r in each]
        labels = dict.fromkeys(label for error in errors for label in error)
        rows = {x: [percent(error.get(x, {}).get(measure)) for error in errors] for x in labels}
        lines += table(title, rows)
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="CASE", help=", ".join(cases.CASES))
    parser.add_argument("--samples", type=int, help="packings a case (default: as stored)")
    parser.add_argument("--processes", type=int, default=1, help="Meep runs at a time")
    parser.add_argument("--folder", type=Path, default=HERE / "runs", help="for finished runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(cases.CASES):
        parser.error(f"there is no case {unknown.pop()}")
    with ThreadPoolExecutor(arguments.processes) as executor:
        for name in arguments.names or cases.CASES:
            count = arguments.samples or cases.CASES[name].samples
            compare(name, count, arguments.folder, executor)
    page = RESULTS / "README.md"
    notes = page.read_text("utf-8").partition("## Runs")[0]  # the tables replace all that follows
    page.write_text(notes + summary(), "utf-8")
    print(summary())


if __name__ == "__main__":
    main()
