"""Copy from this package's files the definitions that a piece of Python source needs."""

import ast
import re
from functools import cache
from importlib.resources import files
from typing import Any

_MARCHING = "export/runtime/marching.py"
# For each language, its files, and how it spells the functions that those take from NumPy.
_LIBRARIES = {
    "numpy": (
        ("array_functions.py", "real_functions.py", _MARCHING, "export/runtime/on_numpy.py"),
        "np.",
    ),
    "jax": ((_MARCHING, "export/runtime/on_jax.py"), "jnp."),
    "mpmath": ((_MARCHING, "export/runtime/on_mpmath.py"), "_"),
}


def text_of(path: str) -> str:
    return files("symcontrast.codegen").joinpath(path).read_text("utf-8")


class _Unannotated(ast.NodeTransformer):
    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: Any) -> ast.Assign:
        return ast.Assign([node.target], node.value, lineno=0)


@cache
def definitions(language: str) -> dict[str, Any]:
    """The statement that binds each top-level name, without annotations."""
    paths, prefix = _LIBRARIES[language]
    text = re.sub(r"\bnp\.", prefix, "".join(map(text_of, paths)))
    found: dict[str, Any] = {}
    for node in _Unannotated().visit(ast.parse(text)).body:
        if isinstance(node, ast.FunctionDef):
            found[node.name] = node
        elif isinstance(node, ast.Assign):
            found |= dict.fromkeys(_names(node.targets[0]), node)
        elif isinstance(node, ast.Import):
            found |= {x.asname or x.name: ast.Import([x]) for x in node.names}
        elif isinstance(node, ast.ImportFrom) and "symcontrast" not in str(node.module):
            found |= {x.name: ast.ImportFrom(node.module, [x], 0) for x in node.names}
    return found


def _names(tree: Any) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def with_helpers(language: str, header: list[str], functions: list[str]) -> str:
    """A whole file: the header, the imports and definitions that are needed, and the functions."""
    known = definitions(language)
    used: set[str] = set()
    pending: list[Any] = list(map(ast.parse, functions))
    while pending:
        names = _names(pending.pop())
        pending += [known[name] for name in names - used if name in known]
        used |= names
    nodes = dict.fromkeys(node for name, node in known.items() if name in used)
    imports = [ast.unparse(x) for x in nodes if isinstance(x, ast.Import | ast.ImportFrom)]
    helpers = [ast.unparse(x) for x in nodes if not isinstance(x, ast.Import | ast.ImportFrom)]
    return "\n\n\n".join(["\n".join([*header, "", *sorted(imports)]), *helpers, *functions]) + "\n"
