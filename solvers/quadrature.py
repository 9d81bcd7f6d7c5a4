"""Quadrature rules, and a root finder that checks its answer on a finer rule.

Every rule takes a ``level``, and each level halves its step. Equations are written for the chance of a miss, 1 − P,
which keeps its relative precision as P nears 1. Import ``scipy`` bare: its submodules then load on first use, and
commands that solve nothing start faster.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import scipy

from .arrays import Floats

Rule = tuple[Floats, Floats]
"""Nodes and weights."""

LEVELS = 5
TAIL = 1e-20
"""The probability left outside a rule."""

SMALLEST_MISS = 1e-8
"""Below this the tails left outside a rule would count, and no finer step would reveal it."""


class AccuracyError(ArithmeticError):
    """A constant could not be computed to its stated accuracy."""


def check_range(k: int, probability: float) -> None:
    if not (k >= 2 and k % 1 == 0):
        raise ValueError(f"k must be a whole number of at least 2, not {k}")
    if not 1 / k < probability < 1:
        raise ValueError(f"the probability must lie between 1/k = {1 / k:.4g} and 1, not {probability}")


def first_stage_df(first_stage: int) -> int:
    if not (first_stage >= 2 and first_stage % 1 == 0):
        raise ValueError(f"the first stage must be a whole number of at least 2, not {first_stage}")
    return first_stage - 1


@lru_cache
def normal_rule(level: int) -> Rule:
    """For E f(Z). The trapezoid rule converges geometrically on a smooth integrand that vanishes at both ends."""
    step = 0.25 / 2**level
    nodes = np.arange(-10, 9, step)
    return nodes, step * np.exp(-(nodes**2) / 2) / math.sqrt(2 * math.pi)


def chi_range(df: float) -> tuple[float, float]:
    """The values that s = √(χ²/df) lies between."""
    half = df / 2
    low, high = scipy.special.gammaincinv(half, TAIL), scipy.special.gammainccinv(half, TAIL)
    return math.sqrt(low / half), math.sqrt(high / half)


@lru_cache(maxsize=16)
def chi_rule(df: float, level: int) -> Rule:
    """For E f(s) with s = √(χ²/df): the trapezoid rule in log s², where even one df is smooth."""
    if df > 1e12:
        return np.ones(1), np.ones(1)
    low, high = chi_range(df)
    log_square = np.arange(2 * math.log(low), 2 * math.log(high), min(0.35, 0.6 * math.sqrt(2 / df)) / 2**level)
    weights = np.exp(df / 2 * (log_square - np.expm1(log_square)))
    return np.exp(log_square / 2), weights / weights.sum()


@lru_cache
def _legendre() -> Rule:
    return np.polynomial.legendre.leggauss(8)


def panel_rule(edges: Floats) -> Rule:
    """For ∫ f(x) dx: Gauss-Legendre between successive edges, which run along the last axis."""
    nodes, weights = _legendre()
    half = np.diff(edges)[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (1 + nodes)).reshape(shape), (half * weights).reshape(shape)


def graded_rule(features: Sequence[tuple[float, float]], reach: float, level: int) -> Rule:
    """For ∫ f(x) dx over ±reach, where f changes fast only near each (centre, width): panels widen away from them."""
    step = 0.4 / 2**level
    edges = [np.array([-reach, reach])]
    for centre, width in features:
        extent = math.asinh(2 * reach / width)
        edges.append(centre + width * np.sinh(np.arange(-extent, extent, step)))
    return panel_rule(np.unique(np.clip(np.concatenate(edges), -reach, reach)))


def any_of(count: int, log_none: Floats) -> Floats:
    """The chance that at least one of `count` independent events occurs, from the log chance that one does not."""
    return -np.expm1(count * log_none)


def solve(miss: Callable[[float, int], float], probability: float, guess: float, tolerance: float = 1e-9) -> float:
    """The smallest x ≥ 0 at which ``miss(x, level)``, which falls as x grows, is at most 1 − probability."""
    if 1 - probability < SMALLEST_MISS:
        raise AccuracyError(f"the probability {probability} is too close to 1 for its constants to be accurate")

    def excess(x: float, level: int) -> float:
        return math.log(max(miss(x, level), 1e-300) / (1 - probability))

    return checked_root(excess, guess, tolerance)


def checked_root(excess: Callable[[float, int], float], guess: float, tolerance: float = 1e-9) -> float:
    """The x ≥ 0 where ``excess(x, level)`` turns negative, accepted only once the next level brackets it too."""
    for level in range(LEVELS):
        root = falling_root(lambda x, level=level: excess(x, level), guess)
        slack = tolerance * root + 1e-11
        if excess(root + slack, level + 1) <= 0 and (root <= slack or excess(root - slack, level + 1) >= 0):
            return root
        guess = root or guess
    raise AccuracyError("the quadrature did not reach its accuracy at these settings")


def falling_root(function: Callable[[float], float], guess: float) -> float:
    """The x ≥ 0 where a function turns from positive to negative; 0 if it is never positive."""
    cached = lru_cache(maxsize=None)(function)
    low, high, growth = guess / 1.25, guess * 1.25, 1.5
    while cached(high) > 0:
        low, high, growth = high, high * growth, growth * 1.5
        if high > 1e30:
            raise AccuracyError("no finite constant reaches this probability")
    while cached(low) <= 0:
        if low == 0:
            return 0.0
        low, high = (low / 2 if low > guess / 8 else 0.0), low
    return _bracketed_root(cached, low, high)


def _bracketed_root(function: Callable[[float], float], a: float, b: float) -> float:
    """Chandrupatla's method: inverse quadratic interpolation where that is safe, and otherwise bisection.

    ``scipy.optimize.brentq`` would serve, but importing it would add a quarter to the time of `advance`.
    """
    fa, fb, share = function(a), function(b), 0.5
    for _ in range(200):
        x = a + share * (b - a)
        fx = function(x)
        if (fx > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        best = a if abs(fa) < abs(fb) else b
        least = (1e-12 * abs(best) + 1e-14) / abs(b - a)
        if least > 0.5 or fa == 0:
            return best
        xi, phi, share = (a - b) / (c - b), (fa - fb) / (fc - fb), 0.5
        if phi**2 < xi and (1 - phi) ** 2 < 1 - xi:
            share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = min(max(share, least), 1 - least)
    raise AccuracyError("the search for a constant did not settle")


def converged(integral: Callable[[int], float], tolerance: float) -> float:
    """The value of ``integral(level)``, once two successive levels agree within a relative tolerance."""
    coarse = integral(0)
    for level in range(1, LEVELS):
        fine = integral(level)
        if abs(fine - coarse) <= tolerance * abs(fine) + 1e-14:
            return fine
        coarse = fine
    raise AccuracyError("the quadrature did not reach its accuracy at these settings")
