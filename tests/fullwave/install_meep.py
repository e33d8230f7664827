"""For `make test`: install Meep where it is missing and apt can be used, or say that it is not."""

import os
import shutil
import subprocess
import sys

from symcontrast import fullwave, media
from symcontrast.fullwave.process import PACKAGES, VARIABLE


def fault():
    """Why Meep and MPB cannot be used, or None if they can."""
    try:
        fullwave.bands(media.Lattice(dim=2, phi=0.25), 0.1, eps2=4, resolution=8)
    except fullwave.MeepError as error:
        return str(error)
    return None


def apt():
    """The start of a command that runs apt-get as root, or None if there is no way to."""
    if not shutil.which("apt-get"):
        return None
    command = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
    if os.geteuid() == 0:
        return command
    if not shutil.which("sudo"):
        return None
    return ["sudo", *([] if sys.stdin.isatty() else ["--non-interactive"]), *command]


def main():
    reason = fault()
    if reason and not os.environ.get(VARIABLE) and (command := apt()):
        print(f"Meep is missing. Installing it now: apt-get install {PACKAGES}", flush=True)
        subprocess.run([*command, "update", "-qq"], check=False)
        subprocess.run([*command, "install", "-y", "-qq", *PACKAGES.split()], check=False)
        reason = fault()
    if reason:
        fate = "FAIL" if os.environ.get("CI") == "true" else "BE SKIPPED"
        print(f"{'*' * 79}\nTHE TESTS THAT RUN MEEP WILL {fate}.\n{reason}\n{'*' * 79}", flush=True)


if __name__ == "__main__":
    main()
