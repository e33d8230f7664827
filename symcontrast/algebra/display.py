"""Expressions that print as series do on paper: in rising powers, with their signs in front.

SymPy's printers sort every sum themselves, and their only settings are global. So the outermost
node of a result gets a subclass that prints a rearranged copy, and is otherwise the plain node.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from symcontrast.algebra.simplification import at_arbitrary_values

_COMPOUND = (sp.Add, sp.Mul, sp.Pow, sp.MatPow)


def in_rising_powers(
    expression: Any, degrees: Mapping[Any, int], last: sp.Symbol | None = None
) -> Any:
    """An equal expression whose sums print by rising degree in ``str``, ``pretty`` and ``latex``.

    ``subs``, ``xreplace`` and ``evalf`` keep that order; other operations give SymPy's own.

    Args:
        expression: a scalar or a matrix expression, or an equation of two.
        degrees: the degree of each small quantity, which may be compound; -1 for a large one.
        last: a symbol to print after the other symbols of a product.

    Returns:
        What compares, hashes, pickles and generates code as ``expression`` does.

    >>> x = sp.Symbol("x")
    >>> in_rising_powers((1 - x) ** 2 / (x**2 + x - 3), {x: 1})
    -(1 - x)**2/(3 - x - x**2)
    """
    if isinstance(expression, sp.Eq):
        return sp.Eq(
            *(in_rising_powers(side, degrees, last) for side in expression.args), evaluate=False
        )
    if not isinstance(expression, _COMPOUND):
        return expression
    plain = getattr(expression, "_plain", expression)
    result = _node(_rising_class(plain.__class__), plain.args, plain)
    result._plain, result._arrangement = plain, _Arrangement(degrees, last)
    return result


def _node(kind: type, args: Any, like: Any) -> Any:
    """A node with just these arguments, past SymPy's evaluation and its cache."""
    node = sp.Basic.__new__(kind, *args)
    if not like.is_Matrix:
        node.is_commutative = like.is_commutative
    return node


class _Rising:
    """Mixed into the class of the plain node. Whatever SymPy builds from it is plain."""

    _plain: Any
    _arrangement: "_Arrangement"

    def __new__(cls, *args: Any, **options: Any) -> Any:
        return cls.__bases__[1](*args, **options)

    @classmethod
    def _from_args(cls, *args: Any, **options: Any) -> Any:
        return cls.__bases__[1]._from_args(*args, **options)  # type: ignore[attr-defined]

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return type(self._plain)

    def __eq__(self, other: object) -> Any:
        return self._plain == getattr(other, "_plain", other)

    def __hash__(self) -> int:
        return hash(self._plain)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._plain.__reduce_ex__(protocol)

    def _alike(self, result: Any) -> Any:
        return self if self == result else in_rising_powers(result, *self._arrangement)

    def subs(self, *args: Any, **options: Any) -> Any:
        return self._alike(self._plain.subs(*args, **options))

    def xreplace(self, rule: Any) -> Any:
        return self._alike(self._plain.xreplace(rule))

    def evalf(self, *args: Any, **options: Any) -> Any:
        return in_rising_powers(self._plain.evalf(*args, **options), *self._arrangement)

    def _sympystr(self, printer: Any, **options: Any) -> Any:
        shown = self._plain if printer.order else self._arrangement.shown(self._plain, {})
        return printer._print(shown, **options)

    n = evalf
    _latex = _pretty = _sympystr


class _LikePlain(type):
    """Makes a class equal to the plain one, for programs that look up ``type(expression)``."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.__bases__[1]

    def __hash__(cls) -> int:
        return hash(cls.__bases__[1])


@cache
def _rising_class(kind: type) -> type:
    return _LikePlain(kind.__name__, (_Rising, kind), {})


class _Listed:
    """Mixed into a sum that is printed in the order of its arguments."""

    args: tuple[Any, ...]

    def as_ordered_terms(self, order: Any = None, data: bool = False) -> list[Any]:
        return list(self.args)


class _ScalarSum(_Listed, sp.Add):
    pass


class _MatrixSum(_Listed, sp.MatAdd):
    pass


class _LastSymbol(sp.Symbol):
    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        major, minor, name = sp.Symbol.class_key()
        return major, minor + 1, name


class _Arrangement(NamedTuple):
    degrees: Mapping[Any, int]
    last: sp.Symbol | None

    def degree(self, node: Any) -> Any:
        """The lowest one. A symbol in an exponent counts as a small positive number."""
        if node in self.degrees:
            return self.degrees[node]
        if isinstance(node, sp.Add | sp.Mul):
            return (min if isinstance(node, sp.Add) else sum)(map(self.degree, node.args))
        if isinstance(node, sp.Pow | sp.MatPow) and (degree := self.degree(node.base)):
            return degree * sp.re(at_arbitrary_values(node.exp))
        return 0

    def shown(self, node: Any, known: dict[Any, Any]) -> Any:
        """A copy for the printer alone. ``known`` holds the parts that are done."""
        if node == self.last:
            return _LastSymbol(node.name)
        if not isinstance(node, _COMPOUND) or not node.free_symbols:
            return node
        if node not in known:
            if isinstance(node, sp.Add):
                known[node] = self._sum(node, known)
            elif node.is_Matrix:
                known[node] = _node(node.func, [self.shown(x, known) for x in node.args], node)
            else:
                known[node] = self._product(node, known)
        return known[node]

    def _sum(self, node: Any, known: dict[Any, Any]) -> Any:
        terms = [(self.degree(x), self.shown(x, known)) for x in node.as_ordered_terms()]
        terms.sort(key=lambda entry: entry[0])
        lowest = [term for degree, term in terms if degree == terms[0][0]]
        plus = (n for n, x in enumerate(lowest) if x.is_number or not x.could_extract_minus_sign())
        terms.insert(0, terms.pop(next(plus, 0)))
        return _node(
            _MatrixSum if node.is_Matrix else _ScalarSum, [term for _, term in terms], node
        )

    def _product(self, node: Any, known: dict[Any, Any]) -> Any:
        """A factor that would start with a minus sign gives that to the product."""
        number, factors = node.as_coeff_Mul()[0], []
        for factor in sp.Mul.make_args(node.as_coeff_Mul()[1]):
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            shown = self.shown(base, known)
            turned = isinstance(shown, _ScalarSum) and shown.args[0].could_extract_minus_sign()
            if turned and power.is_Integer:
                number, shown = number * sp.S.NegativeOne**power, self.shown(-base, known)
            factors.append(shown if power == 1 else _node(sp.Pow, (shown, power), factor))
        factors = factors if number == 1 else [number, *factors]
        return _node(sp.Mul, factors, node) if factors[1:] else factors[0]
