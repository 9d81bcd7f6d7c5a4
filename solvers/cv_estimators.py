"""Tamhane (1978), section 3: two estimators of a normal mean θ whose standard deviation is cv·θ."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy

from .arrays import Floats

Estimator = Literal["mmss", "lmms"]


def lmms(mean: Floats, variance: Floats, n: int, cv: float) -> tuple[Floats, dict[str, Floats | float]]:
    """T⁺_LMMS from the mean and variance of n observations, and its coefficients."""
    c, d = lmms_coefficients(n, cv)
    return np.maximum(c * np.sqrt(variance) + d * mean, 0), {"c_n": c, "d_n": d}


def mmss(mean: Floats, variance: Floats, n: int, cv: float) -> tuple[Floats, dict[str, Floats | float]]:
    """T_MMSS likewise."""
    radius = np.sqrt((n - 1) * variance + n * np.square(mean, dtype=float)) / cv
    factor = mmss_factor(n, np.divide(n * mean / cv**2, radius, out=np.zeros(radius.shape), where=radius > 0))
    return radius * factor, {"factor": factor}


ESTIMATORS = {"mmss": mmss, "lmms": lmms}


def lmms_coefficients(n: int, cv: float) -> tuple[float, float]:
    """cₙ and dₙ."""
    alpha = cv**2
    a = math.sqrt((n - 1) / (2 * alpha)) / float(scipy.special.poch((n - 1) / 2, 0.5))
    b = alpha * a**2 - 1
    denominator = alpha + (alpha + n) * b
    return a * alpha / denominator, n * b / denominator


def mmss_factor(n: int, w: Floats) -> Floats:
    """Iₙ(W)/Iₙ₊₁(W), where I_m(W) = ∫₀^∞ u^m exp(−u²/2 + Wu) du."""
    return _mode_over_mean(n)(w / np.sqrt(w**2 + 4 * (n + 1))) / _mode(n, w)


@lru_cache(maxsize=64)
def _mode_over_mean(n: int) -> np.polynomial.Chebyshev:
    """Near 1 and smooth once W is mapped into (−1, 1), so a polynomial stands in for two integrals an estimate."""

    def ratio(mapped: Floats) -> Floats:
        w = mapped * np.sqrt(4 * (n + 1) / (1 - mapped**2))
        u, log_terms = _integrand(n, w)
        terms = np.exp(log_terms - log_terms.max(axis=-1, keepdims=True))
        return _mode(n, w) * terms.sum(axis=-1) / (terms * u).sum(axis=-1)

    return np.polynomial.Chebyshev.interpolate(ratio, 96).trim(1e-13)


def log_integral(m: int, w: Floats) -> Floats:
    """log I_m(W) − W²/2. W runs into the thousands for a small cv, where I_m itself overflows."""
    return np.logaddexp.reduce(_integrand(m, w)[1], axis=-1)


def _mode(m: int, w: Floats) -> Floats:
    """Where the integrand of I_m peaks on the scale of log u: the positive root of u² − Wu = m + 1."""
    larger = (np.abs(w) + np.sqrt(w**2 + 4 * (m + 1))) / 2
    return np.where(w > 0, larger, (m + 1) / larger)


def _integrand(m: int, w: Floats) -> tuple[Floats, Floats]:
    """Nodes u, and the logs of the trapezoid terms in log u of I_m(W)·exp(−W²/2)."""
    mode = _mode(m, w)[..., None]
    step = 0.3 / np.sqrt(m + 1 + mode**2)
    u = mode * np.exp(step * np.arange(-140, 33))
    return u, (m + 1) * np.log(u) - (u - w[..., None]) ** 2 / 2 + np.log(step)
