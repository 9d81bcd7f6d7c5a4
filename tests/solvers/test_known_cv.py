import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, interpolate, optimize, special, stats

from trialbook import workflow
from trialbook.solvers.cv_estimators import ESTIMATORS, lmms_coefficients, mmss, mmss_factor
from trialbook.solvers.cv_laws import cv_tail, estimator_law
from trialbook.solvers.known_cv import Problem, exact_c, exact_probability


@pytest.mark.parametrize("n", [2, 3, 20, 5000])
@pytest.mark.parametrize("w", [-4000, -9, -0.5, 0, 2, 6, 70_000])
def test_the_ratio_of_integrals_against_adaptive_quadrature(n, w):
    peak = (w + math.sqrt(w * w + 4 * n)) / 2
    width = peak / math.sqrt(n + peak**2)

    def integral(power):
        def integrand(u):
            return u**power * math.exp(n * math.log(u / peak) - (u - peak) * ((u + peak) / 2 - w))

        return integrate.quad(
            integrand, max(0, peak - 12 * width), peak + 40 * width, points=[peak], epsabs=0, epsrel=1e-11
        )[0]

    assert mmss_factor(n, np.array([float(w)]))[0] == approx(integral(0) / integral(1), rel=1e-9)


def test_data_that_contradict_the_cv_are_rewarded_and_zeros_give_zero():
    estimates, _ = mmss(np.array([-100.0, 0]), np.array([100.0, 0]), 5, 0.1)
    assert estimates == approx([8449, 0], abs=0.5)


def test_lmms_law_reference_value():
    assert 1 - estimator_law("lmms", 6, 0.5, 0).exceeds(np.zeros(1))[0] == approx(0.572, abs=5e-4)


def exceeds_by_conditioning(estimator, n, cv, t):
    """P(T > t) from X̄ and S directly. For each S, find the means at which T is at most t."""

    def given(s):
        def excess(mean):
            return ESTIMATORS[estimator](np.array([mean]), np.array([(cv * s) ** 2]), n, cv)[0][0] - t

        error = cv / math.sqrt(n)
        grid = 1 + error * np.linspace(-9, 9, 400)
        below = ESTIMATORS[estimator](grid, np.full(400, (cv * s) ** 2), n, cv)[0] <= t
        turns = [optimize.brentq(excess, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff(below))]
        pieces = np.diff(special.ndtr((np.array([-np.inf, *turns, np.inf]) - 1) / error))
        return pieces[int(below[0]) :: 2].sum() * stats.chi.pdf(s * math.sqrt(n - 1), n - 1) * math.sqrt(n - 1)

    return integrate.quad(given, 0, 1 + 9 / math.sqrt(n), epsabs=2e-7, limit=200)[0]


@pytest.mark.parametrize(
    ("estimator", "n", "cv", "t"),
    [
        ("mmss", 2, 0.001, 1.001),
        ("mmss", 3, 3, 1.5),
        ("mmss", 12, 0.5, 0.9),
        ("lmms", 2, 3, 0.4),
        ("lmms", 30, 0.001, 1.0002),
    ],
)
def test_the_exact_law_against_conditioning_on_s(estimator, n, cv, t):
    found = estimator_law(estimator, n, cv, 0).exceeds(np.log([t]))[0]
    assert found == approx(exceeds_by_conditioning(estimator, n, cv, t), abs=2e-6)


@pytest.mark.parametrize("estimator", ["mmss", "lmms"])
@pytest.mark.parametrize("largest", [True, False])
@pytest.mark.parametrize("subset", [True, False])
def test_exact_probability_against_raw_samples(estimator, largest, subset):
    """At n = 2 and cv = 1.5, where the atom at zero counts."""
    random, count, ratio = np.random.default_rng(2), 150_000, 2.5
    means = np.array([1 if subset else ratio if largest else 1 / ratio, 1, 1])[:, None, None]
    values = means * (1 + 1.5 * random.standard_normal((3, count, 2)))
    t, _ = ESTIMATORS[estimator](values.mean(axis=2), values.var(axis=2, ddof=1), 2, 1.5)
    if subset:
        correct = t[0] * ratio >= t.max(axis=0) if largest else t[0] <= ratio * t.min(axis=0)
    else:
        correct = ((1 if largest else -1) * t + 1e-12 * random.random(t.shape)).argmax(axis=0) == 0
    exact = exact_probability(Problem(3, 1.5, estimator, largest, subset), 2, ratio)
    assert exact == approx(correct.mean(), abs=4 * math.sqrt(exact * (1 - exact) / count))


