"""Dudewicz and Dalal (1975), and Chen and Zhang's extension: constants and weights for unequal variances."""

import math
from functools import lru_cache

import numpy as np
import scipy

from .arrays import Counts, Floats
from .quadrature import TAIL, Rule, any_of, check_range, first_stage_df, graded_rule, solve


def _student_rule(df: int, centres: list[float], level: int) -> Rule:
    """For E f(T). With 1 or 2 df the mass near each centre counts, however far out it lies."""
    x, weights = graded_rule([(centre, 1.0) for centre in centres], -float(scipy.special.stdtrit(df, TAIL)), level)
    density = scipy.special.poch(df / 2, 0.5) / math.sqrt(df * math.pi) * np.exp(-(df + 1) / 2 * np.log1p(x**2 / df))
    return x, weights * density


def _log_cdf(df: int, x: Floats) -> Floats:
    tail = np.maximum(scipy.special.stdtr(df, -np.abs(x)), 1e-300)
    return np.where(x > 0, np.log1p(-tail), np.log(tail))


@lru_cache(maxsize=1024)
def dudewicz_dalal_h(k: int, first_stage: int, probability: float) -> float:
    """The h that solves ∫ G^(k−1)(x + h) g(x) dx = probability, with G Student's on first_stage − 1 df."""
    check_range(k, probability)
    df = first_stage_df(first_stage)

    def miss(h: float, level: int) -> float:
        x, weights = _student_rule(df, [0, -h], level)
        return float(any_of(k - 1, _log_cdf(df, x + h)) @ weights)

    return solve(miss, probability, guess=3.5)


def chen_zhang_h3(k: int, first_stage: int, probability: float, lead: float) -> float:
    """The h₃ of eq. 11, with `lead` in place of h₂/(a − 1); 0 when that is enough."""
    if k == 2:
        return 0.0
    df = first_stage_df(first_stage)

    # One less (11), with t the runner-up among the rivals or the best itself: the best is lost either because a rival
    # leads everyone by c, or because none does and the best lies more than d below the second.
    def miss(h3: float, level: int) -> float:
        t, weights = _student_rule(df, [0, -lead, h3], level)
        log_below, beyond = _log_cdf(df, t), scipy.special.stdtr(df, -t - lead)
        close = scipy.special.stdtr(df, -t) - beyond
        rival_alone = (k - 1) ** 2 * np.exp((k - 2) * log_below) * beyond
        left_out = (k - 1) * (k - 2) * np.exp((k - 3) * log_below) * close * scipy.special.stdtr(df, t - h3)
        return float((rival_alone + left_out) @ weights)

    return solve(miss, probability, guess=max(lead / 1.5, 0.1), tolerance=1e-8)


def first_stage_weight(variance: Floats, z: float, first: Counts, size: Counts) -> Floats:
    """The weight w on the mean of the `first` observations of `size`, so that S²·Σa² = z². It may exceed 1.

    Where no weights reach z², because S² is zero or a cap held the size down, it gives the plain mean.
    """
    precision = np.divide(z**2, variance, out=np.zeros(variance.shape), where=variance > 0)
    radicand = 1 - size / first * (1 - (size - first) * precision)
    return first / size * (1 + np.sqrt(np.maximum(radicand, 0)))
