r"""What the window of a smoothed cell takes from A_3.

In the term :math:`\phi_p \langle \delta\, h^2 \delta \rangle`, the middle point is correlated with
neither end, and lies anywhere within some wavelengths of them. Fading out each h cuts that range
off, and with it much of the loss. It is h**2 as a whole that may be faded out.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from symcontrast._base.warnings import warn
from symcontrast.integrals.cell.grid import Grid
from symcontrast.integrals.cell.window import least_width, window_patch
from symcontrast.media.statistics import Cell
from symcontrast.theory.waves.dielectric import Dielectric

_LEAST_WAVELENGTHS = 2  # across a cell; with one, the window takes a third of the loss of A_3


def lost_to_window(
    grid: Grid, wave_vector: np.ndarray, wave_number: complex, wave: Dielectric
) -> np.ndarray:
    """The tensor <delta [w h**2 - (w h)**2] delta>, with w the window."""
    (modes, once), (_, twice) = (
        window_patch(grid.cell, wave_vector, wave_number, wave, squared)
        for squared in (False, True)
    )
    held = (2 * np.abs(modes) < grid.fraction.shape).all(axis=1)
    spectrum = np.abs(fft.fftn(grid.fraction, norm="forward")[tuple(modes[held].T)]) ** 2
    return (twice - np.einsum("ijn,jkn->ikn", once, once))[..., held] @ spectrum


def warn_of_few_wavelengths(cells: Sequence[Cell], k: np.ndarray) -> None:
    """Later coefficients suffer likewise, and nothing makes up for it."""
    widths = [least_width(cell.periods) for cell in cells if 0 < cell.phi < 1]
    wavelengths = np.outer(widths, np.abs(k[k != 0])) / (2 * np.pi)
    if (wavelengths < _LEAST_WAVELENGTHS).any():
        warn(
            f"the sample is only {wavelengths.min():.2g} wavelengths wide, so that A_4 and beyond "
            "miss much of their loss to scattering; use order=3, a larger sample or "
            "coherent_permittivity"
        )
