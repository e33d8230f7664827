"""Saving and loading samples and results."""

import os
from collections.abc import Sequence

from symcontrast._base.archive import read_archive, write_archive
from symcontrast.media.samples.sample import Sample
from symcontrast.media.samples.stored import SAMPLE_KINDS, sample_from_archive, sample_to_archive
from symcontrast.predict.result import Result, result_from_archive, result_to_archive


def save(path: str | os.PathLike[str], thing: Sample | Sequence[Sample] | Result) -> None:
    """Write a sample or a result to a file, which appears whole or not at all and holds no pickle.

    Every later release reads the format's versions 1 and 2. A file is a ZIP archive, which
    ``numpy.load`` also opens. Each array is a member ``NAME.npy`` of booleans, integers, floats or
    complex numbers. The member ``symcontrast.json`` is an object with these keys:

    - ``format`` is "symcontrast".
    - ``version`` is 2 if the file holds anything that version 2 adds, and otherwise 1.
    - ``kind`` is one of the kinds below.
    - ``arrays`` lists their names: letters, digits and underscores, with ``/`` between groups.
    - ``settings`` is an object. In it a complex number is ``{"$complex": [re, im]}``, and a float
      that JSON lacks is ``{"$float": "inf"}``, "-inf" or "nan". No other key starts with ``$``.

    The kinds of version 1 are:

    - ``packing``: ``centers`` (N, d), ``radii`` (N) and ``box`` (d); the setting ``overlapping``.
    - ``voxels``: ``array``, true in phase 2, and ``spacing`` (d); the setting ``periodic``.
    - ``lattice``: ``cell`` (d, d), whose rows are the periods, ``basis`` (N, d) in fractions of
      them, and ``radii`` (N); the setting ``phi``.
    - ``ensemble``: the arrays of sample i, from 0, as ``i/NAME``; the setting ``samples``, a list
      of objects with ``kind`` and ``settings``.
    - ``result``: ``k`` (n) and ``eps`` (n, ...), and optionally ``stderr`` (as ``eps``),
      ``converged`` (n) and any ``arrays/NAME``; the user's settings.

    Each sample and ensemble also has the settings ``discrete`` (true or false if a treatment was
    chosen, and otherwise null), ``broadening`` and ``notes`` (a list of text). Version 2 adds:

    - to ``packing`` and ``lattice``, optionally ``core`` (N), and ``species`` (N), which holds
      indices from 0 into the numbers or names of the setting ``species``;
    - to ``voxels`` of more than two phases, ``phases``, numbered from 1, and their count as the
      setting ``phases``;
    - the kind ``graded``, with ``values`` and ``spacing`` (d), and the setting ``periodic``;
    - to ``voxels`` and ``graded``, optionally ``mask``. Where it is false, the other arrays mean
      nothing.

    A reader ignores keys and arrays that it does not know. A change that would alter the meaning of
    a file raises ``version``.

    Args:
        path: the exact name of the file. The usual ending is ``.npz``.
        thing: a sample, an `Ensemble`, a list of samples or a `Result`, of at most 4 GB.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path comes first and must name a file, not be a {type(path).__name__}")
    archive = result_to_archive(thing) if isinstance(thing, Result) else sample_to_archive(thing)
    write_archive(path, archive)


def load(path: str | os.PathLike[str]) -> Sample | Result:
    """Read what `save` wrote.

    Args:
        path: the file. A damaged one, or one of a newer format, is a ValueError.

    Returns:
        The sample or the `Result`, to the last bit. A list of samples comes back as an `Ensemble`.
    """
    archive, name = read_archive(path), os.fspath(path)
    if archive.kind not in (*SAMPLE_KINDS, "ensemble", "result"):
        raise ValueError(f"{name} holds a {archive.kind!r}, which is neither a sample nor a result")
    unpack = result_from_archive if archive.kind == "result" else sample_from_archive
    try:
        return unpack(archive)
    except KeyError as error:
        raise ValueError(f"{name} is damaged: its {archive.kind} lacks {error}") from None
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(f"{name} is damaged: {error}") from None
