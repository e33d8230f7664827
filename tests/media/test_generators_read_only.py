"""Generators where Numba can keep no cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import symcontrast as sc

OPTIONS = {"dim": 2, "phi": 0.3, "count": 12, "seed": 1}


def test_neither_the_installation_nor_the_home_need_be_writable(tmp_path):
    """Files stand where the cache folders would, since permissions do not stop root."""
    shutil.copytree(Path(sc.__file__).parent, tmp_path / "symcontrast")
    blocked = tmp_path / "symcontrast" / "media" / "generators" / "__pycache__"
    shutil.rmtree(blocked, ignore_errors=True)
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    homes["NUMBA_OPT"] = "0"  # which compiles faster
    script = (
        "import numpy, symcontrast as sc\n"
        f"numpy.save('centers', sc.media.generators.hard_spheres(**{OPTIONS}).centers)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | homes, check=True)
    expected = sc.media.generators.hard_spheres(**OPTIONS).centers
    np.testing.assert_array_equal(np.load(tmp_path / "centers.npy"), expected)
