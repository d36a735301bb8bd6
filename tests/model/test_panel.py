"""The panel's likelihood, estimates and forecasts. Panels that are not the US sectors are SIMULATED."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import logsumexp
from statsmodels.discrete.discrete_model import NegativeBinomial, Poisson

from benchmarks.calibration.panels import PANELS
from mspllar import InputError, PanelModel
from mspllar.inference.importance import explore
from mspllar.inference.search import search_from
from mspllar.inference.target import Target
from mspllar.models.panel.likelihood import PanelLikelihood
from mspllar.models.panel.structure import PanelStructure
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import backtest
from tests.model import panel_twins as twins

# By glmmTMB 1.1.5, with a level for each sector and both risks. benchmarks/baseline/panel.R prints them.
GLMMTMB_LEVELS = [-2.532089, -1.996859, -1.392657, -0.672289, -1.405666, -1.768016, -1.992092]
GLMMTMB_RISKS, GLMMTMB_LLF = [0.692596, 0.953554, 0.707141, 0.976183], -2178.556
REGRESSIONS = {"poisson": Poisson, "negbin": NegativeBinomial}


@pytest.fixture(scope="module")
def sectors():
    return EXAMPLES["defaults"].breakdown().counts["1985":]


def random_case(seed, size, two_speeds=False, **options):
    """A small panel with gaps, a covariate and an exposure, at parameters from the prior."""
    generator = np.random.default_rng(seed)
    exposure = pd.DataFrame(generator.uniform(0.8, 1.2, (14, 3)), columns=list("ABC"))
    panel = 0 * exposure + generator.poisson(size * exposure * generator.lognormal(0, 0.1, (14, 3)))
    panel.iloc[generator.integers(14, size=3), generator.integers(3)] = np.nan
    exog = pd.DataFrame({"x": generator.normal(size=14)})
    given = PanelModel(panel, exog, exposure, **options)._likelihood
    structure = PanelStructure(given.data, replace(given.structure.options, two_speeds=two_speeds))
    row = structure.from_normals(0.5 * generator.normal(size=(1, len(structure.labels))))[0]
    return (
        PanelLikelihood(given.data, structure),
        row,
        (panel, dict(zip(structure.labels, row, strict=True)), exog, exposure),
    )


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0.5, 4, 300]),
    st.sampled_from(["poisson", "negbin"]),
    st.sampled_from([(), ("shared",), ("own",), ("shared", "own"), "two speeds"]),
    st.sampled_from([(), ("within",), ("between",), ("within", "between")]),
    st.sampled_from(["common", "own"]),
)
def test_the_filter_and_smoother_match_their_twin(seed, size, family, frailty, contagion, responses):
    risks = {"two_speeds": True} if frailty == "two speeds" else {"frailty": frailty}
    likelihood, row, case = random_case(seed, size, family=family, contagion=contagion, responses=responses, **risks)
    by_period, risk = twins.gaussian_filter(*case)
    smoothed = next(likelihood.tracks(row[None])).risks.smoothed()
    assert_allclose(next(likelihood.tracks(row[None])).loglikes, by_period, atol=0.01, rtol=1e-3)
    assert_allclose(smoothed.shared + smoothed.own, risk, atol=0.01)


def test_a_shared_risk_has_glmmtmbs_estimates(sectors):
    result = PanelModel(sectors, frailty="shared", contagion=()).fit(estimator="ml")
    assert result.llf == pytest.approx(-2327.982, abs=1)
    assert (abs(result.params.iloc[-2:] - [0.7367, 0.9515]) < 0.3 * result.bse.iloc[-2:]).all()


@pytest.mark.slow
def test_both_risks_are_near_the_exact_likelihood(sectors):
    """glmmTMB's figure is Laplace's approximation, which the twin repeats and then corrects."""
    model = PanelModel(sectors, contagion=())
    p = dict(zip(model.param_names, GLMMTMB_LEVELS + GLMMTMB_RISKS, strict=True))
    laplace, exact, _ = twins.laplace_and_exact(sectors, p, draws=6000)
    assert laplace == pytest.approx(GLMMTMB_LLF, abs=1e-3)
    assert model.loglike(p) == pytest.approx(exact, abs=1)
    result = model.fit(estimator="ml")
    assert result.converged
    assert (abs(result.params - pd.Series(p)) < 0.3 * result.bse).all()


def test_contagion_alone_has_hhh4s_likelihood(sectors):
    """hhh4 leaves out the first month."""
    counts, model = sectors.to_numpy(), PanelModel(sectors, frailty=(), contagion="within", feedback=False)

    def loss(row):
        return -stats.poisson.logpmf(counts[1:], np.exp(row[:-1]) + row[-1] * counts[:-1]).sum()

    theirs = optimize.minimize(loss, [-1.0] * 7 + [0.3], bounds=[(-5, 1)] * 7 + [(0, 1)]).x
    assert theirs[-1] == pytest.approx(0.32674, abs=1e-4)
    assert next(model._likelihood.tracks(theirs[None])).loglikes[1:].sum() == pytest.approx(-2359.465, abs=0.001)
    assert model.fit(estimator="ml").llf_obs.iloc[1:].sum() == pytest.approx(-2359.465, abs=0.01)


@pytest.mark.parametrize("family", ["poisson", "negbin"])
def test_without_risks_or_contagion_it_is_statsmodels_regression(family):
    generator = np.random.default_rng(0)
    x, sizes = generator.normal(50, 10, 80), pd.DataFrame(generator.uniform(50, 150, (80, 3)), columns=list("ABC"))
    means = sizes * np.exp(0.03 * x[:, None] + [-5, -4, -3])
    panel = (0 * sizes + generator.negative_binomial(5, 5 / (5 + means))).mask(generator.random((80, 3)) < 0.1)
    ours = PanelModel(panel, pd.DataFrame({"x": x}), sizes, family, (), ()).fit(estimator="ml")
    design, regression = np.column_stack([np.tile(np.eye(3), (80, 1)), x.repeat(3)]), REGRESSIONS[family]
    theirs = regression(panel.stack().to_numpy(), design, exposure=sizes.stack().to_numpy(), missing="drop")
    theirs = theirs.fit(method="newton", disp=False)
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-4)
    assert_allclose(ours.params, theirs.params, atol=2e-3)
    assert_allclose(ours.bse, theirs.bse, rtol=0.01)


def test_the_us_sectors_are_forecast_well_and_later_counts_change_nothing_earlier(sectors):
    result = PanelModel(sectors[:"2004"]).fit()
    longer = result.append(sectors["2005":])
    assert -longer.llf_obs["2005":].mean() < 4.75
    pd.testing.assert_series_equal(longer.llf_obs[:"2004"], result.llf_obs)


@pytest.fixture(scope="module")
def contagious():
    return PanelModel(PANELS["within"]._replace(periods=150, scale=8).panel(0)).fit(estimator="ml")


def test_forecast_means_follow_the_recursion_and_add_up(contagious):
    p, panel = contagious.params.to_dict(), contagious.counts
    ends, (added, advance) = contagious._likelihood.ends(contagious.params.to_numpy()[None]), twins.contagion(panel, p)
    for counts in panel.to_numpy():
        added = advance(added, counts)
    rho, sd = (np.array([p[f"own_{part}"]] * 7 + [p[f"shared_{part}"]]) for part in ("rho", "sd"))
    picks, expected = np.column_stack([np.eye(7), np.ones(7)]), []
    for step in range(6):
        covariance = ends.covariance[0] * np.outer(rho, rho) ** step + np.diag(sd**2 * (1 - rho ** (2 * step)))
        log_rate = twins.log_rates(panel, p)[0] + picks @ (rho**step * ends.mean[0])
        expected.append(np.exp(log_rate + np.diag(picks @ covariance @ picks.T) / 2) + added)
        added = advance(added, expected[-1])
    forecast = contagious.predictive(6)
    assert_allclose(np.transpose([forecast[name].mean for name in panel]), expected, rtol=0.02)
    assert_allclose(sum(forecast[name].paths for name in panel), forecast.paths)
    assert forecast.totals.var() > 1.2 * sum(forecast[name].totals.var() for name in panel)
    independent = forecast.without_contagion()
    assert independent.totals.mean() == pytest.approx(forecast.totals.mean(), rel=0.01)
    assert independent.totals.var() < forecast.totals.var()


def test_the_totals_next_count_has_the_mean_and_variance_of_its_simulation(contagious):
    later, paths = contagious.predict_later(contagious.counts.tail(1).to_numpy()), contagious.predictive(1).totals
    assert later.mean()[0] == pytest.approx(paths.mean(), rel=0.01)
    assert later.variance()[0] == pytest.approx(paths.var(), rel=0.05)
    assert contagious.forecast(3)["mean"].equals(contagious.predictive(3).mean)
    assert contagious.aic == pytest.approx(2 * len(contagious.params) - 2 * contagious.llf_obs.sum())


def test_a_backtest_scores_the_total_and_its_ranges_hold():
    panel = PANELS["own"]._replace(periods=300, scale=8).panel(1)
    study = backtest(PanelModel(panel, contagion=()), panel.index[150], 75, horizon=6)
    assert study.totals["observed", "The model"].sum() == panel.iloc[150:].sum(axis=None)
    assert study.table.coverage["The model"] == pytest.approx(0.9, abs=0.07)
    assert study.table.log_score["The model"] < study.table.log_score["Naive"]


def test_a_series_that_runs_away_is_held_at_a_limit():
    x = pd.DataFrame({"x": np.random.default_rng(0).normal(size=9)})
    forecast = PanelModel(TWO, x).fit().predictive(2, pd.DataFrame({"x": [80.0, 80.0]}), warn=False)
    assert forecast.runaway > 0.01
    assert "A: " in " ".join(forecast.warnings)
    assert forecast["A"].paths.max() <= 10 * max(TWO.A.max(), np.median(forecast["A"].paths)) * 1.5


def test_the_sources_add_up_to_about_the_counts(contagious):
    whole = contagious.attribution()
    assert_allclose(sum(contagious.attribution(name) for name in contagious.counts), whole)
    assert whole.sum(axis=None) == pytest.approx(contagious.counts.sum(axis=None), rel=0.02)
    assert (whole >= 0).all(axis=None)
    assert not whole.economy.any()


def test_own_responses_are_drawn_toward_the_common_one():
    generator = np.random.default_rng(0)
    x, slopes, levels = generator.normal(size=200), np.array([0.1, 0.3, 0.5, -0.6]), np.array([40, 40, 40, 0.02])
    panel = pd.DataFrame(generator.poisson(levels * np.exp(np.outer(x, slopes))), columns=list("ABCD"))
    found = PanelModel(panel, pd.DataFrame({"x": x}), frailty=(), contagion=(), responses="own").fit().params
    assert_allclose(found[["x[A]", "x[B]", "x[C]"]], slopes[:3], atol=0.04)
    assert found["x[D]"] == pytest.approx(found["x"], abs=0.1)


def test_a_true_lead_and_a_hot_series_are_named():
    generator = np.random.default_rng(0)
    counts = generator.poisson(5.0, (300, 4))
    counts[1:, 2] += generator.binomial(counts[:-1, 0], 0.8)
    counts[-8:, 3] += 12
    result = PanelModel(pd.DataFrame(counts, columns=list("ABCD")), contagion=()).fit()
    assert result.leads().query("p_value < 0.05")[["leader", "follower"]].to_numpy().tolist() == [["A", "C"]]
    assert result.latest_risk().query("hot").index.tolist() == ["D"]


def test_a_series_with_one_event_follows_nobody():
    generator = np.random.default_rng(0)
    fading = generator.poisson(30 * np.exp(-np.arange(200) / 25))
    panel = pd.DataFrame({"fading": fading, "steady": generator.poisson(50, 200), "rare": np.eye(200)[3]})
    assert PanelModel(panel, contagion=()).fit().leads().p_value.min() > 0.05


class TwoPeaks(Target):
    size, centres, masses = 12, np.outer([0.8, -1.2], np.eye(12)[0]), np.log([0.3, 0.7])

    def other_starts(self, peak):
        return [-peak, peak + 0.3]

    def loglike(self, normals):
        parts = [stats.multivariate_normal(each, 0.04).logpdf(normals) for each in self.centres]
        return np.atleast_1d(logsumexp(np.transpose(parts) + self.masses, axis=-1))


def test_the_sampler_weighs_both_peaks():
    target = TwoPeaks()
    masses = target.masses + [stats.multivariate_normal(np.zeros(12), 1.04).logpdf(each) for each in target.centres]
    peaks, generator = search_from(target, np.zeros(12)).peaks, np.random.default_rng(0)
    found = (
        explore(target, generator, peaks).refined(target, generator).refined(target, generator).draws(1600, generator)
    )
    assert len(peaks) == 2
    assert found.log_mass == pytest.approx(logsumexp(masses), abs=0.1)
    assert (found.normals[:, 0] > 0).mean() == pytest.approx(np.exp(masses[0] - logsumexp(masses)), abs=0.05)


TWO = pd.DataFrame({"A": [1, 0, 2, 3, 1, 0, 4, 2, 1], "B": [0, 1, 1, 0, 2, 5, 1, 0, 1]})


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: PanelModel(TWO[["A"]]), "For one series, use MSPLLAR"),
        (lambda: PanelModel(np.ones((9, 26))), "2 to 25 series"),
        (lambda: PanelModel(TWO.assign(B=-1)), "B: The count is -1"),
        (lambda: PanelModel(TWO.set_axis(["A", "A"], axis=1)), "Two series are named 'A'"),
        (lambda: PanelModel(TWO, exposure=TWO[["A"]] + 1), "a column for each series"),
        (lambda: PanelModel(TWO, frailty=["ar1"]), "'shared'"),
        (lambda: PanelModel(TWO, pd.DataFrame({"alpha": range(9)})), "Rename the covariate"),
        (lambda: PanelModel(np.ones((20, 25)), np.eye(20, 12), responses="own"), "limit is 300"),
        (lambda: PanelModel(TWO.head(4)), "at least 8 periods"),
        (lambda: PanelModel(TWO.assign(B=0)).fit(estimator="ml"), "'B' has no event"),
        (lambda: PanelModel(TWO, responses="own").fit(estimator="ml"), "bayes"),
        (lambda: PanelModel(TWO).fit().append(TWO[["A"]]), "same series"),
        (lambda: PanelModel(TWO).fit().predictive(2)["C"], "'A'"),
    ],
)
def test_bad_input_is_refused_with_the_cause(make, reason):
    with pytest.raises(InputError, match=reason):
        make()
