"""Maxwell's equations solved by Meep and MPB, each in a process of its own."""

from symcontrast.fullwave.band_structure import bands
from symcontrast.fullwave.process import MeepError
from symcontrast.fullwave.simulation import simulate

__all__ = ["MeepError", "bands", "simulate"]
