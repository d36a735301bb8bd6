import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from mspllar import MSPLLAR, InputError, Parameters
from mspllar.forecasting.losses import Severity, as_amounts
from mspllar.sections.tables import as_text, with_errors
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Lognormal, stress_test, weigh_evidence
from mspllar.studies.stress import WEIGHTED
from mspllar.text import simulated

PERIOD = {"next": pd.DataFrame(index=range(1))}
SIZES = np.repeat([1, 3, 20, 400], [700, 250, 45, 5])
TAIL = ["5%", "50%", "95%", "99%", "99.9%", "ES 95%", "ES 99%"]


def poisson(mean):
    return MSPLLAR([3, 5, 2, 4] * 6, None, 1, lags=(), feedback=False).evaluate(Parameters(d=[np.log(mean)]))


def compound_poisson(mean, chances, step=1.0, points=2**21):
    """The columns of TAIL, by the Fourier transform, for amounts with these chances of being 0, 1, 2... steps."""
    pmf = np.fft.irfft(np.exp(mean * (np.fft.rfft(chances, points) - 1)), points).clip(0)
    cdf, values = pmf.cumsum(), step * np.arange(points)
    shortfalls = [np.diff(np.maximum(cdf, level), prepend=level) @ values / (1 - level) for level in (0.95, 0.99)]
    return np.array([*values[np.searchsorted(cdf, [0.05, 0.5, 0.95, 0.99, 0.999])], *shortfalls])


def assert_within_its_errors(test, exact, step=1.0):
    figures, errors = (each("loss").loc["next", TAIL] for each in (test.table, test.errors))
    assert (abs(figures - exact) <= 4 * errors + step).all(), (figures - exact) / errors


@pytest.mark.parametrize("mean", [2, 30, 60, 1000, 100_000])
def test_listed_amounts_against_the_fourier_transform(mean):
    test = stress_test(poisson(mean), PERIOD, amount=SIZES, warn=False)
    assert_within_its_errors(test, compound_poisson(mean, np.bincount(SIZES) / len(SIZES)))
    assert test.table("loss")["mean"].item() == pytest.approx(mean * SIZES.mean())


@pytest.mark.parametrize("mean", [20, 500])
def test_lognormal_amounts_against_the_fourier_transform(mean):
    step, sizes = 0.05, stats.lognorm(np.sqrt(2 * np.log(3)), scale=4)
    chances = np.diff(sizes.cdf(step * (np.arange(2**20) + 0.5)), prepend=0)
    test = stress_test(poisson(mean), PERIOD, amount=Lognormal(mean=12, median=4), warn=False)
    assert_within_its_errors(test, compound_poisson(mean, chances, step), step)


@pytest.mark.parametrize("mean", [5, 200])
def test_a_varying_loss_rate_against_the_fourier_transform(mean):
    rate = stats.beta(0.8, 1.2)
    chances = np.diff(rate.cdf((np.arange(1001) + 0.5) / 1000), prepend=0)
    test = stress_test(poisson(mean), PERIOD, amount=1000, loss_rate=0.4, loss_rate_sd=rate.std(), warn=False)
    assert_within_its_errors(test, compound_poisson(mean, chances))


@given(st.lists(st.integers(1, 1000), min_size=2, max_size=30), st.sampled_from([0, 1, 49, 50, 51, 400, 10**7]))
def test_a_sum_has_the_mean_and_variance_of_independent_draws(amounts, count):
    losses = Severity(as_amounts(amounts), 0.5).summed(np.full(4000, float(count)), seed=1)
    mean, variance = count * np.mean(amounts) / 2, count * np.var(amounts) / 4
    assert abs(losses.mean() - mean) <= 5 * np.sqrt(variance / 4000) + 1e-9 * mean
    assert losses.var() == pytest.approx(variance, rel=0.35 if count < 49 else 0.12)


@pytest.mark.slow
def test_the_stated_errors_are_those_seen_over_seeds():
    result = MSPLLAR(EXAMPLES["defaults"].load()["1985":"2017-09"], k_regimes=1).fit(estimator="bayes")
    year, options = pd.DataFrame(index=range(12)), {"amount": Lognormal(10, 3), "probabilities": {"a": 0.7, "b": 0.3}}
    tests = [
        stress_test(result, {"a": year, "b": year}, seed=seed, loss_rate={"a": 0.4, "b": 0.7}, **options)
        for seed in range(30)
    ]
    seen = np.std([each.table("loss")[TAIL] for each in tests], axis=0, ddof=1)
    ratios = seen / np.mean([each.errors("loss")[TAIL] for each in tests], axis=0)
    assert 0.5 < ratios.min() <= ratios.max() < 1.5


