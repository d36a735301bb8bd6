"""Importance sampling and R-hat, on densities whose answers are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from mspllar import MSPLLAR
from mspllar.inference.importance import by_sampler, explore, for_other_peaks
from mspllar.inference.posterior import rank_r_hat
from mspllar.inference.target import Target


class Peaks(Target):
    """Its likelihood is a sum of Gaussians, so its mass under a Gaussian prior is a sum of Gaussian densities."""

    def __init__(self, centres, spread):
        self.centres, self.size = np.array(centres, float), len(centres[0])
        self.covariance = spread**2 * (0.3 * np.eye(self.size) + 0.7)

    def loglike(self, normals):
        logs = [stats.multivariate_normal.logpdf(normals, each, self.covariance) for each in self.centres]
        return np.atleast_1d(special.logsumexp(logs, axis=0))

    def log_mass(self, width=1.0):
        both = self.covariance + width**2 * np.eye(self.size)
        return special.logsumexp(stats.multivariate_normal.logpdf(self.centres, cov=both))


@pytest.mark.parametrize("spread", [1.0, 0.1, 1e-4])
def test_the_mass_the_draws_and_other_priors_are_right_within_the_stated_error(spread):
    target, gaps = Peaks([np.linspace(-1, 1.5, 8)], spread), []
    for seed in range(8):
        generator = np.random.default_rng(seed)
        found = explore(target, generator).refined(target, generator).refined(target, generator)
        gaps.append((found.log_mass - target.log_mass()) / found.error)
    assert found.error < 0.05
    assert np.abs(gaps).max() < 3
    covariance = np.linalg.inv(np.linalg.inv(target.covariance) + np.eye(8))
    draws, mean = (
        found.draws(2000, generator).normals,
        covariance @ np.linalg.solve(target.covariance, target.centres[0]),
    )
    assert np.abs((draws.mean(axis=0) - mean) / draws.std(axis=0)).max() < 0.15
    assert_allclose(draws.var(axis=0), covariance.diagonal(), rtol=0.2)
    for width in (2 / 3, 3 / 2):
        shift = target.log_mass(width) - target.log_mass()
        assert found.shift(target, width, generator) == pytest.approx(shift, abs=0.15)


def test_two_peaks_are_both_counted_and_the_slower_sampler_agrees():
    target, generator = Peaks([[1, 1, 0, 0], [-1, -1, 0, 0]], 0.15), np.random.default_rng(0)
    found = for_other_peaks(explore(target, generator), target, generator).refined(target, generator)
    for each in (found, by_sampler(target, generator)):
        assert each.log_mass == pytest.approx(target.log_mass(), abs=0.25)
        assert 0.3 < (each.draws(500, generator).normals[:, 0] > 0).mean() < 0.7
        assert each.shift(target, 1.5, generator) == pytest.approx(target.log_mass(1.5) - target.log_mass(), abs=0.2)


def test_r_hat_catches_a_run_that_has_collapsed_drifted_or_moved():
    runs = np.random.default_rng(0).standard_normal((4, 1000))

    def with_last(run):
        return rank_r_hat(np.append(runs[:3], run)[:, None], 4)

    assert with_last(runs[3]) < 1.01
    assert with_last(np.zeros(1000)) == pytest.approx(1.53, abs=0.02)  # Vehtari and others' statistic
    assert min(with_last(runs[3] + 1), with_last(runs[3] + np.linspace(-2, 2, 1000))) > 1.05


def test_a_bayesian_summary_leads_with_the_median_and_lends_its_evidence_to_no_other_data(defaults):
    result = MSPLLAR(defaults[:200], k_regimes=1).fit(estimator="bayes")
    heading, first = [line.split() for line in result.summary().splitlines() if "median" in line or "a[1]" in line][:2]
    assert (heading[:2], float(first[1])) == (
        ["median", "posterior"],
        pytest.approx(result.draws["a[1]"].median(), 1e-3),
    )
    assert "log evidence" in result.summary()
    for other in (result.append(defaults[200:]), result.apply(defaults[200:])):
        assert np.isnan(other.log_evidence)
        assert "log evidence" not in other.summary()
