from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from significance import assert_mostly, assert_near, parts

import symcontrast as sc
from symcontrast import media
from symcontrast.integrals.cell.grid import coarse_voxel_grid, sphere_grid, voxel_grid
from symcontrast.integrals.cell.operator import CellOperator, cell_multiplier
from symcontrast.media import generators
from symcontrast.theory.phases import Comparison
from symcontrast.theory.waves.electromagnetic import Electromagnetic
from symcontrast.theory.waves.scalar import Scalar

SQUARE = media.Lattice(dim=2, phi=0.25)
HEXAGONAL = media.Lattice(phi=0.4, cell=[[1, 0], [0.5, 0.75**0.5]])


def noise(shape, seed):
    array = np.random.default_rng(seed).random(shape) < 0.4
    array.flat[:2] = True, False
    return array


def crystal(shape, seed=0):
    return media.Voxels(noise(shape, seed), 1 / shape[0], periodic=True).discrete()


def operator_on(array, wave_vector, k, scalar_wave=False, reference=1):
    grid = voxel_grid(np.array(array.shape, float), array, 1)
    multiplier = cell_multiplier(
        grid, wave_vector, k, Scalar() if scalar_wave else Electromagnetic()
    )
    return CellOperator(grid, multiplier, Comparison.about(reference))


