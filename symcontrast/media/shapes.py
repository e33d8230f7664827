"""Building blocks of the model microstructures. ``size`` is q times the radius of a sphere."""

from functools import cache
from typing import Any

import sympy as sp

from symcontrast.algebra.abbreviation import Abbreviation
from symcontrast.symbols import r
from symcontrast.theory.kernels import solid_angle, standing_wave

_SIZE = sp.Dummy("size")


def sphere_volume(dim: sp.Expr | int, radius: sp.Expr) -> sp.Expr:
    """Volume of a sphere; in two dimensions the area of a disk, and in one a rod's length."""
    return solid_angle(dim) * radius**dim / dim


def sphere_amplitude(dim: int, size: sp.Expr) -> sp.Expr:
    """Fourier transform of a sphere over its volume. Its square is the form factor."""
    if dim == 3:
        return 3 * (sp.sin(size) - size * sp.cos(size)) / size**3
    return layer_amplitude(size) if dim == 1 else standing_wave(dim + 2, size)


def layer_amplitude(size: sp.Expr) -> sp.Expr:
    """Fourier transform of a layer over its thickness; ``size`` is q times half of that."""
    return sp.sin(size) / size


def sphere_overlap(dim: int, separation: sp.Expr) -> sp.Expr:
    """Share of a sphere that an equal one covers, ``separation`` <= 1 diameters away."""
    if dim == 1:
        return 1 - separation
    if dim == 3:
        return (1 - separation) ** 2 * (1 + separation / 2)
    return 2 / sp.pi * (sp.acos(separation) - separation * sp.sqrt(1 - separation**2))


def cube_overlap(dim: int, distance: sp.Expr, side: sp.Expr) -> sp.Expr:
    """Share of a cube that a shifted copy covers, as a mean over the directions of the shift."""
    x, pi = distance / side, sp.pi
    u, v = sp.sqrt(x**2 - 1), sp.sqrt(x**2 - 2)
    if dim == 1:
        pieces = [1 - x]
    elif dim == 2:
        pieces = [1 - x * (4 - x) / pi, 1 - (2 + x**2 - 4 * u + 4 * sp.atan(u)) / pi]
    else:
        faces = (2 * x**4 + 6 * x**2 - 1) / 4 + 6 * x**2 * sp.atan(u) - 2 * (2 * x**2 + 1) * u
        edges = (x**2 + 1) * (2 * v - 6 * sp.atan(v) - (x**2 + 5) / 4) + 6 * x * sp.atan(x * v)
        pieces = [
            1 - 3 * x / 2 + x**2 * (8 - x) / (4 * pi),
            3 / (2 * x) - 2 + faces / (pi * x),
            3 / (2 * x) - 2 + 3 * x / 2 + edges / (pi * x),
        ]
    ranges = ((piece, distance < sp.sqrt(n) * side) for n, piece in enumerate(pieces, 1))
    return sp.Piecewise(*ranges, (0, True))


def cube_moments(dim: int) -> dict[tuple[int, int], sp.Expr]:
    """The first integrals of a unit cube's `cube_overlap` times r**(n - 1) log(r)**m, by (n, m).

    But for the solid angle they are the means of 1, of log(r) and of 1 / r over pairs of points.
    """
    means = {(dim, 0): sp.S.One}
    if dim == 2:
        means[2, 1] = (sp.log(2) + sp.pi) / 3 - sp.Rational(25, 12)
    if dim == 3:
        roots = (1 + sp.sqrt(2) - 2 * sp.sqrt(3)) / 5
        means[2, 0] = 2 * (roots - sp.pi / 3 + sp.log((1 + sp.sqrt(2)) * (2 + sp.sqrt(3))))
    return {key: mean / solid_angle(dim) for key, mean in means.items()}


def common_volume(dim: int, large: sp.Expr, small: sp.Expr, apart: sp.Expr) -> sp.Expr:
    """The volume that two spheres of these radii share, as two caps."""
    plane = apart / 2 + (large - small) * (large + small) / (2 * apart)
    caps = sum(
        sphere_volume(dim, radius) * sphere_overlap(dim, height / radius) / 2
        for radius, height in ((large, plane), (small, apart - plane))
    )
    inside = sphere_volume(dim, small), apart <= large - small
    return sp.Piecewise(inside, (caps, apart < large + small), (0, True))


def leaf_overlap(distance: sp.Expr) -> sp.Expr:
    """`sphere_overlap`, as a mean by volume over the dead leaves of a Debye medium of length 1."""
    return 2 / (1 + sp.exp(distance))


def wider_leaves(diameter: sp.Symbol) -> sp.Expr:
    """pi / 2 times the number of wider spheres among those leaves, in a unit of their volume."""
    return leaf_overlap(diameter).diff(diameter, 2) / diameter


def baxter_factor(
    phi: sp.Expr, size: sp.Expr, adhesion: sp.Expr = sp.S.Zero, dim: int = 3
) -> tuple[sp.Expr, sp.Expr]:
    """Real and imaginary parts of exp(i size) times the conjugate of Baxter's factor Q.

    ``adhesion`` is Baxter's lambda, which is zero for plain hard spheres. Rods have none.
    """
    crowding = phi / (1 - phi)
    amplitude = sphere_amplitude(dim, size)
    if dim == 1:
        return sp.cos(size) + crowding * amplitude, sp.sin(size)
    real = sp.cos(size) + crowding * (
        (1 - adhesion * phi + 3 * crowding) * amplitude
        + (3 - adhesion * (1 - phi)) * sp.sin(size) / size
    )
    imaginary = sp.sin(size) + crowding * size * amplitude
    return real, imaginary


