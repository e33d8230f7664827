"""B_n by counting, against sympy.series on the solved expansion. Takes two to three minutes.

Each figure is the CPU time of a fresh process, so no cache of SymPy's helps either side.
"""

import multiprocessing
import time

import sympy as sp

from symcontrast import Expansion
from symcontrast.symbols import beta, eps_q

LIMIT = 60  # seconds of CPU


def counted(n, tensor):
    return Expansion(tensor=tensor).B(n)


def expanded(n, tensor):
    series = Expansion(order=n)
    ratio = series.permittivity / eps_q
    return sp.series(ratio, beta, 0, n + 1).removeO().coeff(beta, n)


def measure(function, n, tensor, pipe):
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (LIMIT + 1, LIMIT + 1))
    start = time.process_time()
    result = function(n, tensor)
    pipe.send((time.process_time() - start, result))


def timed(function, n, tensor=False):
    """CPU seconds and the result, or None past the limit."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=measure, args=(function, n, tensor, sender))
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return None
    finally:
        process.join()


def main():
    ours = {}
    for name, n, tensor in ("scalar", 20, False), ("tensor", 10, True):
        ours[name], result = timed(counted, n, tensor)
        print(f"{name} B_{n}: {ours[name]:.3f} s, {len(result.args)} terms", flush=True)
    n = 4
    while outcome := timed(expanded, n):
        highest, (seconds, result) = n, outcome
        assert sp.expand(result - Expansion().B(n)) == 0
        print(f"sympy.series, scalar B_{n}: {seconds:.2f} s", flush=True)
        n += 1
    print(f"sympy.series does not finish B_{n} in {LIMIT} s. Its time for B_{highest} over ours:")
    print(f"  for the same B_{highest}: {seconds / timed(counted, highest)[0]:.0f}")
    print(f"  for scalar B_20: {seconds / ours['scalar']:.0f}")
    print(f"  for tensor B_10: {seconds / ours['tensor']:.0f}")


if __name__ == "__main__":
    main()