def links(shape, wave_vector, k):
    """d eps_q H(x - y) exp(-i K.(x - y)) between all pairs of pixels, summed mode by mode."""
    dim, points = len(shape), np.array(list(np.ndindex(shape)))
    total = np.zeros((len(points), len(points), dim, dim), complex)
    for mode in product(*(range(-(n // 2), n // 2 + 1) for n in shape)):
        if any(mode):
            g = 2 * np.pi * np.array(mode) / shape
            p = g + wave_vector
            h = dim * (k**2 * np.eye(dim) - np.outer(p, p)) / (p @ p - k**2) + np.eye(dim)
            total += np.exp(1j * (points[:, None] - points) @ g)[:, :, None, None] * h
    return total / len(points)


class TestAgainstDefinitions:
    @pytest.mark.parametrize("shape", [(5, 3), (3, 3, 3)])
    @pytest.mark.parametrize("k", [0, 0.4, 0.3 + 0.2j])
    def test_a3_is_the_integral_of_the_determinant(self, shape, k):
        array, axes = noise(shape, 1), tuple(range(len(shape)))
        wave_vector = k * np.array([0.6, 0.8, 0])[: len(shape)]
        moved = np.array([np.roll(array, np.negative(x), axes).ravel() for x in np.ndindex(shape)])
        moved, phi = moved.astype(float), array.mean()
        s2 = moved @ moved.T / array.size
        s3 = np.einsum("ax,bx,x->ab", moved, moved, moved[0]) / array.size
        determinant = s2 * s2[:, 0] - phi * s3  # the third point is the origin
        h = links(shape, wave_vector, k)
        expected = -np.einsum("ab,abij,bjk->ik", determinant, h, h[:, 0]) / phi
        found = operator_on(array, wave_vector, k).coefficients(3)[1]
        np.testing.assert_allclose(found, expected, atol=1e-13)

    @given(st.integers(0, 10**6), st.floats(0, 0.5), st.sampled_from([0, 0.2]))
    def test_coefficients_invert_the_series_of_moments(self, seed, real, imag):
        array, k, beta = noise((3, 5), seed), real + 1j * imag, 0.15
        wave_vector, phi = np.array([k, 0]), array.mean()
        h = links(array.shape, wave_vector, k).transpose(0, 2, 1, 3).reshape(30, 30)
        source = np.kron(array.reshape(-1, 1), np.eye(2))
        inside = source.sum(axis=1)
        solved = np.linalg.solve(np.eye(30) - beta * inside[:, None] * h * inside, source)
        moments = beta * source.T @ solved / array.size
        expected = (phi * beta * np.eye(2) - (phi * beta) ** 2 * np.linalg.inv(moments)) / beta**2
        operator = operator_on(array, wave_vector, k)
        series = np.tensordot(beta ** np.arange(39), operator.coefficients(40), axes=1)
        np.testing.assert_allclose(series, expected, atol=1e-10)
        fraction = operator.resum(np.array([1, 0]), 1 / beta).value
        np.testing.assert_allclose(fraction, expected[:, 0], atol=2e-5)

    @given(
        st.integers(0, 10**6),
        st.sampled_from([(5, 7), (4, 6), (5, 1), (1, 4), (3, 4, 5), (3, 3, 2)]),
        st.booleans(),
    )
    def test_a_centre_of_symmetry_changes_nothing(self, seed, shape, scalar_wave):
        axes, array = tuple(range(len(shape))), noise(shape, seed)
        array &= np.roll(np.flip(array), 1, axes)
        wave_vector, found = np.array([0.3, -0.2, 0.1])[: len(shape)], []
        for image in (array, np.roll(array, 1, axes)):
            operator = operator_on(image, wave_vector, 0.25, scalar_wave)
            whole = operator.resum(np.eye(operator.components)[0], 4 + 1j)
            found.append((operator.coefficients(6), whole.value))
        assert voxel_grid(np.ones(len(shape)), array, 1).is_centrosymmetric
        for symmetric, moved in zip(*found, strict=True):
            np.testing.assert_allclose(symmetric, moved, atol=1e-11)

    def test_laminate_in_closed_form(self):
        layers = media.Voxels(np.array([[1], [0], [0], [0]]), periodic=True)
        found = sc.n_point(layers, 0, [2, 3, 4], "tensor").value
        np.testing.assert_allclose(found[0], 3 / 16 * np.diag([-1, 1]), atol=1e-14)
        np.testing.assert_allclose(found[1:], 0, atol=1e-14)
        assert sc.zeta(layers).value == pytest.approx(0.75)


class TestTwoPoint:
    @pytest.mark.parametrize(
        ("sample", "k", "direction"),
        [
            (SQUARE, 1.6, None),
            (SQUARE, 4.0, [1, 0.3]),
            (SQUARE, 1 + 0.5j, None),
            (SQUARE.discrete(0.05), 3.1, None),
            (HEXAGONAL, 2.0, [1, 2]),
            (media.Lattice(dim=3, phi=0.25), 1.5, [1, 1, 0]),
            (media.Packing([[0.1, 0.2], [0.7, 0.5]], [0.3, 0.15], [1, 1.3]), 1.0, [1, 1]),
            (crystal((6, 5)), 1.0, [2, 1]),
            (crystal((4, 3, 2)), 1.0, None),
        ],
    )
    def test_discrete_a2_is_that_of_two_point(self, sample, k, direction):
        found = sc.n_point(sample, k, 2, "tensor", direction=direction)
        expected = sc.two_point(sample, k, "tensor", direction=direction)
        assert np.abs(found.value - expected).max() <= found.error.max() < 5e-4

    @pytest.mark.parametrize(
        ("dim", "count", "members", "grid", "projection"),
        [(2, 60, 72, 75, "trace"), (3, 100, 28, 35, "transverse")],
    )
    @pytest.mark.statistical
    def test_smoothed_a2_is_the_analytic_one(self, dim, count, members, grid, projection):
        """Student's t, at 1e-6. The box and the voxels shift A_2 by up to 0.002 +- 0.001.

        Im A_3 is 12 standard errors above zero.
        """
        samples = [
            generators.overlapping_spheres(dim=dim, phi=0.25, count=count, seed=seed).voxels(grid)
            for seed in range(members)
        ]
        found = sc.n_point(samples, 0.5, [2, 3], projection, grid=grid)
        expected = sc.two_point(
            media.OverlappingSpheres(dim=dim, phi=0.25, radius=1), 0.5, projection
        )
        error = parts(found.stderr[0])
        assert_near(parts(found.value[0]), parts(expected), error, draws=members, model_error=0.002)
        assert error.max() < 0.05 * abs(expected)  # twice its usual size
        assert found.value[1].imag > 2 * found.stderr[1].imag > 0

    def test_smoothed_terms_are_continuous_at_zero_and_have_no_pole(self):
        sample = generators.overlapping_spheres(dim=2, phi=0.3, count=40, seed=1)
        pole = np.pi / sample.box[0]
        k = [0, 1e-4, pole, pole * 1.001, pole + 1e-4j]
        a3 = sc.n_point(sample, k, 3, grid=45).value
        assert a3[1] == pytest.approx(a3[0], abs=1e-6)
        np.testing.assert_allclose(a3[3:], a3[2], rtol=5e-3)
        with pytest.raises(ValueError, match="Bragg pole"):
            sc.n_point(sample.discrete(), pole, 3, grid=45)

    def test_a_narrow_smoothed_cell_warns(self):
        with pytest.warns(sc.SymcontrastWarning, match="too narrow"):
            sc.n_point(SQUARE.packing().smoothed(), 1, grid=15)


class TestZeta:
    def test_square_lattice(self):
        lattice = media.Lattice(dim=2, phi=0.5)
        second, first = sc.zeta(lattice), sc.zeta(lattice, reference=2)
        assert abs(second.value - 0.0383) < second.error < 5e-4
        assert abs(first.value + second.value - 1) < first.error + second.error < 1e-3
        assert np.isnan(second.stderr)

    @pytest.mark.statistical
    def test_overlapping_spheres(self):
        """At 1e-6. Cells of 60 spheres scatter by 0.02, and the variance falls as the volume."""
        samples = [
            generators.overlapping_spheres(dim=3, phi=0.4, count=480, seed=s) for s in range(3)
        ]
        found, scatter = sc.zeta(samples, grid=99), 0.02 * np.sqrt(60 / (3 * 480))
        assert_near(found.value, 0.23, scatter, draws=24, model_error=0.005)  # two digits are known
        assert 0 < found.stderr < 5 * scatter  # chi-square with two degrees of freedom

    @given(st.integers(0, 10**6), st.sampled_from([(3, 5), (5, 5), (3, 3, 5)]))
    def test_the_two_phases_add_up_to_one_on_any_grid(self, seed, shape):
        array, dim = noise(shape, seed), len(shape)
        total = 0
        for reference, phi in ((1, array.mean()), (2, 1 - array.mean())):
            a2, a3 = operator_on(array, np.zeros(dim), 0, reference=reference).coefficients(3)
            total += np.trace(a3 + a2 @ a2 / phi) / (dim * (dim - 1) * phi * (1 - phi))
        assert total == pytest.approx(1)

    def test_checkerboard(self):
        found = sc.zeta(media.Voxels(np.eye(2), periodic=True))
        assert abs(found.value - 0.5) <= found.error < 1e-3

    @pytest.mark.statistical
    def test_errors_cover_coarser_grids_of_an_image(self):
        """False alarms: 1e-6. In 60 images the miss was at most 0.7 times the error."""

        def holds(random):
            image = generators.overlapping_spheres(dim=2, phi=0.4, count=15, seed=random).voxels(64)
            best = sc.zeta(image, grid=512).value
            found = {grid: sc.zeta(image, grid=grid) for grid in (32, 64, 128, 192, 256)}
            return all(abs(x.value - best) < x.error < 4.5 / grid for grid, x in found.items())

        assert_mostly(holds, misses=0.05, lead=2)

    @pytest.mark.parametrize("grid", [36, 48])
    def test_errors_cover_a_staircase_that_no_grid_resolves(self, grid):
        image = media.Lattice(dim=2, phi=0.3).voxels(48)
        for compute in (
            partial(sc.zeta, image),
            partial(sc.bloch_permittivity, image, 0, 1, 5, tolerance=0.02, return_error=True),
        ):
            found, best = compute(grid=grid), compute(grid=192)
            assert 1 < found.error / abs(found.value - best.value) < 5

    def test_flat_faces_have_no_staircase(self):
        layers = media.Voxels(np.arange(25)[:, None] < np.full(25, 7), periodic=True)
        found = sc.zeta(layers, grid=25)
        assert abs(found.value - 18 / 25) <= found.error < 1e-9

    def test_the_seam_of_a_cropped_image_counts_as_error(self):
        array = generators.overlapping_spheres(dim=2, phi=0.4, count=40, seed=0).voxels(96).array
        cut, wrapped = (media.Voxels(array[:64, :64], periodic=p) for p in (False, True))
        assert sc.zeta(cut, grid=256).error > 3 * sc.zeta(wrapped, grid=256).error


class TestGrids:
    @given(st.floats(0.002, 0.49), st.floats(0, 1), st.floats(0, 1))
    def test_a_disk_keeps_its_area(self, radius, x, y):
        area = np.pi * radius**2
        grid = sphere_grid(np.eye(2), (21, 21), np.array([[x, y]]), np.array([radius]), area, False)
        assert grid.fraction.mean() == pytest.approx(area, rel=1e-12)
        assert 0 <= grid.fraction.min() <= grid.fraction.max() <= 1
        np.testing.assert_allclose(np.trace(grid.normals), 1)

    @given(st.integers(0, 10**6), st.integers(2, 8))
    def test_coarsening_keeps_the_fraction(self, seed, size):
        array = noise((9, 12), seed)
        grid = coarse_voxel_grid(np.ones(2), array, (size, size + 1))
        assert grid.fraction.mean() == pytest.approx(array.mean(), rel=1e-12)
        np.testing.assert_allclose(np.trace(grid.normals), 1)

    def test_units_and_repetition_do_not_matter(self):
        expected = sc.n_point(SQUARE, 1.2, 4)
        tiny = sc.n_point(media.Lattice(dim=2, phi=0.25, spacing=1e-9), 1.2e9, 4)
        repeated = sc.n_point(SQUARE.packing([2, 1]), 1.2, 4)
        assert tiny.value == pytest.approx(expected.value, rel=1e-6)
        assert abs(repeated.value - expected.value) < repeated.error + expected.error


def test_shapes():
    assert sc.n_point(SQUARE, [[0.1, 0.2, 0.1]], range(2, 6), "tensor").value.shape == (
        4,
        1,
        3,
        2,
        2,
    )
    assert sc.n_point(SQUARE, 0.5, polarization="TM").value.shape == ()
    assert sc.n_point(SQUARE, []).value.shape == (0,)
    assert sc.n_point(media.Lattice(dim=2, phi=0), 1).value == 0


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sample": media.TeubnerStrey(dim=2, phi=0.2, length=1, period=5)}, TypeError, "must be"),
        ({"sample": media.Debye(dim=2, phi=0.2, length=1), "order": 4}, ValueError, "a sample"),
        ({"sample": media.Debye(dim=2, phi=0.2, length=1), "grid": 50}, ValueError, "grid"),
        ({"sample": media.Debye(dim=2, phi=0.2, length=1), "k": 1e9}, ValueError, "too large"),
        ({"order": 1}, ValueError, "order"),
        ({"order": 2.5}, (TypeError, ValueError), "order"),
        ({"order": []}, ValueError, "order"),
        ({"k": -1j}, ValueError, "Im k"),
        ({"k": 1e9}, ValueError, "too large"),
        ({"k": np.pi}, ValueError, "Bragg pole"),
        ({"reference": 3}, ValueError, "reference"),
        ({"grid": 10**5}, ValueError, "grid"),
        ({"grid": 2}, ValueError, "grid"),
        ({"polarization": "x"}, ValueError, "polarization"),
        ({"polarization": "TM", "projection": "tensor"}, ValueError, "projection"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        sc.n_point(**{"sample": SQUARE, "k": 1, **arguments})
