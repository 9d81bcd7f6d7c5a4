"""Stein's two-stage size, N = max(smallest, ⌈rate·S²⌉), which most of the procedures share."""

import math

import numpy as np
import scipy

from .arrays import Counts, Floats
from .quadrature import chi_range

_BEYOND_ANY_TRIAL = 1e12


def stein_size(variance: Floats | float, rate: Floats | float, smallest: Counts | int) -> Counts:
    with np.errstate(over="ignore"):
        wanted = np.minimum(np.multiply(variance, rate, dtype=float), _BEYOND_ANY_TRIAL)
    return np.maximum(smallest, np.ceil(wanted).astype(np.int64))


def expected_stein_size(variance: float, rate: float, smallest: int, df: int, cap: int | None = None) -> float:
    """E N = smallest + Σ P(N > n) over n ≥ smallest, where S² is variance·χ²/df."""
    scale = variance * rate
    low, high = (scale * s**2 for s in chi_range(df))
    stop = min(high, _BEYOND_ANY_TRIAL, cap or math.inf)
    start = max(smallest, math.floor(min(low, stop)))
    if stop - start < 100_000:
        return start + float(np.sum(scipy.special.chdtrc(df, df * np.arange(start, stop) / scale)))

    def beyond(size: float) -> float:
        """For a law spread so wide, the sum from `size` on is its integral and half its first term."""
        above, weighted = scipy.special.chdtrc([df, df + 2], df * size / scale)
        return float(scale * weighted - (size - 0.5) * above)

    return start + beyond(start) - beyond(stop)
