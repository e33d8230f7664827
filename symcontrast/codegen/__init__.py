"""From SymPy expressions to numeric kernels and to source code."""

from symcontrast.codegen.kernel import Kernel, generate

__all__ = ["Kernel", "generate"]
