import numpy as np
import pytest
import tifffile
from PIL import Image

from symcontrast import media
from symcontrast.io import read_medium

LABELS = np.array([[0, 7, 7, 200, 0], [200, 0, 7, 0, 0]], np.uint8)
DUMP = """ITEM: TIMESTEP
0
ITEM: NUMBER OF ATOMS
3
ITEM: BOX BOUNDS pp pp pp
0 6
0 6
0 6
ITEM: ATOMS id type x y z radius
1 3 1 1 1 0.5
2 1 3 3 3 1
3 3 5 1 4 0.5
"""
TEXTS = {
    "a.dump": (DUMP, {"species": "type"}),
    "a.xyz": (
        "3\n\nSi 1 1 1\nO 3 3 3\nSi 5 1 4\n",
        {"species": 1, "box": 6, "radius": [0.5, 1, 0.5]},
    ),
    "a.csv": ("Type;x;y;z;d\n2;1;1;1;1\n0;3;3;3;2\n2;5;1;4;1\n", {"species": "type", "box": 6}),
    "named.csv": (
        "x,y,z,d,material\n1,1,1,1,void\n3,3,3,2,glass\n5,1,4,1,void\n",
        {"species": "material", "box": 6},
    ),
    "bare.txt": ("1 1 1 1 2\n3 3 3 2 1\n5 1 4 1 2\n", {"species": 5, "box": 6}),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_column_gives_the_species(name, tmp_path):
    text, options = TEXTS[name]
    (tmp_path / name).write_text(text)
    shares = 4 * np.pi / 3 / 216 * np.array([1, 0.25])
    np.testing.assert_allclose(read_medium(tmp_path / name, **options).fractions[1:], shares)
    coated = read_medium(tmp_path / name, **options, core=0.5)
    np.testing.assert_allclose(coated.fractions[1:], np.r_[shares * 7, shares] / 8)
    assert any("phases from 2 on" in note for note in coated.notes)


def test_labels_give_the_phases_of_grey_and_coloured_images(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", LABELS)
    np.save(tmp_path / "a.npy", LABELS)
    Image.fromarray(np.stack([LABELS, 0 * LABELS, 0 * LABELS], -1)).save(tmp_path / "a.png")
    colours = ["#070000", "#c80000", "#000000"]
    for name, labels in ("a.tif", [7, 200, 0]), ("a.npy", [7, 200, 0]), ("a.png", colours):
        image = read_medium(tmp_path / name, labels=labels, spacing=2)
        assert image.phase_map.tolist() == [[3, 1, 1, 2, 3], [2, 3, 1, 3, 3]]
        assert "fills 0.2" in image.notes[1] and image.box.tolist() == [4, 10]
    assert read_medium(tmp_path / "a.tif", labels=[[0, 200], 7]).phi == 0.3


def test_an_image_may_hold_the_permittivity(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.float32(LABELS / 8))
    np.save(tmp_path / "a.npy", LABELS[:, :3] + 0.5j)
    for name, values in ("a.tif", LABELS / 8), ("a.npy", LABELS[:, :3] + 0.5j):
        image = read_medium(tmp_path / name, kind="permittivity", periodic=True)
        assert isinstance(image, media.GradedImage) and np.array_equal(image.values, values)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.npy", {}, "labels lists more phases"),
        ("a.npy", {"labels": [0, 7]}, "leaves out 200"),
        ("a.npy", {"labels": [0, 7, 20]}, "label 20 is not in"),
        ("a.npy", {"labels": [0, 7, 200], "invert": True}, "do not apply"),
        ("a.npy", {"kind": "permittivity", "threshold": 1}, "threshold does not apply"),
        ("a.dump", {"labels": [1, 3]}, "not a TIFF"),
        ("a.dump", {"species": "sort"}, "species: .* has no column 'sort'"),
        ("a.dump", {"species": "x"}, "coordinate or size"),
        ("a.dump", {"species": "type", "overlapping": True}, "do not overlap"),
    ],
)
def test_what_does_not_fit_is_named(name, options, message, tmp_path):
    np.save(tmp_path / "a.npy", LABELS)
    (tmp_path / "a.dump").write_text(DUMP)
    with pytest.raises(ValueError, match=message):
        read_medium(tmp_path / name, **options)