@pytest.mark.parametrize(
    ("k", "n", "cv", "probability"), [(1000, 2, 0.001, 0.9999), (1000, 40, 3, 0.9999), (2, 3, 1, 0.9)]
)
def test_lmms_constant_against_adaptive_quadrature(k, n, cv, probability):
    c_n, d_n = lmms_coefficients(n, cv)
    s = np.linspace(0, 1 + 9 / math.sqrt(n), 4001)
    density, error = stats.chi.pdf(s * math.sqrt(n - 1), n - 1) * math.sqrt(n - 1), d_n * cv / math.sqrt(n)

    def over_s(function, t):
        return integrate.simpson(function((t - d_n - c_n * cv * s) / error) * density, x=s)

    def miss(c):
        def integrand(t):
            return (1 - (1 - over_s(lambda z: special.ndtr(-z), c * t)) ** (k - 1)) * over_s(stats.norm.pdf, t) / error

        atom = over_s(special.ndtr, 0)
        return (
            atom
            - atom**k
            + integrate.quad(integrand, max(0, 1 - 9 * cv), 1 + 9 * cv, points=[1 / c, 1], epsabs=1e-12)[0]
        )

    c = exact_c(Problem(k, cv, "lmms", True, True), n, probability)
    assert miss(1 + (c - 1) * (1 - 1e-5)) > 1 - probability > miss(1 + (c - 1) * (1 + 1e-5))


@pytest.mark.parametrize("estimator", ["mmss", "lmms"])
@pytest.mark.parametrize("largest", [True, False])
@pytest.mark.parametrize("n", [2, 400])
def test_with_a_tiny_cv_the_subset_constant_is_that_of_a_known_variance(estimator, largest, n):
    c = exact_c(Problem(1000, 0.001, estimator, largest, True), n, 0.9999)
    h = workflow.constants(procedure="single-stage", k=1000, probability=0.9999, sigma=1)["h"]
    assert math.log(c) == approx(h * 0.001 / n**0.5, rel=0.004 / n**0.5)


def attained_on_a_grid(k, n, cv, ratio):
    """From a fine grid in X̄ and S, with T's integrals by adaptive quadrature. It shares nothing with the solver."""

    def integral(m, w):
        return integrate.quad(lambda u: u**m * math.exp(w * u - u * u / 2), 0, 40, epsabs=0)[0]

    ws = np.linspace(-1, 1, 100) * math.sqrt(n) / cv
    factor = interpolate.CubicSpline(ws, [integral(n, w) / integral(n + 1, w) for w in ws])
    z, chi = np.linspace(-7, 7, 1200)[:, None], np.linspace(1e-3, 10, 1200)
    total = n + cv * math.sqrt(n) * z
    radius = np.sqrt(total**2 / n + (cv * chi) ** 2) / cv
    t = (radius * factor(total / cv**2 / radius)).ravel()
    chances = (stats.norm.pdf(z) * stats.chi.pdf(chi, n - 1)).ravel()[t.argsort()]
    t, chances = np.sort(t), chances / chances.sum()
    return np.interp(t * ratio, t, chances.cumsum() - chances / 2) ** (k - 1) @ chances


@pytest.mark.parametrize(
    ("settings", "size"), [({"k": 3, "ratio": 1.2, "cv": 0.5**0.5}, 15), ({"k": 10, "ratio": 1.6, "cv": 1}, 7)]
)
def test_the_published_size_misses_its_promise(settings, size):
    published = workflow.constants(procedure="known-cv", probability=0.75, as_published=True, **settings)
    assert published["size"] == size
    assert 0.75 > published["attained_probability"] == approx(attained_on_a_grid(n=size, **settings), abs=1e-6)
    exact = workflow.constants(procedure="known-cv", probability=0.75, **settings)
    assert exact["size"] == size + 1
    assert exact["attained_probability"] >= 0.75


def test_the_published_subset_misses_its_promise():
    settings = {"procedure": "known-cv-subset", "k": 5, "size": 6, "cv": 0.5, "probability": 0.9}
    published = workflow.constants(**settings, as_published=True)
    assert published == {"c": approx(1.5319, abs=5e-5), "attained_probability": approx(0.891, abs=1e-3)}
    assert workflow.constants(**settings)["c"] > published["c"]


def test_a_subset_that_no_ratio_can_keep_names_the_smallest_size():
    settings = {"procedure": "known-cv-subset", "k": 3, "cv": 0.8, "probability": 0.9999, "estimator": "lmms"}
    with pytest.raises(workflow.Refusal, match=r"smallest that would is --size \d+") as refusal:
        workflow.constants(**settings, size=2)
    size = int(str(refusal.value).split()[-1].rstrip("."))
    assert workflow.constants(**settings, size=size)["attained_probability"] == approx(0.9999)
    with pytest.raises(workflow.Refusal):
        workflow.constants(**settings, size=size - 1)


@pytest.mark.parametrize(
    ("mean", "variance", "n", "cv"), [(100, 200, 5, 0.1), (1, 0.01, 8, 0.5), (-1, 9, 3, 3), (5, 30, 20, 0.3)]
)
def test_the_tail_of_w_is_that_of_a_noncentral_t(mean, variance, n, cv):
    law, t = stats.nct(n - 1, math.sqrt(n) / cv), mean * math.sqrt(n / variance)
    assert cv_tail(mean, variance, n, cv) == approx(min(law.cdf(t), law.sf(t)), rel=1e-4, abs=1e-15)
