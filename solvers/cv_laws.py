"""The exact small-sample laws of the known-CV estimators, with θ = 1."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from .arrays import Floats
from .cv_estimators import Estimator, lmms_coefficients, log_integral, mmss_factor
from .quadrature import AccuracyError, chi_range, chi_rule, panel_rule

_NORMAL_REACH = 9.0


class Law(NamedTuple):
    """The law of log T where T > 0, and the atom F₀ at T = 0."""

    nodes: Floats
    chances: Floats
    exceeds: Callable[[Floats], Floats]
    falls_short: Callable[[Floats], Floats]
    atom: float


@lru_cache(maxsize=32)
def estimator_law(estimator: Estimator, n: int, cv: float, level: int) -> Law:
    spread = cv / math.sqrt(n * (1 + 2 * cv**2))
    # log T has a tail like the normal's on the right, and at worst like exp(z) on the left.
    x = np.linspace(-math.asinh(36 / spread), math.asinh(14), 1500 * 2**level)
    z, stretch = spread * np.sinh(x), spread * np.cosh(x)
    density, atom = (_lmms_density if estimator == "lmms" else _mmss_density)(z, n, cv, level)
    chances = density * stretch * (x[1] - x[0])
    if abs(chances.sum() + atom - 1) > 1e-3:
        raise AccuracyError("the law of the estimator did not reach its accuracy at these settings")
    scale = (1 - atom) / chances.sum()
    # Each tail is integrated from its own end, so that it keeps its relative precision.
    lower = scipy.interpolate.CubicSpline(x, scale * density * stretch).antiderivative()
    upper = scipy.interpolate.CubicSpline(-x[::-1], (scale * density * stretch)[::-1]).antiderivative()

    def place(log_t: Floats) -> Floats:
        return np.clip(np.arcsinh(log_t / spread), x[0], x[-1])

    return Law(z, scale * chances, lambda log_t: upper(-place(log_t)), lambda log_t: atom + lower(place(log_t)), atom)


def _lmms_density(z: Floats, n: int, cv: float, level: int) -> tuple[Floats, float]:
    """The derivative of (A.1), with the two factors √α that it lacks."""
    c, d = lmms_coefficients(n, cv)
    # The larger the cv, the narrower the normal part is beside the χ part, and the finer the rule for s must be.
    s, weights = chi_rule(n - 1, level + min(6, max(0, math.ceil(math.log2(2 * cv)))))
    centre, error = d + c * cv * s, d * cv / math.sqrt(n)
    t = np.exp(z)
    density = np.exp(-(((t[:, None] - centre) / error) ** 2) / 2) @ weights / (error * math.sqrt(2 * math.pi))
    return density * t, float(scipy.special.ndtr(-centre / error) @ weights)


def _mmss_density(z: Floats, n: int, cv: float, level: int) -> tuple[Floats, float]:
    """T = R·Iₙ(W)/Iₙ₊₁(W) with W = √(n/α)·cos φ, where (φ, R) has density ∝ sin^(n−2)φ·R^(n−1)·exp(−R²/2 + WR)."""
    angle, weights = panel_rule(np.linspace(*_angle_range(n, cv), 16 * 2**level + 1))
    w, log_angular = _angular_part(angle, n, cv)
    log_total = np.logaddexp.reduce(log_angular + log_integral(n - 1, w) + np.log(weights))
    log_radius = z[:, None] - np.log(mmss_factor(n, w))
    return np.exp(log_angular + n * log_radius - (np.exp(log_radius) - w) ** 2 / 2 - log_total) @ weights, 0.0


def _angular_part(angle: Floats, n: int, cv: float) -> tuple[Floats, Floats]:
    """W, and log(sin^(n−2)φ·exp(W²/2)) less a constant."""
    reach = math.sqrt(n) / cv
    return reach * np.cos(angle), (n - 2) * np.log(np.sin(angle)) - (reach * np.sin(angle)) ** 2 / 2


def _angle(mean: float, deviation: float, n: int) -> float:
    return math.atan2(deviation * math.sqrt((n - 1) / n), mean)


def _angle_range(n: int, cv: float) -> tuple[float, float]:
    error = _NORMAL_REACH * cv / math.sqrt(n)
    corners = [_angle(mean, cv * s, n) for mean in (1 - error, 1 + error) for s in chi_range(n - 1)]
    return min(corners), max(corners)


def cv_tail(mean: float, variance: float, n: int, cv: float) -> float:
    """The smaller tail probability of the W observed. W's law is free of θ, so this tests the stated cv."""
    low, high = _angle_range(n, cv)
    seen = _angle(mean, math.sqrt(variance), n)
    if not low < seen < high:
        return 0.0
    angle, weights = panel_rule(np.linspace([low, seen], [seen, high], 33, axis=-1))
    w, log_angular = _angular_part(angle, n, cv)
    log_density = log_angular + log_integral(n - 1, w)
    tails = (np.exp(log_density - log_density.max()) * weights).sum(axis=-1)
    return float(tails.min() / tails.sum())
