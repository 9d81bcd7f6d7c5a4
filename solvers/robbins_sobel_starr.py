"""Robbins, Sobel and Starr (1968): the exact law of the stopping time, and the h that keeps the promise.

n* = (hσ/δ)² is the size that a known variance would need. The law of N depends on σ, δ and h through n* alone.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from .arrays import Counts, Floats
from .bechhofer import bechhofer_h, miss_probability
from .quadrature import AccuracyError, falling_root

_NEGLIGIBLE = 1e-17
_GRID_RATIO = 1.08
_LARGEST_LEAD = 14.0
_LARGEST_SEARCH = 100_000


class Schedule(NamedTuple):
    k: int
    df_per_round: int
    first: int
    step: int


@lru_cache(maxsize=1024)
def size_law(schedule: Schedule, n_star: float) -> tuple[Counts, Floats]:
    """The rounds at which the rule can stop, and their probabilities.

    Half the residual sum of squares after n rounds, in units of σ², is the arrival numbered df/2 of a unit Poisson
    process. The rule stops when that arrival comes before the time df·n/2n*. So the law of the Poisson count is carried
    from look to look, less the part that has stopped.
    """
    looks = np.arange(schedule.first, schedule.first + 2 * schedule.step + 2 * n_star + 200, schedule.step, dtype=int)
    arrivals = schedule.df_per_round * (looks - 1) // 2
    times = arrivals * looks / n_star
    possible = scipy.special.gammainc(arrivals, times) > _NEGLIGIBLE
    going, lowest, now = np.ones(1), 0, 0.0
    stops = []
    for arrival, time in zip(arrivals[possible].tolist(), times[possible].tolist(), strict=True):
        fewest, increment = _poisson(time - now)
        going = (scipy.signal.fftconvolve if len(increment) > 5000 else np.convolve)(going, increment)
        lowest, now = lowest + fewest, time
        below = max(arrival - lowest, 0)
        stops.append(going[below:].sum())
        kept = np.flatnonzero(going[:below] > _NEGLIGIBLE)
        if not len(kept):
            break
        going, lowest = going[kept[0] : kept[-1] + 1], lowest + int(kept[0])
    if abs(sum(stops) - 1) > 1e-9:
        raise AccuracyError("the law of the stopping time did not reach its accuracy at these settings")
    return looks[possible][: len(stops)].astype(int), np.array(stops)


def _poisson(mean: float) -> tuple[int, Floats]:
    """The smallest count that matters, and the probabilities from there on."""
    spread = 9 * math.sqrt(mean) + 15
    counts = np.arange(max(0, int(mean - spread)), int(mean + spread))
    log_chances = counts * math.log(mean) - scipy.special.gammaln(counts + 1)
    chances = np.exp(log_chances - log_chances.max())
    return int(counts[0]), chances / chances.sum()


@lru_cache
def _log_miss(k: int) -> Callable[[Floats], Floats]:
    leads = np.linspace(0, _LARGEST_LEAD, 701)
    return scipy.interpolate.CubicSpline(leads, np.log(miss_probability(k, leads, level=1)))


def miss_at(schedule: Schedule, h: float, n_star: float) -> float:
    """1 − β, eq. 6."""
    sizes, chances = size_law(schedule, n_star)
    leads = np.minimum(h * np.sqrt(sizes / n_star), _LARGEST_LEAD)
    return float(np.exp(_log_miss(schedule.k)(leads)) @ chances)


def lowest_probability(schedule: Schedule, h: float) -> float:
    """The lowest β over the range of n* where it can dip."""
    return 1 - _peak(lambda n_star: miss_at(schedule, h, n_star), _search_limit(schedule, h))


@lru_cache
def calibrated_h(schedule: Schedule, probability: float) -> float:
    """The smallest h ≥ h(k, P) whose β is at least P for every n*."""
    h = published = bechhofer_h(schedule.k, probability)

    def needed(n_star: float) -> float:
        return falling_root(lambda h: miss_at(schedule, h, n_star) - (1 - probability), published)

    searched = 0.0
    while (limit := _search_limit(schedule, h)) > searched:
        h, searched = max(h, _peak(needed, limit)), limit
    return h


def _search_limit(schedule: Schedule, h: float) -> float:
    limit = max(200, 3 * schedule.first, 2 * h**2)
    if limit > _LARGEST_SEARCH:
        raise AccuracyError("the search for the least favourable variance is too wide at these settings")
    return limit


def _peak(function: Callable[[float], float], limit: float) -> float:
    """The largest value for n* from 2 to `limit`. There can be several local peaks, so each is refined."""
    grid = 2 * _GRID_RATIO ** np.arange(math.ceil(math.log(limit / 2, _GRID_RATIO)) + 1)
    values = [function(float(n_star)) for n_star in grid]
    peak = max(values)
    for i in range(1, len(grid) - 1):
        if values[i - 1] < values[i] >= values[i + 1]:
            found = scipy.optimize.minimize_scalar(
                lambda n_star: -function(float(n_star)),
                bounds=(grid[i - 1], grid[i + 1]),
                method="bounded",
                options={"xatol": grid[i] * 1e-4},
            )
            peak = max(peak, -float(found.fun))
    return peak
