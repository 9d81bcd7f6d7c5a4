"""Rinott (1978)."""

from functools import lru_cache

import numpy as np
import scipy

from .arrays import Floats
from .quadrature import any_of, check_range, chi_rule, first_stage_df, solve


@lru_cache(maxsize=1024)
def rinott_h(k: int, first_stage: int, probability: float) -> float:
    """The h that solves E_Y[(E_X Φ(h/√(f/X + f/Y)))^(k−1)] = probability, with X and Y χ² on f = first_stage − 1 df."""
    check_range(k, probability)
    df = first_stage_df(first_stage)

    @lru_cache(maxsize=2)
    def grid(level: int) -> tuple[Floats, Floats]:
        s, weights = chi_rule(df, level)
        return 1 / np.sqrt(s**-2 + s[:, None] ** -2), weights

    def miss(h: float, level: int) -> float:
        scale, weights = grid(level)
        overtaken = scipy.special.ndtr(-h * scale) @ weights
        return float(any_of(k - 1, np.log1p(-overtaken)) @ weights)

    return solve(miss, probability, guess=4.0)
