"""Media from files."""

from symcontrast.io.medium import read_medium

__all__ = ["read_medium"]
