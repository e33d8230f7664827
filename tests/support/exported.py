"""Run, or compile and run, a kernel's exported source."""

import re
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest


def compiled(language, source, driver, folder):
    compiler, suffix, *flags = {
        "c": ("gcc", "c", "-std=c99", "-pedantic", "-Wall", "-lm"),
        "fortran": ("gfortran", "f90", "-std=f2008"),
    }[language]
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    (folder / f"main.{suffix}").write_text(source + driver, encoding="ascii")
    command = [
        compiler,
        f"main.{suffix}",
        "-O1" if len(source) < 30_000 else "-O0",
        "-Werror",
        "-o",
        "main",
        *flags,
    ]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert built.returncode == 0, built.stderr
    printed = subprocess.run([folder / "main"], capture_output=True, text=True, timeout=60).stdout
    return np.array([float(word) for word in printed.split()]).view(complex)


def python_function(source, name="kernel"):
    assert "import symcontrast" not in source and "sympy" not in source
    namespace = {}
    exec(source, namespace)
    return namespace[name]


def run(kernel, language, points, folder, real=False, **options):
    """The entries of a kernel that returns a scalar or a matrix, at each point."""
    source = kernel.source(language, name="f", real=real, **options)
    reals = [real is True or x in (real or ()) for x in kernel.arguments]
    shape = getattr(kernel.expression, "shape", ())
    if language == "numpy":
        columns = map(np.array, zip(*points, strict=True))
        return python_function(source, "f")(*columns).reshape(len(points), -1)
    if language == "mpmath":
        values = [python_function(source, "f")(*point) for point in points]
        return np.array([[complex(z) for z in (v if shape else [v])] for v in values])
    cells = list(product(*map(range, shape)))
    if language == "c":
        kind = re.search(r"(double|double complex) (f\(|result\[)", source)[1]
        lines = ["#include <stdio.h>", "int main(void) {"]
        lines.append(f"{kind} v{''.join(f'[{n}]' for n in shape)};")
        for point in points:
            args = ", ".join(f"{z.real} + {z.imag} * I" for z in map(complex, point))
            lines.append(f"f({args}, v);" if shape else f"v = f({args});")
            for cell in cells:
                v = "v" + "".join(f"[{n}]" for n in cell)
                lines.append(f'printf("%.17g %.17g\\n", creal({v}), cimag({v}));')
        lines.append("}\n")
    else:
        kind = re.findall(r"(\w+)\(dp\).*:: result\b", source)[-1]
        lines = ["program main", "use f_module", f"{kind}(8) :: v{shape or ''}"]
        for point in points:
            args = ", &\n".join(
                f"{z.real!r}_8" if is_real else f"({z.real!r}_8, {z.imag!r}_8)"
                for z, is_real in zip(map(complex, point), reals, strict=True)
            )
            lines.append(f"call f({args}, v)" if shape else f"v = f({args})")
            for cell in cells:
                v = f"v{tuple(n + 1 for n in cell) or ''}"
                lines.append(f"print '(2es28.17e3)', cmplx({v}, kind=8)")
        lines.append("end program\n")
    return compiled(language, source, "\n".join(lines), folder).reshape(len(points), -1)
