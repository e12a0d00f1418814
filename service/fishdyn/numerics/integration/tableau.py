"""The coefficients of DOP853, Dormand and Prince's pair of order 8, and how steps are chosen."""

import numpy as np
from scipy.integrate import DOP853

SAFETY = 0.8
SMALLEST_FACTOR, LARGEST_FACTOR = 0.2, 6.0

END = 12
"""Twelve stages make the step, this is the slope at its end, and three more interpolate."""
_COUPLING = np.zeros((16, 16))
_COUPLING[:END, :END] = DOP853.A
_COUPLING[END, :END] = DOP853.B
_COUPLING[END + 1 :] = DOP853.A_EXTRA
FEEDS = _COUPLING.T.copy()
"""Row k is what stage k adds to each of the others."""
# The nonzero entries, row by row.
TERM_WEIGHTS, TERM_STAGES = _COUPLING[_COUPLING != 0], _COUPLING.nonzero()[1].astype(np.uint64)
FIRST_TERMS = np.cumsum([0, *np.count_nonzero(_COUPLING, axis=1)]).astype(np.uint64)
NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
FIFTH_ORDER_ERROR, THIRD_ORDER_ERROR, DENSE = DOP853.E5, DOP853.E3, DOP853.D
