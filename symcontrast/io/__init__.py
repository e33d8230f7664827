"""Media from files, and saved samples and results."""

from symcontrast.io.optical import read_permittivity
from symcontrast.io.optical.material import read_material
from symcontrast.io.reading import read_medium
from symcontrast.io.storage import load, save
from symcontrast.predict.result import Result

__all__ = ["Result", "load", "read_material", "read_medium", "read_permittivity", "save"]
