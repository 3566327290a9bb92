"""A drop-in replacement for pentapy: ``import pyoi.compat.pentapy as pentapy``."""

from pyoi.compat.pentapy import tools
from pyoi.compat.pentapy.core import solve
from pyoi.compat.pentapy.tools import create_banded, create_full, diag_indices, shift_banded

#: The release of pentapy that this stands in for.
__version__ = "1.4.1"

__all__ = ["create_banded", "create_full", "diag_indices", "shift_banded", "solve", "tools"]
