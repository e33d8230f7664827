"""Calls over all methods and kinds of media, whose results are kept in numbers.json.

    python tests/release/cases.py

adds the results of new calls to that table. To correct a wrong result, delete its line first.
No medium here is random, since a seed gives other packings on other processors.
"""

import json
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import sympy as sp

import symcontrast as sc
from symcontrast import media
from symcontrast.symbols import beta, d, eps_p, eps_q, k, phi, q, r

TABLE = Path(__file__).with_name("numbers.json")
NAMES = ["scaled", "unscaled", "local", "self-consistent", "symmetric", "hashin-shtrikman"]
NAMES += ["maxwell-garnett", "qca"]
SPHERE, NEEDLE, TM = sc.Exclusion.sphere(), sc.Exclusion.needle(), sc.Exclusion.cylinder()


def shaken(dim, side, shift=0, overlapping=False):
    """Spheres that a fixed rule has moved off a lattice."""
    sites = 3.2 * np.indices((side,) * dim).reshape(dim, -1).T
    moves = np.sin((np.arange(sites.size) + shift) ** 2.0).reshape(sites.shape)
    amplitude = 2.5 if overlapping else 0.58
    return media.Packing(sites + amplitude * moves, 1, 3.2 * side, overlapping=overlapping)


def table():
    x = np.linspace(0, 20, 201)
    return media.from_table(x, 0.04 + 0.16 * np.exp(-x), kind="S2", dim=3)


def stealthy():
    tail = sp.Piecewise((0, q < sp.Rational(3, 2)), (9 * sp.pi**2 / 16 / q**4, True))
    return media.from_spectral_density(tail, dim=3, phi=0.25)


def image():
    x, y = np.indices((40, 30))
    array = np.sin(0.9 * x + 0.013 * y**2) + np.cos(0.7 * y + 0.021 * x**2) > 0.55
    return media.Voxels(array, 0.5, periodic=False)


MEDIA = {
    "debye-2": lambda: media.Debye(dim=2, phi=0.3, length=1),
    "debye-3": lambda: media.Debye(dim=3, phi=0.25, length=1),
    "teubner-strey": lambda: media.TeubnerStrey(dim=3, phi=0.4, length=2, period=5),
    "overlapping-3": lambda: media.OverlappingSpheres(dim=3, phi=0.3, radius=1),
    "hard-2": lambda: media.HardSpheres(dim=2, phi=0.25, radius=1),
    "hard-3": lambda: media.HardSpheres(dim=3, phi=0.25, radius=0.8),
    "sticky": lambda: media.StickyHardSpheres(phi=0.2, radius=1, stickiness=0.3),
    "layers": lambda: media.from_autocovariance(sp.exp(-r) * 21 / 100, dim=1, phi=0.3),
    "callable": lambda: media.from_autocovariance(lambda x: 0.16 * np.exp(-x), dim=3, phi=0.2),
    "stealthy": stealthy,
    "table": table,
    "pure": lambda: media.Debye(dim=3, phi=1, length=1),
    "fibres": lambda: media.from_anisotropic_spectral_density(
        lambda x, y: 0.84 * np.pi / (1 + x**2 + 4 * y**2) ** 1.5, dim=3, phi=0.3, axes=[0, 1]
    ),
    "laminate": lambda: media.from_anisotropic_spectral_density(
        lambda x: 0.42 / (1 + x**2), dim=2, phi=0.3, axes=[0]
    ),
    "square": lambda: media.Lattice(dim=2, phi=0.25, spacing=2),
    "cubic": lambda: media.Lattice(dim=3, phi=0.25, spacing=2),
    "broadened": lambda: media.Lattice(dim=2, phi=0.25, spacing=(2, 3)).discrete(0.05),
    "packing-2": lambda: shaken(2, 8),
    "packing-3": lambda: shaken(3, 3),
    "union": lambda: shaken(2, 6, overlapping=True),
    "radial-average": lambda: shaken(3, 3).isotropic(),
    "ensemble": lambda: media.Ensemble([shaken(2, 6), shaken(2, 6, 100)]),
    "image": image,
    "image-cell": lambda: media.Lattice(dim=2, phi=0.3, spacing=2).voxels(12),
}
FORMULAS = ["debye-2", "debye-3", "overlapping-3", "hard-3", "sticky"]
SAMPLES = ["square", "packing-2", "ensemble", "image-cell"]


@cache
def medium(name):
    return MEDIA[name]()


def spelled(value):
    """A formula is named in SymPy's own order, whichever it prints in."""
    return str(getattr(value, "_plain", value))


def call(function, name, *args, **keywords):
    """A label and a function without arguments, for a function of the medium ``name``."""
    given = [name, *map(spelled, args), *(f"{key}={spelled(x)}" for key, x in keywords.items())]
    label = f"{function.__name__}({', '.join(given)})"
    return label, lambda: function(medium(name), *args, **keywords)


