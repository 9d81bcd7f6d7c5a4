"""Bechhofer and Turnbull (1975): the constants for comparing k means with a known standard."""

from functools import lru_cache

import numpy as np
import scipy

from .quadrature import any_of, chi_rule, panel_rule, solve


@lru_cache(maxsize=256)
def standard_h(k: int, df: float, probability_none: float) -> float:
    """Eq. 4a."""

    def miss(h: float, level: int) -> float:
        s, weights = chi_rule(df, level)
        return float(any_of(k, scipy.special.log_ndtr(h * s)) @ weights)

    return solve(miss, probability_none, guess=2.0)


def standard_margin(k: int, df: float, h: float, probability: float, below: float, above: float, delta: float) -> float:
    """The c of eq. 4b, with δ₀ `below`, δ₁ `above` and δ₂ `delta`; at most δ₁, beyond which the proof fails."""
    span = below + above

    # The unknown is x = h·(δ₀ + δ₁)/(δ₀ + c), which has no unit and in which the probability rises.
    def miss(x: float, level: int) -> float:
        s, chances = chi_rule(df, level)
        floor = (h - x) * s
        y, weights = panel_rule(np.linspace(np.clip(floor, -9, 9), 9, 12 * 2**level + 1, axis=-1))
        overtaken = any_of(k - 1, scipy.special.log_ndtr(y + (x * delta / span * s)[:, None]))
        density = np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi)
        return float((scipy.special.ndtr(floor) + (overtaken * density * weights).sum(axis=-1)) @ chances)

    x = solve(miss, probability, guess=h + 1.5)
    return above if x <= h else h * span / x - below
