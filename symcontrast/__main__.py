"""``python -m symcontrast`` is the ``symcontrast`` command."""

import sys

from symcontrast.cli import main

if __name__ == "__main__":
    sys.exit(main())