def permittivities():
    eps = partial(call, sc.effective_permittivity)
    for name in MEDIA:
        yield call(sc.two_point, name, [0, 0.3, 0.2 + 0.1j, -0.3])
        yield call(sc.two_point, name, 0.3, "tensor")
        yield call(sc.attenuation_function, name, 0.3)
        yield call(sc.transparency_interval, name, 1, 4)
        for method in NAMES:
            yield eps(name, [0, 0.3], 1.5, 4 + 0.5j, method)
            yield eps(name, 0.3, 3, 1, method, "transverse", reference=2)
        yield eps(name, 0.3, 1, 4, "unscaled", "tensor")
        yield eps(name, k0=0.3, eps1=2 + 0.1j, eps2=-5 + 1j, projection="longitudinal")
    for method in NAMES:
        yield call(sc.transparency_interval, "stealthy", 2, 5, method)
        yield eps("hard-3", 0.5, 1, 4, method, dps=16)
        yield eps("debye-3", [0.2, 0.39, 0.6, 2], 1, 100, method)
    for name in ("debye-2", "hard-3", "layers", "square"):
        for region in (NEEDLE, sc.Exclusion.disk(), TM, sc.Exclusion.slab()):
            for scaled in (False, True):
                yield eps(name, 0.3, 1, 4, sc.Expansion(exclusion=region), scaled=scaled)
        yield eps(name, 0.3, 1, 4, sc.Expansion(order=1, exclusion=NEEDLE, reference=2))
        yield eps(name, 0.3, 1, 4, sc.Expansion().permittivity, scaled=True)
        yield eps(name, 0.3, 1, 4, sc.Expansion(reference=2).pade(1, 1))
        yield eps(name, 0.3, 1, 4, eps_q * (1 + d * phi * beta + k**2 * sc.Expansion().A(2)))
        yield eps(name, 0.3, 1, 4, zeta=0.2, reference=2)
        yield eps(name, 0.3, 1, 4, "unscaled", three_point=0.05 + 0.01j)
    yield eps("debye-2", 0.3, 1, 4, sc.Expansion(2, exclusion=TM).permittivity)
    yield eps("fibres", 0.3, 1, 4, sc.Expansion(3, 2, TM, True), "tensor", direction=(1, 1, 0))


def higher_orders():
    for name in SAMPLES:
        yield call(sc.n_point, name, [0, 0.3], [3, 4], "transverse", grid=45)
        yield call(sc.n_point, name, 0.3, 3, polarization="TM", reference=2, grid=45)
        yield call(sc.zeta, name, grid=45)
    for name in ("square", "image-cell"):
        yield call(sc.effective_permittivity, name, 0.3, 1, 4, "local", "tensor", order=3)
        yield call(sc.effective_permittivity, name, 0.3, 1, 4, sc.Expansion(2, 4, TM), scaled=True)
        yield call(convergence, name, 0.3, 1, 4, order=4, grid=45)
        for keywords in ({}, {"polarization": "TM"}, {"order": 4, "reference": 2}):
            yield call(sc.bloch_permittivity, name, [0, 0.7], 2, 5 + 0.2j, grid=45, **keywords)
    yield call(sc.bloch_permittivity, "square", [1.3, 1.7], 1, 4, grid=45)  # in the gap and above
    yield call(sc.bloch_permittivity, "cubic", 0.6, 4, 1, grid=15, direction=(1, 1, 0))
    yield call(sc.n_point, "cubic", 0.3, 3, "tensor", grid=15)


def convergence(*args, **keywords):
    report = sc.check_convergence(*args, **keywords)
    return [report.limit, *np.concatenate(list(report.values.values()))]


def asymptotics():
    for name in [*FORMULAS, "stealthy"]:
        yield call(sc.small_k, name, 3, projection="transverse")
        yield call(sc.large_k, name, 1, quantity="F")
    for method in NAMES:
        yield call(sc.small_k, "hard-3", 3, eps2=4, method=method)
        yield call(sc.small_k, "debye-2", 2, eps1=3, eps2=1 + 1j, method=method, reference=2)
    for method in (sc.Expansion(exclusion=TM), sc.Expansion().pade(0, 2)):
        yield call(sc.small_k, "debye-2", 2, eps2=4, method=method, scaled=True)


def formulas():
    for region in (SPHERE, NEEDLE, TM, sc.Exclusion.spheroid(aspect_ratio=2)):
        series = sc.Expansion(2, 3, region)
        for name, *args in (
            ("B", 4),
            ("C", 4),
            ("pade", 1, 2),
            ("weak_contrast", 4),
            ("fourier_kernel", 3),
            ("phase_inversion", True),
        ):
            yield f"{series}.{name}{tuple(args)}", partial(getattr(series, name), *args)
        for name in ("permittivity", "self_energy", "parameter", "equation"):
            yield f"{series}.{name}", partial(getattr, series, name)
    for dim in (2, 3):
        for space in ("direct", "fourier"):
            green = sc.green_function(dim, space)
            yield f"green_function({dim}, {space})", partial(green.component, eps_p)


def cases():
    """The groups of calls, each as a dictionary from labels to functions."""
    groups = (permittivities, higher_orders, asymptotics, formulas)
    return {group.__name__: dict(group()) for group in groups}


def outcome(function):
    """A result as a flat list of real and imaginary parts. Each symbol stands for a number."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SymcontrastWarning)
        result = function()
    if isinstance(result, sp.Eq):
        result = result.lhs - 2 * result.rhs
    if isinstance(result, sp.Expr):
        values = {x: sp.Rational(sum(x.name.encode()) % 89 + 5, 101) for x in result.free_symbols}
        result = result.subs(values).evalf(17)
    result = getattr(result, "value", result)
    return np.ravel(np.array(result, dtype=complex)).view(float).tolist()


if __name__ == "__main__":
    rows = json.loads(TABLE.read_text("utf-8")) if TABLE.exists() else {}
    for group in cases().values():
        for label, function in group.items():
            try:
                rows[label] = rows.get(label) or outcome(function)
            except ValueError:  # a method that does not fit the medium has no row
                continue
    lines = (f"{json.dumps(label)}: {json.dumps(row)}" for label, row in rows.items())
    TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
