"""What the checks ask of a user's function before they call it."""

from collections.abc import Callable
from inspect import signature
from typing import Any


def takes_dps(function: Callable[..., Any]) -> bool:
    """Whether it has a parameter named ``dps``."""
    try:
        return "dps" in signature(function).parameters
    except (TypeError, ValueError):
        return False