def percus_yevick(
    phi: sp.Expr, size: sp.Expr, adhesion: sp.Expr = sp.S.Zero, dim: int = 3
) -> sp.Expr:
    """Percus-Yevick structure factor of spheres, 1 / |Q|**2. For rods it is exact."""
    real, imaginary = baxter_factor(phi, size, adhesion, dim)
    return 1 / (real**2 + imaginary**2)


def rod_transform(phi: sp.Expr, size: sp.Expr) -> sp.Expr:
    """The integral of chi(r) exp(i size r) over r > 0, for hard rods of radius 1.

    Their gaps have an exponential distribution, so two points of phase 1 are a renewal process.
    """
    real, imaginary = baxter_factor(phi, size, dim=1)
    return sp.I * (1 - phi) * (sp.exp(-sp.I * size) / (real - sp.I * imaginary) - 1 + phi) / size


class PercusYevick(Abbreviation):
    """The integral of r chi(r) exp(i size r) over r > 0, for such spheres of radius 1.

    Its arguments are ``size``, ``phi`` and, for sticky spheres, ``adhesion``. Two points lie in one
    sphere, or in two. Spheres keep a diameter apart, so the second part is the form factor times
    Wertheim's Laplace transform of r g(r), less phi**2 for the mean.
    """

    @classmethod
    def definition(cls, *args: Any) -> sp.Expr:
        size, phi, adhesion, *_ = *args, sp.S.Zero
        real, imaginary = baxter_factor(phi, size, adhesion)
        contact = (1 + phi / 2 - adhesion * phi * (1 - phi) / 2) / (1 - phi) ** 2
        numerator = baxter_stability(phi, adhesion) / (1 - phi) ** 2
        numerator -= 2 * sp.I * size * contact + adhesion * size**2 / 3
        wave, factor = sp.exp(sp.I * size), real - sp.I * imaginary
        pairs = (factor - sphere_amplitude(3, size) ** 2 * wave * numerator) / (factor * size**2)
        return phi * _one_sphere_transform().xreplace({_SIZE: size}) + phi**2 * pairs

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power, arguments = f"^{{{exp}}}" if exp else "", ", ".join(map(printer._print, self.args))
        return rf"T_\mathrm{{PY}}{power}\left({arguments}\right)"


@cache
def _one_sphere_transform() -> sp.Expr:
    """The integral of r `sphere_overlap` exp(i size r) up to r = 2, by parts."""
    weight, ends = r * sphere_overlap(3, r / 2), []
    for end in (0, 2):
        terms = (
            weight.diff(r, n).subs(r, end) * sp.I ** (n + 1) * _SIZE ** (4 - n) for n in range(5)
        )
        ends.append(sp.Add(*terms) * sp.exp(sp.I * _SIZE * end))
    return (ends[0] - ends[1]) / _SIZE**5


def baxter_adhesion(phi: sp.Expr, stickiness: sp.Expr) -> sp.Expr:
    """Baxter's lambda, the smaller root of the contact condition at his parameter tau."""
    linear = stickiness + phi / (1 - phi)
    constant = (1 + phi / 2) / (1 - phi) ** 2
    return 2 * constant / (linear + sp.sqrt(linear**2 - phi * constant / 3))


def rosenfeld(phi: sp.Expr, size: sp.Expr) -> sp.Expr:
    """Rosenfeld's closed form for the structure factor of hard disks.

    S(0) is that of scaled-particle theory, (1 - phi)**3 / (1 + phi).
    """
    stiffness = (1 + phi) / (1 - phi) ** 3
    contact = (1 - phi) ** sp.Rational(-3, 2)
    amplitude = sphere_amplitude(2, size)
    return 1 / (
        1
        + (1 + (2 * phi - 1) * stiffness + 2 * phi * contact) * amplitude**2
        + 2 * ((1 - phi) * stiffness - 1 - 3 * phi * contact) * amplitude * sp.besselj(0, size)
        + 4 * phi * contact * sphere_amplitude(2, 2 * size)
    )


def exponential_transform(dim: sp.Expr | int, q: sp.Expr) -> sp.Expr:
    """Fourier transform of exp(-r)."""
    half = sp.S.Half * (dim + 1)
    return 2**dim * sp.pi ** (half - 1) * sp.gamma(half) / (1 + q**2) ** half


def baxter_stability(phi: sp.Expr, adhesion: sp.Expr) -> sp.Expr:
    """(1 - phi)**2 Q(0). It is real and positive where the sticky fluid exists."""
    return 1 + 2 * phi - adhesion * phi * (1 - phi)


def surface_per_slope(dim: int) -> sp.Expr:
    """The specific surface over minus the mean slope of the autocovariance at r = 0."""
    return solid_angle(dim) * (dim - 1) / solid_angle(dim - 1)


def porod_factor(dim: int) -> sp.Expr:
    """The limit of q**(d + 1) times the radial spectral density, over the specific surface."""
    return exponential_transform(dim, sp.S.Zero) / surface_per_slope(dim)
