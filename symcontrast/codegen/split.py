"""Compute the polynomial and the closed form of a series each on the elements that use it."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from symcontrast.codegen.array_functions import horner

_BLOCK = 4096  # elements whose powers are held at a time
_SHORT = 64  # elements, below which one slow call beats a fast one for each power
_STEEPEST = 1e200  # growth of coefficients up to which a power may underflow unnoticed
_VARIABLE = re.compile(r"\b[tx]\d+\b")


@np.errstate(under="ignore")
def _polynomials(table: Any, w: Any) -> Any:
    """The values [row, element] of the polynomials in a table, highest coefficient first."""
    if w.size > _BLOCK:
        blocks = (w[start : start + _BLOCK] for start in range(0, w.size, _BLOCK))
        return np.concatenate([_polynomials(table, block) for block in blocks], axis=1)
    powers = np.empty((table.shape[1], w.size), w.dtype)
    powers[-1], power = 1.0, w
    if w.size < _SHORT:
        powers[:-1] = w
        np.multiply.accumulate(powers[::-1], out=powers[::-1])
    else:
        powers[-2] = w
        for row in powers[-3::-1]:
            power = np.multiply(power, w, row)
    if table.dtype.kind == "c":
        return table.dot(powers)
    return table.dot(powers.view(float)).view(w.dtype)


class Split:
    """Series in one array ``w``, with rising ``radii`` and a row of a ``table`` for each.

    The elements are put in an order in which those within any radius come first. A sorted grid
    has it already.
    """

    def __init__(self, w: Any, radii: Any, table: Any) -> None:
        self._shape, w = w.shape, w.ravel()
        self._order = self._places = None
        size = abs(w)
        if np.count_nonzero(size[:-1] <= size[1:]) == size.size - 1:
            self._counts = size.searchsorted(radii, "right").tolist()
        else:
            masks = [size <= radius for radius in radii]
            self._counts = list(map(np.count_nonzero, masks))
            if self._counts[-1] and self._counts[0] < size.size:
                self._order = (~reduce(np.add, [m.view(np.uint8) for m in masks])).argsort(
                    kind="stable"
                )
                self._places = np.empty_like(self._order)
                self._places[self._order] = np.arange(size.size)
        w = w[: self._counts[-1]] if self._order is None else w[self._order[: self._counts[-1]]]
        self._start, self._size = self._counts[0], size.size
        if not w.size:
            self._rows = [w.real] * len(radii)
        elif len(radii) > 1 or abs(table[0, 0]) / _STEEPEST < abs(table[0, -1]):
            self._rows = _polynomials(table, w)
        else:
            self._rows = [horner(w, 1.0, *table[0, ::-1])]

    def far(self, x: Any) -> Any:
        """The elements that some series leaves to its closed form, as a vector."""
        if x.shape != self._shape:
            x = np.broadcast_to(x, self._shape)
        x = x.ravel()
        return x[self._start :] if self._order is None else x[self._order[self._start :]]

    def values(self, row: int, far: Any) -> Any:
        """A series, given its closed form on the `far` elements."""
        count = self._counts[row]
        return self._restored(np.concatenate((self._rows[row][:count], far[count - self._start :])))

    def errors(self, row: int, near: float, far: Any) -> Any:
        """Likewise its errors, which are the same everywhere within the radius."""
        count, both = self._counts[row], np.empty(self._size)
        both[self._start :] = far
        both[:count] = near
        return self._restored(both)

    def _restored(self, x: Any) -> Any:
        x = x if self._places is None else x[self._places]
        return x if len(self._shape) == 1 else x.reshape(self._shape)


def narrowed(
    lines: Sequence[str],
    returned: str,
    splits: Sequence[str],
    arrays: Mapping[str, int],
    temporary: Callable[[], str],
) -> list[str]:
    """Equal assignments, in which whatever only feeds `Split.far` runs on the far elements alone.

    ``splits`` are the variables that hold one, and ``arrays`` gives each array input a bit.
    """
    steps, bits = _parsed(lines, returned), defaultdict(int, arrays)
    for name, _, used in steps:
        for variable in used:
            bits[name] |= bits[variable]
    for split in splits:
        inside: dict[str, _Step] = {}
        outside = {"", *splits, *_VARIABLE.findall(returned)}
        for name, text, used in reversed(steps):
            if text.startswith(f"{split}.far("):
                inside[name] = _Step(name, used[1], used[1:])
            elif name not in outside and bits[name] == bits[split] and set(splits).isdisjoint(used):
                inside[name] = _Step(name, text, used)
            else:
                outside.update(used)
        operands = {x for step in inside.values() for x in step.used if bits[x]} - set(inside)
        steps = _moved(steps, split, inside, {x: temporary() for x in sorted(operands)})
    return [f"{name} = {text}" if name else text for name, text, _ in steps]


class _Step(NamedTuple):
    """An assignment, or a call if ``name`` is empty, and the variables that it reads."""

    name: str
    text: str
    used: list[str]


def _parsed(lines: Sequence[str], returned: str) -> list[_Step]:
    """The steps, without those whose result is never read."""
    steps, needed = [], {"", *_VARIABLE.findall(returned)}
    for line in reversed(lines):
        name, _, text = line.rpartition(" = ")
        if name in needed:
            steps.append(_Step(name, text, _VARIABLE.findall(text)))
            needed.update(steps[-1].used)
    return steps[::-1]


def _moved(
    steps: list[_Step], split: str, inside: Mapping[str, _Step], picked: Mapping[str, str]
) -> list[_Step]:
    """With the steps ``inside`` after the split, reading their operands under ``picked`` names."""
    result: list[_Step] = []
    waiting: list[_Step] = []
    pending, target = dict(picked), waiting
    for step in steps:
        if step.name not in inside:
            result.append(step)
            if step.name == split:
                result += waiting
                target = result
            continue
        name, text, used = inside[step.name]
        for variable in used:
            if variable in pending:
                target.append(
                    _Step(pending.pop(variable), f"{split}.far({variable})", [split, variable])
                )
        text = _VARIABLE.sub(lambda match: picked.get(match[0], match[0]), text)
        target.append(_Step(name, text, _VARIABLE.findall(text)))
    return result