def test_each_scenario_has_its_own_loss_rate():
    both = dict.fromkeys("ab", PERIOD["next"])
    test = stress_test(
        poisson(9), both, amount=SIZES, loss_rate={"a": 0.2, "b": 0.6}, probabilities={"a": 0.5, "b": 0.5}, warn=False
    )
    table = test.table("loss")
    assert_allclose(table.loc["b"], 3 * table.loc["a"])
    assert table["mean"][WEIGHTED] == pytest.approx(9 * SIZES.mean() * 0.4)
    assert test.capital_sources(measure="loss").capital.iloc[-1] == test.capital(measure="loss").capital[WEIGHTED]
    assert (
        test.capital_sources(measure="loss", scenario="a").capital.iloc[-1] == test.capital(measure="loss").capital["a"]
    )


def test_a_poisson_s_capital_is_chance_and_sizes_alone():
    sources = stress_test(poisson(400), PERIOD, amount=SIZES, warn=False).capital_sources(measure="loss")
    exact = compound_poisson(400, np.bincount(SIZES) / len(SIZES))[3] - 400 * SIZES.mean()
    assert sources.adds["chance"] == pytest.approx((stats.poisson.ppf(0.99, 400) - 400) * SIZES.mean())
    assert abs(sources.adds["economy_and_hidden_risk"]) <= 2 * SIZES.mean()
    assert (sources.adds["uncertain_estimates"], sources.adds["contagion"]) == (0, 0)
    assert sources.capital["sizes"] == pytest.approx(exact, abs=4 * sources.std_error["sizes"])


def test_uncertain_estimates_add_what_a_gamma_posterior_does():
    """Twelve counts say little of a mean, and a long horizon multiplies that."""
    counts = np.random.default_rng(0).poisson(50, 12)
    result = MSPLLAR(counts, None, 1, lags=(), feedback=False).fit(estimator="bayes")
    sources = stress_test(result, {"next": pd.DataFrame(index=range(48))}, warn=False).capital_sources()
    predictive = stats.nbinom(counts.sum(), 12 / (12 + 48))
    assert sources.capital["economy_and_hidden_risk"] == pytest.approx(sources.capital["chance"], rel=0.06)
    assert sources.capital["uncertain_estimates"] == pytest.approx(predictive.ppf(0.99) - predictive.mean(), rel=0.1)


@pytest.mark.parametrize("averaged", [False, True])
def test_known_estimates_take_out_the_spread_between_draws_under_a_hidden_risk(averaged):
    """Over a long horizon nearly all the spread is that of the level, which a short sample leaves open."""
    model = MSPLLAR(np.random.default_rng(0).poisson(50, 40), None, 1, lags=(), feedback=False, frailty="ar1")
    forecast = (weigh_evidence(model, other_priors=False) if averaged else model.fit(estimator="bayes")).predictive(
        100, paths=4000, warn=False
    )
    known, uncertain = (forecast.without_contagion(each).totals for each in (True, False))
    assert known.mean() == pytest.approx(uncertain.mean(), rel=0.005)
    assert known.mean() * 0.9 < known.var() < 0.8 * uncertain.var()


def test_the_us_sizes_make_capital_about_four_times_as_large():
    """An outside prototype found $224bn at the mean size, and $884bn with sizes drawn."""
    example = EXAMPLES["defaults"]
    result = MSPLLAR(example.load()["1985":"2017-09"], family="negbin").fit(estimator="bayes")
    test = stress_test(result, {"next": pd.DataFrame(index=range(12))}, amount=example.amounts())
    assert_allclose(test.capital_sources(measure="loss").capital[["contagion", "sizes"]], [224e3, 884e3], rtol=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"amount": [1, -2]}, "one is -2"),
        ({"amount": [1, np.nan]}, "must be known"),
        ({"amount": []}, "At least one"),
        ({"amount": [[1, 2]]}, "one column"),
        ({"amount": ["a"]}, "list of numbers"),
        ({"loss_rate": {}}, "'next' has no loss rate"),
        ({"loss_rate": {"other": 0.5}}, "Each scenario with a loss rate"),
        ({"loss_rate_sd": 0.1}, "it cannot vary"),
        ({"loss_rate": 0.9, "loss_rate_sd": 0.4}, "under 30.0%"),
    ],
)
def test_what_cannot_be_drawn_gets_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        stress_test(poisson(3), PERIOD, warn=False, **options)


def test_a_median_above_the_mean_is_refused():
    with pytest.raises(InputError, match="at least the median"):
        Lognormal(mean=2, median=3)


@pytest.mark.parametrize(
    ("number", "error", "text"),
    [
        (27394.11, 180, "27,400"),
        (65.347, 0.2, "65.3"),
        (45, 0.25, "45"),
        (0.012345, 0, "0.01235"),
        (-12.3, 40, "−10"),
        (0, 1, "0"),
    ],
)
def test_no_more_digits_than_the_error_supports(number, error, text):
    assert simulated(number, error) == text


def test_a_table_shows_its_errors_as_margins_and_keeps_them_as_numbers():
    figures = pd.DataFrame({"Mean": [9123.456], "ES 99%": [27394.11]})
    table = with_errors(figures, pd.DataFrame({"Mean": [6.0], "ES 99%": [280.0]}))
    assert as_text(table).to_dict("records") == [{"Mean": "9,120", "ES 99%": "27,400 ±2%"}]
    assert table["ES 99%, standard error"].item() == 280
