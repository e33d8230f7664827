"""Effective permittivity of composites from the nonlocal strong-contrast expansion.

The theory is that of S. Torquato and J. Kim, Phys. Rev. X 11, 021002 (2021).
"""

import lazy_loader

__version__ = "0.1.0"
# The public names are those of __init__.pyi; each loads its module when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
