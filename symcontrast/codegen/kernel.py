"""The callable that `generate` returns."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from math import prod
from numbers import Number
from typing import Any

import numpy as np
import sympy as sp
from flint import ctx
from sympy.logic.boolalg import Boolean
from sympy.matrices.expressions.matexpr import MatrixElement
from sympy.tensor.array.expressions import ArrayElement, ArraySymbol

from symcontrast._base.arguments import check_dps
from symcontrast._base.caching import cached_property
from symcontrast._base.labels import by_name, is_labelled
from symcontrast._base.warnings import warn
from symcontrast.algebra.abbreviation import spelled_out
from symcontrast.codegen.double import Double
from symcontrast.codegen.graph import Node, walk
from symcontrast.codegen.inputs import OutOfRange, as_array, unpacked, usual_doubles
from symcontrast.codegen.lowering import Lowering, NotAnArgument, is_array, is_logical, shape_of
from symcontrast.codegen.precise import Precise
from symcontrast.codegen.singularities import regularise, regularise_at_zero
from symcontrast.numerics.balls import bits_for, to_mpmath

_SYMBOLS = (sp.Symbol, sp.Idx, sp.Function, sp.Derivative, sp.MatrixSymbol, MatrixElement)
_SYMBOLS += (sp.Indexed, sp.IndexedBase, ArraySymbol, ArrayElement)  # type: ignore[assignment]
_LISTS = (tuple, list, sp.Tuple)


def _mapped(function: Callable[[Any], Any], nested: Any) -> Any:
    """The same tuples and dictionaries, with ``function`` of each leaf."""
    if isinstance(nested, _LISTS):
        return tuple(_mapped(function, x) for x in nested)
    if isinstance(nested, dict | sp.Dict):
        return {key: _mapped(function, x) for key, x in nested.items()}
    return function(nested)


def _leaves(nested: Any) -> list[Any]:
    found: list[Any] = []
    _mapped(found.append, nested)
    return found


def _checked_expression(expression: Any) -> Any:
    if isinstance(expression, sp.Sum) and isinstance(expression.function, sp.MatrixBase):
        return expression.function.applyfunc(lambda x: sp.Sum(x, *expression.limits))
    if isinstance(expression, np.ndarray):
        return sp.Array(expression.tolist())
    if isinstance(expression, sp.MatrixBase | sp.MutableDenseNDimArray):
        return expression.as_immutable()
    if isinstance(expression, Number):
        return sp.sympify(expression, strict=True)
    if not isinstance(expression, sp.Expr | Boolean) and not is_array(expression):
        raise TypeError(
            "expression must be a SymPy expression, condition or array, or a tuple of them, "
            f"not {type(expression).__name__}"
        )
    return expression


def _checked_arguments(arguments: Any, label: str = "arguments") -> tuple[Any, ...]:
    if isinstance(arguments, _SYMBOLS):
        return (arguments,)
    if isinstance(arguments, sp.MatrixBase):
        arguments = list(arguments) if 1 in arguments.shape else arguments.tolist()
    if isinstance(arguments, str | set | frozenset) or not isinstance(arguments, Iterable):
        raise TypeError(f"{label} must be a list of SymPy symbols, not {arguments!r}")
    listed = []
    for argument in arguments:
        if isinstance(argument, (*_LISTS, sp.MatrixBase, sp.NDimArray, np.ndarray)):
            argument = _checked_arguments(argument, label)
        elif not isinstance(argument, _SYMBOLS):
            raise TypeError(f"{label} must be SymPy symbols, and {argument!r} is not one")
        listed.append(argument)
    for symbol, count in Counter(_leaves(listed)).items():
        if count > 1:
            raise ValueError(f"{label} lists {symbol} twice")
    return tuple(listed)


class Kernel:
    """A numeric function generated from SymPy by `generate`.

    Call it with one value for each argument, by position or by the symbol's name.

    Args:
        expression: What to compute; see `generate`.
        arguments: The symbols that it is a function of.

    Attributes:
        expression: As it was given, with lists as tuples.
        arguments: As they were given, as a tuple.
    """

    def __init__(self, expression: Any, arguments: Sequence[Any]) -> None:
        self.expression = _mapped(_checked_expression, expression)
        self.arguments = _checked_arguments(arguments)
        self._many = isinstance(self.expression, tuple | dict)
        parts, self._symbols = _leaves(self.expression), tuple(_leaves(self.arguments))
        self._nested = any(isinstance(x, tuple) for x in self.arguments)
        self._shapes, self._logical = list(map(shape_of, parts)), list(map(is_logical, parts))
        self._argument_shapes = [shape_of(symbol) for symbol in self._symbols]
        self._takes_scalars = not (self._nested or any(self._argument_shapes))
        self._gives_one = not (self._many or self._shapes[0] or self._logical[0])
        lowering = Lowering(self._symbols, Kernel)
        self._graph, self._limits = lowering.graph, lowering.limits
        try:
            self._outputs = [node for part in parts for node in lowering.entries(spelled_out(part))]
        except NotAnArgument as error:  # perhaps from the kernel of a sum or an integral
            raise NotAnArgument(error.symbol, self._symbols) from None
        self._size = len(lowering.inputs)
        self._needs_no_checks = self._takes_scalars and not self._limits
        self._precise = Precise(self._outputs, self._size, lambda: self._regular[0])
        nodes = walk(self._outputs)
        self._rounded = any(node.op == "rounded" for node in nodes)
        self._foreign = [node.data for node in nodes if node.op == "foreign"]
        for node in nodes:
            self._foreign += node.data.kernel._foreign if node.op == "repeated" else []

    @cached_property
    def _regular(self) -> tuple[list[Node], bool]:
        return regularise(self._graph, self._outputs)

    def _without_series(self) -> "Kernel":
        """Itself, for use away from its removable singularities, whose series may take long."""
        vars(self)["_regular"] = self._outputs, False
        return self

    @cached_property
    def _double(self) -> Double:
        return Double(self._graph, self._regular[0], self._size, self._precise)

    def _along_first(self, units: Sequence[bool]) -> Double:
        """The outputs with series in the first argument alone; see `regularise_at_zero`."""
        first = self._graph.node("argument", data=0)
        outputs = regularise_at_zero(self._graph, self._outputs, first, units)
        return Double(self._graph, outputs, self._size, Precise(outputs, self._size))

    def __call__(self, /, *args: Any, dps: int | None = None, **named: Any) -> Any:
        """Evaluate the expression.

        Args:
            *args: Numbers or arrays, which broadcast. A matrix has its axes last.
            dps: Correct digits, as mpmath numbers; by default double precision.
            **named: The remaining arguments, by the names of their symbols.

        Returns:
            A scalar or an array of the broadcast shape, followed by the axes of a matrix; for
            several expressions, tuples or a dict of these.
        """
        is_plain = self._needs_no_checks and dps is None and not named and len(args) == self._size
        if is_plain and (usual := usual_doubles(args)):
            entries = self._double(*usual)
            return entries[0] if self._gives_one else self._arranged(entries, usual[1])
        args = self._positional(args, named)
        if self._takes_scalars and any(map(is_labelled, args)):
            return by_name(partial(self, dps=dps), args)
        if self._nested:
            args = tuple(unpacked(self.arguments, args))
        if dps is not None:
            dps = check_dps(dps)
            inputs, shape = self._inputs(args, exact=True)
            entries = self._to_digits(inputs, shape, dps)
        else:
            try:
                inputs, shape = self._inputs(args, exact=False)
                return self._arranged(self._double(inputs, shape), shape)
            except OutOfRange:
                inputs, shape = self._inputs(args, exact=True)
                entries = [x.astype(complex) for x in self._to_digits(inputs, shape, 17)]
                entries = [x if x.imag.any() else x.real for x in entries]
        return self._arranged(entries if shape else [x[()] for x in entries], shape)

    def _arranged(self, entries: list[Any], shape: tuple[int, ...]) -> Any:
        """One array or scalar for each output of the graph, in the form of the expression."""
        results, start = [], 0
        for matrix, logical in zip(self._shapes, self._logical, strict=True):
            stop = start + prod(matrix)
            if matrix:
                part = entries[start:stop]
                stacked = np.stack(part, -1) if shape and part else np.array(part)
                results.append(stacked.reshape(shape + matrix))
            else:
                results.append(entries[start] == 1 if logical else entries[start])
            start = stop
        remaining = iter(results)
        return _mapped(lambda _: next(remaining), self.expression) if self._many else results[0]

    def _positional(self, args: tuple[Any, ...], named: Mapping[str, Any]) -> tuple[Any, ...]:
        rest = [str(symbol) for symbol in self.arguments[len(args) :]] if named else []
        if len(args) + len(named) != len(self.arguments) or set(rest) != set(named):
            names = ", ".join(map(str, self.arguments))
            got = f"{len(args)} and the names {', '.join(named)}" if named else len(args)
            raise TypeError(f"the kernel takes the arguments ({names}), but got {got}")
        return (*args, *(named[name] for name in rest)) if named else args

    def _inputs(self, args: Sequence[Any], exact: bool) -> tuple[list[Any], tuple[int, ...]]:
        """One array or scalar for each input of the graph, and their common shape."""
        inputs = []
        for value, symbol, matrix in zip(args, self._symbols, self._argument_shapes, strict=True):
            if self._limits and symbol in self._limits:
                limit = as_array(value, symbol, exact=False)
                if not np.all(np.isfinite(limit) & (limit == np.rint(limit.real))):
                    raise ValueError(f"{symbol} ends a sum or product and must be whole: {value}")
            array = as_array(value, symbol, exact)
            if matrix and array.shape[-len(matrix) :] != matrix:
                sizes = ", ".join(map(str, matrix))
                raise ValueError(f"{symbol} must have shape (..., {sizes}), not {array.shape}")
            entries = [array[(..., *index)] for index in np.ndindex(matrix)] if matrix else [array]
            inputs += entries if exact else [x if x.ndim else x[()] for x in entries]
        shapes = {x.shape for x in inputs} - {()}
        try:
            return inputs, shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except ValueError:
            listed = ", ".join(
                f"{s}: {np.shape(x)}" for s, x in zip(self._symbols, args, strict=True)
            )
            raise ValueError(f"the shapes of the arguments do not broadcast ({listed})") from None

    def _to_digits(self, inputs: list[Any], shape: tuple[int, ...], dps: int) -> list[Any]:
        if self._rounded and self._regular[1]:
            warn(
                "the expression has a singularity that cancels only up to the rounding of its "
                "floats, which dps takes as exact; build it from Rationals or symbols instead"
            )
        entries = [np.empty(shape, object) for _ in self._outputs]
        arrays = [np.broadcast_to(x, shape) for x in inputs]
        for index in np.ndindex(shape):
            balls = self._precise.evaluate([x[index] for x in arrays], bits_for(dps + 3))
            for entry, ball in zip(entries, balls, strict=True):
                entry[index] = to_mpmath(ball, dps)
        self._warn_if_coarse()
        return entries

    def _warn_if_coarse(self) -> None:
        for function in self._foreign:
            if function.is_coarse:
                warn(
                    f"{function.name} computes in double precision, so further digits are not "
                    "reliable; implement it with mpmath"
                )

    def _balls(self, *args: Any) -> Any:
        """Evaluate at the midpoints of Arb balls, inside `working_precision` and to about that.

        Matrices, among arguments and results, are spelled out entry by entry, row after row.
        """
        values = self._precise.balls(args)
        if self._foreign and ctx.dps > 30:
            self._warn_if_coarse()
        return tuple(values) if self._many or self._shapes[0] else values[0]

    def source(
        self, language: str, *, name: str = "kernel", real: Any = False, ranges: Any = None
    ) -> str:
        """Stand-alone code for the function, with its series and its quadrature.

        The code has no ball arithmetic to fall back on. Its header states how far it is from the
        kernel over ``ranges``, and a warning shows a point where that is more than 1e-8.

        Args:
            language: "numpy", "jax", "mpmath", "c", "fortran" or "julia".
            name: of the function.
            real: the arguments that are real, or True for all. The others are complex, whatever
                their symbols assume.
            ranges: a dictionary from arguments to their (lowest, highest) values. Complex ones are
                the corners of a rectangle. The header shows the defaults for those left out.

        Returns:
            The text of one file. A function that the language lacks raises ValueError.
        """
        from symcontrast.codegen.export import source

        if isinstance(real, bool):
            real = self._symbols if real else ()
        listed = _leaves(_checked_arguments(real, "real"))
        if not isinstance(ranges, Mapping | None):
            raise TypeError(f"ranges must be a dictionary such as {{x: (0, 1)}}, not {ranges!r}")
        for label, symbols in (
            ("real", listed),
            ("ranges", _checked_arguments(ranges or (), "ranges")),
        ):
            if unknown := [symbol for symbol in symbols if symbol not in self._symbols]:
                raise ValueError(str(NotAnArgument(unknown[0], self._symbols, f"{label} lists")))
        return source(self, language, name, [x in listed for x in self._symbols], ranges or {})

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.expression, self.arguments)

    def __repr__(self) -> str:
        text = str(self.expression)
        text = text if len(text) <= 200 else text[:197] + "..."
        return f"<Kernel ({', '.join(map(str, self.arguments))}) -> {text}>"

    def _repr_latex_(self) -> str:
        arguments = ", ".join(map(sp.latex, self.arguments))
        return rf"$\displaystyle \left({arguments}\right) \mapsto {sp.latex(self.expression)}$"


def _is_unsized(symbol: Any) -> bool:
    """Whether the number of its entries is known only from its value."""
    if isinstance(symbol, sp.MatrixSymbol):
        return not all(size.is_Integer for size in symbol.shape)
    return isinstance(symbol, sp.IndexedBase | sp.DeferredVector)


class _Unsized(Kernel):
    """A kernel for each size of the arguments, generated when that size first comes."""

    def __init__(self, expression: Any, arguments: Sequence[Any]) -> None:
        self.expression = _mapped(_checked_expression, expression)
        self.arguments = _checked_arguments(arguments)
        self._sized = lru_cache(16)(self._generate)

    def _generate(self, shapes: tuple[tuple[int, ...], ...]) -> Kernel:
        parts, arguments, matrices = _leaves(self.expression), list(self.arguments), {}
        indexed = {x for part in parts for x in part.atoms(sp.Indexed)}
        for n, (symbol, shape) in enumerate(zip(self.arguments, shapes, strict=True)):
            if not _is_unsized(symbol):
                continue
            is_matrix = isinstance(symbol, sp.MatrixSymbol)
            rank = 2 if is_matrix else max((x.rank for x in indexed if x.base == symbol), default=1)
            if len(shape) < rank:
                raise ValueError(f"{symbol} must have {rank} or more axes, not the shape {shape}")
            if is_matrix:
                matrices[symbol] = arguments[n] = sp.MatrixSymbol(symbol.name, *shape[-2:])
                matrices |= {
                    a: sp.S(b) for a, b in zip(symbol.shape, shape[-2:], strict=True) if a.is_Symbol
                }
            else:
                table = np.empty(shape[:rank], object)
                for place in np.ndindex(table.shape):
                    table[place] = symbol[place if rank > 1 else place[0]]
                arguments[n] = table.tolist()
        return Kernel(_mapped(lambda part: part.xreplace(matrices), self.expression), arguments)

    def __call__(self, /, *args: Any, dps: int | None = None, **named: Any) -> Any:
        args = self._positional(args, named)
        pairs = zip(self.arguments, args, strict=True)
        shapes = tuple(np.shape(value) if _is_unsized(symbol) else () for symbol, value in pairs)
        return self._sized(shapes)(*args, dps=dps)

    def source(self, language: str, **options: Any) -> str:
        symbol = next(filter(_is_unsized, self.arguments))
        raise ValueError(f"source code needs the size of {symbol}: list its entries as arguments")


def generate(expression: Any, arguments: Sequence[Any]) -> Kernel:
    """Turn a SymPy expression, condition, matrix or array, or a tuple of them, into a function.

    The function broadcasts over NumPy arrays, takes principal branches as SymPy does, and is
    accurate at and near removable singularities. With ``dps`` it returns mpmath numbers with that
    many correct digits; a float then means the decimal that it prints as. A function that cannot
    be evaluated, or a symbol that is not among ``arguments``, raises ValueError here.

    Args:
        expression: A SymPy expression, condition, matrix or array; or tuples, lists and dicts of
            them, whose common subexpressions are computed once.
        arguments: Symbols, indexed symbols, applied functions or matrix symbols, in the order of
            the call. A nested list takes one sequence.

    Returns:
        The function, as a `Kernel`.

    >>> import sympy as sp
    >>> x = sp.Symbol("x")
    >>> f = generate((1 - sp.cos(x)) / x**2, [x])
    >>> f([0, 1e-9])
    array([0.5, 0.5])
    >>> import mpmath
    >>> mpmath.nstr(f(0.1, dps=30), 30)
    '0.499583472197423390443801219613'
    """
    arguments = _checked_arguments(arguments)
    return (_Unsized if any(map(_is_unsized, arguments)) else Kernel)(expression, arguments)
