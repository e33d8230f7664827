"""What JAX source calls. Only its text is read, so symcontrast does not need JAX."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy import special

from symcontrast.codegen.export.runtime.marching import (
    LEVELS,
    NODES,
    density,
    first_state,
    pieces,
    tried,
)


def double(x: Any, real: bool) -> Any:
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError('this code needs 64 bits: jax.config.update("jax_enable_x64", True)')
    x = jnp.asarray(x)
    if real and jnp.iscomplexobj(x):
        raise TypeError("an argument that was declared real is complex")
    return x.astype(complex if jnp.iscomplexobj(x) else float)


def unsigned(x: Any) -> Any:
    """With -0 made +0, and the derivative kept."""
    return jnp.where(x == 0, x - jax.lax.stop_gradient(x), x)


def above(z: Any, kind: Any) -> Any:
    """In complex arithmetic, a number that lies above or right of any branch cut through it."""
    return z if kind is float else jax.lax.complex(unsigned(jnp.real(z)), unsigned(jnp.imag(z)))


def odd(function: Any, z: Any) -> Any:
    """An odd function, which SymPy takes from below right of 1, and from the left below -i."""
    if not jnp.iscomplexobj(z):
        return function(z)
    other = ((z.imag == 0) & (z.real > 1)) | ((z.real == 0) & (z.imag < -1))
    return jnp.where(other, -1, 1) * function(above(jnp.where(other, -z, z), complex))


def acos(z: Any) -> Any:
    if not jnp.iscomplexobj(z):
        return jnp.acos(z)
    return jnp.where((z.imag == 0) & (z.real > 1), 1j * jnp.acosh(z), jnp.acos(z))


def select(*args: Any) -> Any:
    """The value after the first condition that is 1, else the last; NaN after a NaN."""
    result = args[-1]
    for condition, choice in zip(args[-3::-2], args[-2::-2], strict=True):
        result = jnp.where(condition == 1, choice, jnp.where(condition == 0, result, jnp.nan))
    return result


def series(near: Any, far: Any, w: Any, factor: Any, *coefficients: Any) -> Any:
    """The series where ``near``, and the closed form ``far`` elsewhere."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * w + coefficient
    # At the point itself, a logarithm in a later term is harmless.
    total = jnp.where((w == 0) & jnp.isnan(total), coefficients[0], total)
    return jnp.where(near | (w == 0), total * factor, far)


def forward(function: Any, analytic: Any) -> Any:
    """A function of arrays, element by element, that is always differentiated in forward mode.

    Reverse mode would let the NaN of a branch that is not taken into the gradient. For an argument
    in which the function is ``analytic``, the derivative along the real axis is enough.
    """

    def rule(args: Any, tangents: Any) -> Any:
        moves: list[Any] = []  # an argument's number, a direction, and the shift along it
        for n, shift in enumerate(tangents):
            if isinstance(shift, jax.custom_derivatives.SymbolicZero):
                continue
            whole = analytic[n] or not jnp.iscomplexobj(shift)
            moves += [(n, 1, shift)] if whole else [(n, 1, shift.real), (n, 1j, shift.imag)]

        def with_slopes(*args: Any) -> Any:
            def moved(steps: Any) -> Any:
                shifted = list(args)
                for j, (n, direction, _) in enumerate(moves):
                    shifted[n] += direction * steps[j]
                return function(*shifted)

            along = partial(jax.jvp, moved, (jnp.zeros(len(moves)),))
            return jax.vmap(lambda row: along((row,)), out_axes=(None, 0))(jnp.eye(len(moves)))

        def change(slopes: Any) -> Any:
            total: Any = sum(slopes[j] * shift for j, (_, _, shift) in enumerate(moves))
            return total if jnp.iscomplexobj(slopes) else total.real

        values, slopes = forward(with_slopes, analytic)(*args)
        return values, jax.tree.map(change, slopes)

    wrapped = jax.custom_jvp(function)
    wrapped.defjvp(rule, symbolic_zeros=True)
    return wrapped


def evaluated(function: Any, analytic: Any, is_complex: bool, args: Any) -> Any:
    """The entries of the result, in the shape of the arguments."""
    args = jnp.broadcast_arrays(*args) if args else args
    kind = complex if is_complex or any(map(jnp.iscomplexobj, args)) else float

    def entries(*args: Any) -> Any:
        blank = jnp.zeros(args[0].shape if args else ())
        return [entry + blank for entry in function(kind, *args)]

    return forward(entries, analytic)(*args)


def marched(function: Any, *args: Any) -> Any:
    wrapped = jax.custom_jvp(partial(march, function))
    wrapped.defjvp(partial(marched_change, function))
    return wrapped(*args)


def march(function: Any, edges: Any, plan: Any, moving: Any) -> Any:
    """The integral of ``function``, the density at a span, u and ``moving``."""
    span, near, endless = plan
    kind = jax.eval_shape(function, span[None], NODES, moving).dtype

    def onward(s: Any) -> Any:
        return tried(s, lambda *at: function(*at, moving), edges, near, endless, special.erfc)

    s = first_state(span, jnp.zeros(()), jnp.zeros((), kind), LEVELS)
    return jax.lax.while_loop(lambda s: s.going, onward, s).result


def marched_change(function: Any, args: Any, tangents: Any) -> Any:
    """The change of an integral is an integral, with its own panels. The marks move along."""
    edges, plan, moving = args
    # Some of the integral itself is mixed in, since a change that is only noise cannot converge.
    size, speed = (jax.lax.stop_gradient(abs(x).max()) for x in (edges, tangents[0]))
    mixed = jnp.where(size > 0, speed / size / 16, 0)

    def changing(span: Any, u: Any, all_three: Any) -> Any:
        moving, shifts, mixed = all_three
        value, change = jax.jvp(partial(function, span, u), (moving,), (shifts,))
        return change + mixed * value

    value = marched(function, *args)
    return value, marched(changing, edges, plan, (moving, tangents[2], mixed)) - mixed * value


def quadrature(integrand: Any, limits: Any, marks: Any, scales: Any, parameters: Any) -> Any:
    """Integrals between limits that broadcast with the rest; NaN where they do not converge."""

    def function(span: Any, u: Any, moving: Any) -> Any:
        return density(integrand, span, u, *moving)

    def one(limits: Any, marks: Any, scales: Any, parameters: Any) -> Any:
        backward = limits[0] > limits[1]
        lower, upper = jnp.where(backward, jnp.array(limits[::-1]), jnp.array(limits))[:, None]
        marks, scales = jnp.array(marks), jnp.array(scales)
        edges, plan = pieces(lower, upper, marks, scales, jax.lax.stop_gradient)
        return jnp.where(backward, -1, 1) * marched(function, edges, plan, (edges, parameters))

    given = limits, marks, scales, parameters
    shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(given)))
    rows = jax.tree.map(lambda x: (x + jnp.zeros(shape)).ravel(), given)
    return jax.vmap(one)(*rows).reshape(shape)
