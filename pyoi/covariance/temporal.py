"""The correlation of errors at different times.

It is a rational quadratic, which is a mixture of Gaussians and so positive definite. Like an
exponential it keeps a tail, as slow errors do. Unlike one it is smooth, so that the fast sums can
represent it by a few terms for each time scale that the data span.
"""

import numpy as np

from pyoi.base import Floats

#: In time scales. Beyond it the correlation is below 0.01.
REACH = 4.0
#: In time scales, the lag at which the correlation has fallen to 0.6.
SIZE = 2 / 3


def persistence(lag: Floats) -> Floats:
    """At lags in units of the time scale. It is 1/e at 1."""
    return np.asarray((1 + (np.exp(0.5) - 1) * lag * lag) ** -2.0)
