"""The ``symcontrast`` program, which ``python -m symcontrast`` runs too."""

import gc
import sys


def launch() -> int:
    """Run the command line in a process that is its own."""
    # Collecting garbage while SymPy and SciPy load, and at exit, takes a fifth of a short run.
    gc.set_threshold(200_000)
    from symcontrast.cli import main

    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(launch())
