"""Results print as the paper has them, and are ordinary expressions all the same."""

import copy
import pickle

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symcontrast as sc
from symcontrast import media
from symcontrast.algebra.display import in_rising_powers
from symcontrast.symbols import beta, k, phi

x, y = sp.symbols("x y")
SERIES = sc.Expansion(3, 3)
DEBYE = media.Debye(dim=3, phi=0.5, length=1)


def test_the_main_formulas_are_in_the_papers_order():
    right = SERIES.equation.rhs
    assert str(right) == "phi*beta - A_2*beta**2 - A_3*beta**3"
    assert sp.latex(right) == r"\phi \beta - A_{2} \beta^{2} - A_{3} \beta^{3}"
    assert sp.pretty(right, use_unicode=True).splitlines()[1].strip() == "φ⋅β - A₂⋅β  - A₃⋅β"
    assert sp.latex(right) in sp.latex(SERIES)
    assert "(phi*(1 - beta*phi) - A_2*beta - A_3*beta**2)" in str(SERIES.permittivity)
    tensor = sp.latex(sc.Expansion(3, 3, tensor=True).equation.rhs)
    assert tensor == r"\phi \beta \mathbb{I} - \beta^{2} A_{2} - \beta^{3} A_{3}"
    assert str(sc.Expansion(3, 3, n_phases=3).equation.rhs) == "betabar - A_2 - A_3"
    assert str(SERIES.weak_contrast()).startswith("varepsilon_q*(1 + phi*(")


def test_a_pade_approximant_has_its_signs_in_front():
    assert str(SERIES.pade(1, 1)) == "varepsilon_q*(1 + 3*phi**2*beta/(phi - beta*(A_2 + phi**2)))"
    assert "(-" not in str(sc.Expansion(3, 4).pade(2, 2))


def test_series_in_k_start_with_their_largest_term():
    found = sc.small_k(DEBYE, 4)
    assert str(found) == "k**2/2 + I*k**3 - 2*k**4"
    assert str(found.evalf(2)) == "0.5*k**2 + I*k**3 - 2.0*k**4"
    assert str(found.subs(sp.I, y)) == "k**2/2 + k**3*y - 2*k**4"
    assert sp.sstr(found, order="lex") == "-2*k**4 + I*k**3 + k**2/2"
    assert str(sc.large_k(DEBYE, 1)) == "I*k/4 + 1/8 - I/(16*k)"


def test_other_expressions_print_as_before():
    str(sc.small_k(DEBYE, 4)), str(SERIES.permittivity)
    assert str(k**2 / 2 + sp.I * k**3 - 2 * k**4) == "-2*k**4 + I*k**3 + k**2/2"
    assert str(phi * (1 - beta * phi)) == "phi*(-beta*phi + 1)"


@pytest.mark.parametrize(
    "result",
    [SERIES.equation.rhs, SERIES.pade(2, 1), sc.Expansion(3, tensor=True).permittivity],
    ids=["sum", "product", "matrix"],
)
def test_a_result_is_the_plain_expression(result):
    plain = result.func(*result.args)
    assert type(plain) is result.func and type(plain).__module__.startswith("sympy.")
    assert {type(plain): 1}[type(result)] == 1 and type(result) in (sp.Add, sp.Mul, sp.MatMul)
    assert plain == result and result == plain and {plain: 1}[result] == 1
    assert sp.srepr(result) == sp.srepr(plain) and 2 * result == 2 * plain
    assert (result - plain).doit().expand() == (plain - plain).doit().expand()
    assert result.subs(phi, y) == plain.subs(phi, y) != plain
    assert sp.Tuple(result).subs(plain, x) == sp.Tuple(plain).subs(result, x) == (x,)
    assert b"symcontrast" not in pickle.dumps(result) and copy.deepcopy(result) == plain


EXPRESSIONS = st.recursive(
    st.sampled_from([x, y, -x, sp.S.One, sp.S(-2), sp.I, sp.log(x)]),
    lambda parts: (
        st.builds(sp.Add, parts, parts, parts)
        | st.builds(sp.Mul, parts, parts)
        | st.builds(lambda base, n: (base - 3 * x) ** n, parts, st.sampled_from([-2, -1, 3, 0.5]))
    ),
    max_leaves=12,
)


@given(EXPRESSIONS)
def test_what_is_printed_has_the_same_value(expression):
    point = {x: 0.37, y: 1.9}
    read = sp.sympify(str(in_rising_powers(expression, {x: 1}, last=x)))
    assert complex(read.subs(point)) == pytest.approx(complex(expression.subs(point)), rel=1e-12)
