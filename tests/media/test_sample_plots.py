"""The picture of a sample has, at each point, the colour of the phase that is there."""

import sys
from itertools import product

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from symcontrast import media

COLOURS = np.array(
    [mpl.colors.to_rgb(x) for x in ("0.8", "w", *mpl.color_sequences["tab10"][:4])]
)  # outside a mask, and then the phases


def phases_seen(sample, points, **options):
    canvas = FigureCanvasAgg(Figure(figsize=(5, 5)))
    axes = canvas.figure.add_axes((0, 0, 1, 1))
    assert sample.plot(axes, **options) is canvas.figure
    canvas.draw()
    x, y = axes.transData.transform(points).astype(int).T
    colours = np.asarray(canvas.buffer_rgba())[::-1][y, x, :3] / 255
    return np.abs(colours[:, None] - COLOURS).sum(axis=2).argmin(axis=1)


@pytest.mark.parametrize(("normal", "across"), [("x", 0), ("y", 1), ("z", 2)])
def test_a_section_of_coated_spheres_on_an_oblique_lattice(normal, across):
    cell = np.array([[2, 0.2, 0], [0.7, 2, 0], [0.3, -0.4, 2.2]])
    lattice = media.Lattice(
        cell=cell, basis=[[0, 0, 0], [0.5] * 3], radii=[0.8, 0.5], species=["b", "a"], core=0.6
    )
    points = np.random.default_rng(0).uniform(-0.9, 4.9, (2000, 2))
    shifts = np.array(list(product(range(-3, 5), repeat=3))) @ cell
    inside = np.insert(points, across, -0.3 if across else 1.3, axis=1)
    far = np.linalg.norm(inside[:, None, None] - lattice.centers[:, None] - shifts, axis=3).min(2)
    b, a = (far / lattice.radii).T
    expected = np.select([a < 0.6, b < 0.6, a < 1, b < 1], [4, 5, 2, 3], 1)
    clear = (np.abs(np.c_[a, b, a / 0.6, b / 0.6] - 1) > 0.08).all(axis=1)
    seen = phases_seen(lattice, points, normal=normal, position=inside[0, across])
    assert seen[clear].tolist() == expected[clear].tolist()
    assert len(set(expected)) > 2


def test_disks_continue_across_the_box():
    packing = media.Packing([[0.2, 0.2]], 1, [6, 4])
    points = [[0.3, 0.3], [5.8, 0.3], [0.3, 3.8], [5.8, 3.8], [3, 2]]
    assert phases_seen(packing, points).tolist() == [2, 2, 2, 2, 1]


@pytest.mark.parametrize("phi", [0, 1])
def test_a_pure_lattice(phi):
    assert set(phases_seen(media.Lattice(dim=3, phi=phi), [[0, 0], [0.5, 0.5]])) == {phi + 1}


def test_a_section_of_a_masked_image():
    rng = np.random.default_rng(1)
    mask = np.ones((5, 6, 7), bool)
    mask[2, 4, 1:3] = False
    array = rng.integers(1, 4, mask.shape)
    image = media.Voxels(array, [1, 2, 0.5], labels=[1, 2, 3], mask=mask)
    points = (np.indices((5, 7)).reshape(2, -1).T + 0.5) * [1, 0.5]
    seen = phases_seen(image, points, normal="y", position=8.5)
    assert seen.tolist() == (array * mask)[:, 4].ravel().tolist()


def test_labels_and_keys():
    packing = media.Packing([[1, 1, 1], [3, 3, 3.5]], 1, 6, species=["Si", "Au"])
    (axes,) = media.Ensemble([packing] * 2).plot(normal="x", unit="nm").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$y$ (nm)", "$z$ (nm)")
    assert axes.get_title() == "sample 1 of 2, section at $x$ = 3 nm"
    assert axes.get_legend().get_texts()[1].get_text() == "phase 2: species Au"


def test_a_graded_image_shows_the_part_that_varies():
    losses = np.arange(6.0).reshape(2, 3)
    (axes,) = media.GradedImage(2 + 1j * losses).plot().axes
    assert axes.images[0].get_array().T.tolist() == losses.tolist()
    assert axes.child_axes[0].get_ylabel().startswith("Im")


def test_no_global_state_changes(monkeypatch):
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    before = mpl.rcParams.copy()
    layers = media.Voxels(np.arange(15)[:, None], labels=range(15))
    assert layers.plot()._repr_png_().startswith(b"\x89PNG")
    assert "matplotlib.pyplot" not in sys.modules
    assert dict.items(mpl.rcParams) == dict.items(before)


@pytest.mark.parametrize(
    ("dim", "options", "message"),
    [
        (3, {"normal": 2}, "normal must be one of x, y, z"),
        (3, {"position": 4.5}, "position must lie from 0 to 4"),
        (2, {"position": 1}, "this sample is 2D"),
        (2, {"axes": [1, 2]}, "axes must be one Matplotlib axes"),
    ],
)
def test_bad_arguments_are_named(dim, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        media.Voxels(np.ones((4,) * dim)).plot(**options)
