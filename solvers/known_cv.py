"""Tamhane (1978): sizes and constants for selection with a known coefficient of variation."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from .cv_estimators import Estimator
from .cv_laws import estimator_law
from .quadrature import AccuracyError, any_of, converged, graded_rule, solve

_LARGEST_SIZE = 2**21


class Problem(NamedTuple):
    k: int
    cv: float
    estimator: Estimator
    largest: bool
    subset: bool


def _large_sample_miss(k: int, ratio: float, lam: float, level: int) -> float:
    """One less (4.2), or (4.7) with c for the ratio."""
    shift = (ratio - 1) * lam
    t, weights = graded_rule([(0, 1), (-shift / ratio, 1 / ratio)], 10, level)
    overtaken = any_of(k - 1, scipy.special.log_ndtr(t * ratio + shift))
    return float((overtaken * np.exp(-(t**2) / 2)) @ weights) / math.sqrt(2 * math.pi)


def large_sample_lambda(k: int, ratio: float, probability: float) -> float:
    return solve(lambda lam, level: _large_sample_miss(k, ratio, lam, level), probability, guess=3 / (ratio - 1) + 1)


def large_sample_size(lam: float, cv: float) -> int:
    return max(2, math.ceil((cv * lam) ** 2 / (1 + 2 * cv**2)))


def _lambda_of(n: int, cv: float) -> float:
    return math.sqrt(n * (1 + 2 * cv**2)) / cv


def large_sample_c(k: int, n: int, cv: float, probability: float) -> float:
    lam = _lambda_of(n, cv)
    return 1 + solve(lambda x, level: _large_sample_miss(k, 1 + x, lam, level), probability, guess=3 / lam)


def large_sample_ceiling(n: int, cv: float) -> float:
    """The probability that (4.7) tends to as c grows."""
    return float(scipy.special.ndtr(_lambda_of(n, cv)))


def _exact_miss(problem: Problem, n: int, ratio: float, level: int) -> float:
    """One less (A.3) or (A.5), or their mirror images, under the exact law."""
    law, shift = estimator_law(problem.estimator, n, problem.cv, level), math.log(ratio)
    beaten = law.exceeds(law.nodes + shift) if problem.largest else law.falls_short(law.nodes - shift)
    by_any = any_of(problem.k - 1, np.log1p(-np.clip(beaten, 0, 1 - 1e-16)))
    return float(by_any @ law.chances) + _miss_at_zero(problem, law.atom)


def _miss_at_zero(problem: Problem, atom: float) -> float:
    """The chance that the best is estimated as 0 and is lost. Ties at 0 all stay in a subset, or else are drawn."""
    k = problem.k
    if problem.largest:
        return atom - (atom**k if problem.subset else atom**k / k)
    return 0.0 if problem.subset else atom - (1 - (1 - atom) ** k) / k


def exact_probability(problem: Problem, n: int, ratio: float) -> float:
    return 1 - converged(lambda level: _exact_miss(problem, n, ratio, level), 1e-6)


def exact_size(problem: Problem, ratio: float, probability: float, guess: int) -> int:
    return smallest_size(lambda n: exact_probability(problem, n, ratio) >= probability, guess)


def exact_c(problem: Problem, n: int, probability: float) -> float:
    guess = 3 / _lambda_of(n, problem.cv)
    return 1 + solve(lambda x, level: _exact_miss(problem, n, 1 + x, level), probability, guess, tolerance=1e-6)


def exact_ceiling(problem: Problem, n: int) -> float:
    """The probability that a subset tends to as c grows. An estimate of 0 stays beyond any ratio."""
    atom = estimator_law(problem.estimator, n, problem.cv, 0).atom
    return 1 - _miss_at_zero(problem, atom) if problem.largest else atom + (1 - atom) ** problem.k


def smallest_size(enough: Callable[[int], bool], guess: int) -> int:
    """The smallest n ≥ 2 that is enough: strides that double away from the guess, then bisection."""
    low, high, stride = guess - 1, guess, 1
    while high <= _LARGEST_SIZE and not enough(high):
        low, high, stride = high, high + stride, 2 * stride
    if high > _LARGEST_SIZE:
        raise AccuracyError("the size needed is beyond any trial")
    while high <= guess and low >= 2 and enough(low):
        low, high, stride = max(1, low - stride), low, 2 * stride
    return bisect_left(range(high), True, lo=low + 1, key=enough)
