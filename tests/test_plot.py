import sys

import matplotlib as mpl
import pytest

import symcontrast as sc


def test_the_parts_are_drawn_in_order_of_wave_number():
    upper, lower = sc.plot.permittivity([0.2, 0.1], [2 + 0.5j, 1 + 0.25j], log=True).axes
    assert upper.lines[0].get_xydata().tolist() == [[0.1, 1], [0.2, 2]]
    assert lower.lines[0].get_xydata().tolist() == [[0.1, 0.25], [0.2, 0.5]]
    assert (upper.get_xscale(), upper.get_yscale(), lower.get_yscale()) == ("log", "linear", "log")


def test_labelled_curves_with_error_bars():
    curves = {"theory": [1, 2], "run": [1 + 1j, 2 + 1j]}
    upper, lower = sc.plot.permittivity([1, 2], curves, stderr={"run": [0.5 + 0.25j] * 2}).axes
    assert [text.get_text() for text in upper.get_legend().get_texts()] == ["theory", "run"]
    assert upper.collections[0].get_segments()[0][:, 1].tolist() == [0.5, 1.5]
    assert lower.collections[0].get_segments()[0][:, 1].tolist() == [0.75, 1.25]


def test_no_global_state_changes(monkeypatch):
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    before = mpl.rcParams.copy()
    assert sc.plot.permittivity(0.1, 2)._repr_png_().startswith(b"\x89PNG")
    assert "matplotlib.pyplot" not in sys.modules
    assert dict.items(mpl.rcParams) == dict.items(before)


def test_mismatched_arguments_are_named():
    with pytest.raises(ValueError, match="eps must have one value for each k1"):
        sc.plot.permittivity([1, 2], [1, 2, 3])
    with pytest.raises(ValueError, match="stderr has the label 'b'"):
        sc.plot.permittivity([1], {"a": [1]}, stderr={"b": [1]})
