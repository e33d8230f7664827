"""Microstructures: models, tables and samples. ``phi`` is the volume fraction of phase 2."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
