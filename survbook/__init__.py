"""Survival analysis in small, censored samples."""

import lazy_loader

from survbook._moved import install as _install_old_paths

__version__ = "0.3.1"

# The names in __init__.pyi load on first use, so that importing survbook costs next to nothing.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_install_old_paths()
