"""Optimum interpolation of scattered observations. The public names are in __init__.pyi."""

from pkgutil import extend_path

import lazy_loader

# Run from a checkout, this folder hides the installed one, which holds the compiled modules.
__path__ = extend_path(__path__, __name__)

from pyoi.constants import VERSION

__version__ = VERSION

# Each name waits until it is used, since some load pandas, xarray or matplotlib.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("plot", "stochastic", "studies")]
