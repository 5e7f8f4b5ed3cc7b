"""Provably longest-lived schedules for wireless sensor networks."""

import lazy_loader

# The names in `__init__.pyi` load on first use, so that `colgen --help` imports no solver.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
