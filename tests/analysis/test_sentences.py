"""Every branch of the computed sentences. All series but the examples are SIMULATED."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mspllar import MSPLLAR, Parameters, simulate
from mspllar.analysis.labels import Labels
from mspllar.analysis.series import CountSeries, example_series
from mspllar.sections.comparisons import regime_choice, screening_finding, selection_finding
from mspllar.sections.counts import counts_finding, family_choice, sample_finding
from mspllar.sections.diagnostics import diagnostics_finding, residuals_finding
from mspllar.sections.effects.chosen_model import (
    covariate_effect,
    decomposition_cautions,
    decomposition_finding,
    echo_findings,
    effect_difference,
    model_covariates,
)
from mspllar.sections.estimates import approximation, estimates_finding, papers_test_finding, search_health
from mspllar.sections.fit import current_regime
from mspllar.sections.lab import monte_carlo_finding
from mspllar.sections.lessons import guess_finding, histories_finding, lesson_echo, step_finding, within_chance
from mspllar.sections.restrictions import regime_test_finding
from mspllar.sections.validation import one_step_finding
from mspllar.studies.backtest import Backtest
from mspllar.studies.comparison import Comparison
from mspllar.studies.likelihood_ratios import RegimeTest
from mspllar.studies.teaching import filter_step
from mspllar.text import amount, chance
from tests.analyses import from_url
from tests.shared_files import shared_file

MONTHS = Labels("defaults", "month")
NAN = float("nan")


def stated(result, **methods):
    """The result, with some of its tables replaced."""
    copy = result.renumbered(range(1, result.k_regimes + 1))
    vars(copy).update({name: lambda *_, table=table: table for name, table in methods.items()})
    return copy


@pytest.fixture(scope="module")
def economy():
    return from_url(covariates="BAA_OFFLINE,TBILL")


@pytest.fixture(scope="module")
def empty_regime():
    return from_url(data="bank_failures", window="2014-01~2023-12").result


def test_numbers_in_sentences():
    assert [amount(1234.5, 1), amount(1.4e56), amount(-0.001, 1)] == ["1,234.5", "1.4 × 10⁵⁶", "0.0"]
    assert [*map(chance, (0.001, 0.5, 0.9493, 0.999))] == ["under 1%", "50%", "94.9%", "over 99%"]


def test_the_wald_sentence_speaks_of_b_alone(two_regimes, defaults):
    assert papers_test_finding(two_regimes) == (
        "At the 5% level the test puts b above zero in regime 2 (busier) and does not put b above zero in regime 1 "
        "(quieter)."
    )
    tests = pd.DataFrame({"p_value": NAN, "contagion": False}, [1, 2])
    assert "cannot be made, for want of a standard error, in regimes 1 and 2" in papers_test_finding(
        stated(two_regimes, contagion_test=tests)
    )
    assert papers_test_finding(MSPLLAR(defaults, k_regimes=1).fit()).endswith("puts b above zero.")
    assert "no contagion term" in papers_test_finding(MSPLLAR(defaults, lags=(), feedback=False).fit())


def effects(*rows):
    index = pd.MultiIndex.from_product([["BAA_OFFLINE", "TBILL"], [1, 2]])
    return pd.DataFrame(rows, index, ["estimate", "p_value"])


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ((-4.6, 0.01), (25.2, 0.01), "4.6% fewer defaults in regime 1 and 25% more defaults in regime 2"),
        ((1, 0.5), (5, 0.01), "; no clear effect in regime 1. That rests on Wald tests"),
        (
            (1, 0.5),
            (5, NAN),
            ": no clear effect in regime 1; no standard error, and so no test in regime 2",
        ),
    ],
)
def test_a_covariates_effect(economy, first, second, words):
    result = stated(economy.result, covariate_effects=effects(first, second, (0, 1), (0, 1)))
    assert words in covariate_effect(result, MONTHS, "BAA_OFFLINE")


def test_a_covariate_with_no_standard_error_is_not_called_idle(economy):
    def sentence(*p_values):
        table = effects(*((1, each) for each in p_values))
        return model_covariates(replace(economy, result=stated(economy.result, covariate_effects=table)))

    assert sentence(0.5, 0.5, 0.5, NAN).startswith("No clear effect: Baa corporate bond yield (offline). Not tested")
    assert "may look clear by chance" in sentence(0.01, NAN, 0.5, 0.5)
    assert "no covariates" in model_covariates(from_url(covariates="none"))


@pytest.mark.parametrize(
    ("estimate", "p_value", "words"),
    [
        (1, 0.01, "higher in regime 2 than in regime 1"),
        (-1, 0.01, "lower in"),
        (1, 0.2, "do not show"),
        (1, NAN, "cannot be tested"),
    ],
)
def test_whether_an_effect_differs(economy, estimate, p_value, words):
    table = economy.result.effect_differences().assign(estimate=estimate, p_value=p_value)
    assert words in effect_difference(stated(economy.result, effect_differences=table), "TBILL")
    assert effect_difference(economy.result.model.with_options(k_regimes=1).fit(), "TBILL") == ""


@pytest.mark.parametrize(
    ("estimate", "p_value", "words"),
    [
        (
            2.5,
            0.01,
            "about 2.5 more defaults within 24 months (95% interval −1.0 to 3.0), half of them within 7 months",
        ),
        (-0.5, 0.01, "about 0.5 fewer defaults"),
        (2.5, 0.2, "no clear effect on later defaults"),
        (2.5, NAN, "has no standard error"),
    ],
)
def test_the_echo(two_regimes, estimate, p_value, words):
    table = pd.DataFrame({"estimate": estimate, "lower": -1, "upper": 3, "p_value": p_value, "half_within": 7}, [1, 2])
    assert [words in each for each in echo_findings(stated(two_regimes, echo=table), MONTHS, 24)] == [
        True,
        True,
    ]


def test_nothing_is_said_of_an_empty_regime(empty_regime):
    assert len(echo_findings(empty_regime, MONTHS, 24)) == 1
    assert "hardly ever holds" in estimates_finding(empty_regime, MONTHS)
    lasting = empty_regime.model.evaluate(Parameters([-1, 5], gamma=[[1 - 1e-6, 1e-6], [0.5, 0.5]]))
    assert "is not seen to end" in estimates_finding(lasting, MONTHS)


@pytest.mark.parametrize(
    ("b", "beta", "options", "words"),
    [
        (0.1, -0.5, {}, "the covariates move the expected count more than past defaults do"),
        (0.7, 0.08, {}, "past defaults move the expected count more than the covariates do"),
        (0.0, 0.0, {}, "cannot tell whether"),
        (0.0, 0.5, {"lags": ()}, "past defaults do not enter"),
    ],
)
def test_the_split_names_the_true_driver_wherever_the_covariates_origin_is(b, beta, options, words):
    x = np.random.default_rng(0).normal(size=600)
    counts = simulate(Parameters(d=[0.5], b=[b], beta=[[beta]]), 600, x, seed=0)["count"]
    fits = (MSPLLAR(counts, each, 1, feedback=False, **options).fit() for each in (x, x + 5))
    one, shifted = (decomposition_finding(fit, MONTHS) for fit in fits)
    assert words in one
    assert one == shifted


def test_the_split_without_covariates_and_its_cautions(two_regimes, defaults):
    hidden, plain = MSPLLAR(defaults, lags=(), feedback=False).fit(), MSPLLAR(defaults, k_regimes=1).fit()
    assert "no covariate to compare" in decomposition_finding(from_url(covariates="none", trend="1").result, MONTHS)
    assert "nothing to split" in decomposition_finding(hidden, MONTHS)
    assert decomposition_cautions(hidden) == decomposition_cautions(plain) == ""
    parts = pd.DataFrame({"level": [0, 4], "systematic": [0, 1], "contagion": [0, -4], "total": [0, 1]})
    assert "Read the sizes with care" in decomposition_cautions(stated(two_regimes, decompose=parts))


def test_the_current_regime_and_the_regimes(two_regimes, defaults):
    assert "the likeliest is regime 1 (quieter) with probability 83%" in current_regime(two_regimes)
    in_the_crisis = two_regimes.apply(defaults[:"2009-03"])
    assert "In 2009-03 the model puts the series in regime 2" in current_regime(in_the_crisis)
    twins = MSPLLAR(defaults).evaluate(Parameters([1, 1], gamma=[[0.9, 0.1], [0.1, 0.9]]))
    assert "cannot tell which regime held in 2017-09" in current_regime(twins)
    assert estimates_finding(twins, MONTHS) == (
        "In this model regime 1 averages 2.7 defaults a month and lasts about 10 months; regime 2 averages 2.7 and "
        "lasts about 10 months."
    )
    shortest, longest = 1 / (1 - two_regimes.conf_int().loc["gamma[1,1]"])
    assert f"months ({shortest:.0f} to {longest:.0f}); regime 2" in estimates_finding(two_regimes, MONTHS)
    halves = MSPLLAR([1, 2, 0] * 10 + [9, 12, 10] * 10 + [1, 2, 0] * 10, lags=(), feedback=False).fit()
    assert re.search(r"about \d+ months \(\d+ or more\)", estimates_finding(halves, MONTHS))
    one = MSPLLAR(defaults, k_regimes=1).evaluate(Parameters([0], [0.5], [0.25]))
    assert (current_regime(one), estimates_finding(one, MONTHS)[-5:]) == ("", "0.75.")


@pytest.mark.parametrize(
    ("gaps", "options", "words", "exact"),
    [
        (False, {"k_regimes": 1}, "likelihood is exact", True),
        (True, {"k_regimes": 1}, "that is an approximation", False),
        (True, {"lags": (), "feedback": False}, "likelihood is exact", True),
        (False, {"method": "exact"}, "This is the exact likelihood", True),
        (True, {"method": "exact"}, "keeps the regime histories apart", False),
        (False, {}, "merging makes it", False),
    ],
)
def test_only_an_exact_likelihood_is_called_exact(defaults, gaps, options, words, exact):
    counts = defaults[200:260].mask(lambda y: gaps & (y == 2))
    sentence = approximation(MSPLLAR(counts, **options).fit())
    assert (words in sentence, "exact" in sentence) == (True, exact)


def test_the_health_of_the_search(two_regimes, defaults):
    assert search_health(two_regimes).startswith("The search converged, and ")
    assert search_health(MSPLLAR(defaults).evaluate(replace_d(two_regimes))) == "The search did not converge."
    bayes = MSPLLAR(defaults, k_regimes=1).fit(estimator="bayes")
    assert "independent runs agree; they gave 2,048 draws" in search_health(bayes)
    vars(bayes)["converged"] = False
    assert "independent runs disagree" in search_health(bayes)


def replace_d(result):
    return Parameters(**result.parameters.to_dict() | {"d": [0.0, 0.0]})


def test_dispersion_ignores_slow_swings_and_a_changing_exposure():
    generator, exposure = np.random.default_rng(0), pd.Series(np.tile([1.0, 5.0], 1000))
    slow = 100 * np.exp(np.sin(np.arange(2000) / 200))

    def dispersion(counts, *given):
        return CountSeries("own", "", "", pd.Series(counts, dtype=float), ("0", "1999")).dispersion(*given)

    assert dispersion(generator.poisson(slow)) == pytest.approx(1, abs=0.1)
    assert dispersion(generator.poisson(slow * exposure), exposure) == pytest.approx(1, abs=0.1)
    assert dispersion(generator.negative_binomial(25, 0.2, 2000)) == pytest.approx(5, rel=0.1)
    assert example_series("defaults").dispersion() < 2 < example_series("bank_failures").dispersion()
    assert "starts on the negative binomial" in family_choice(from_url(v="2", data="bank_failures").inputs)
    assert family_choice(from_url(data="bank_failures", regimes="1").inputs) == ""


def test_chapter_11_filings_open_on_regimes_that_last():
    table = pd.read_csv(shared_file("official/us_business_bankruptcies_monthly.csv"))
    series = CountSeries("own", "", "", table.filter(like="11").iloc[:, 0].astype(float), ("0", str(len(table) - 1)))
    assert series.dispersion() > 2
    flickering, opening = MSPLLAR(series.counts).fit(), MSPLLAR(series.counts, family="negbin").fit(estimator="bayes")
    assert flickering.episodes().length.mean() < 6 < opening.episodes().length.mean()


@pytest.mark.parametrize(
    ("series", "reached", "words"),
    [
        (5, 0, "Too few series"),
        (30, 1, "Too few series"),
        (5, 4, "gains no more"),
        (99, 6, "gains no more"),
        (19, 0, "gains more"),
    ],
)
def test_a_regime_test_cut_short_claims_nothing(series, reached, words):
    simulated = np.where(np.arange(series) < reached, 20.0, 1.0)
    assert words in regime_test_finding(RegimeTest(2, 10.0, simulated, 0))


@pytest.mark.parametrize(
    ("gaps", "words"),
    [
        ([-3.0], "too short"),
        ([-1, -2] * 10, "forecast better than"),
        ([1, 2] * 10, "worse than"),
        ([-9, 8] * 10, "cannot tell"),
    ],
)
def test_a_backtest_ranks_only_what_it_can(gaps, words):
    scores = pd.DataFrame({"2 regimes": 10 + np.array(gaps), "One regime": 10.0})
    periods = pd.concat(dict.fromkeys(("log_score", "rps", "coverage", "passed_95", "passed_99"), scores), axis=1)
    assert words in one_step_finding(Backtest(periods, periods, periods, 1, 0, 1, "2 regimes"))


def compared(index, aic, bic=0):
    return Comparison(pd.DataFrame({"aic": aic, "bic": bic}, index), {}, {})


def test_comparisons_with_and_without_a_rival():
    assert "nothing to compare" in regime_choice(compared([1], [5]))
    assert "both prefer 2 regimes." in regime_choice(compared([1, 2], [9, 4], [7, 4]))
    assert "2 regimes, but narrowly." in regime_choice(compared([1, 2], [9, 4], [5, 4]))
    assert regime_choice(compared([1, 2], [5, 4], [5, 6])).endswith("prefers 1 regime.")
    assert "Too few" in screening_finding(compared(["x"], [5]), MONTHS)
    assert "No covariate lowers" in screening_finding(compared(["", "x"], [5, 6]), MONTHS)
    assert "1 of 2 covariates; y lowers it most, by 3.0" in screening_finding(
        compared(["", "x", "y"], [5, 6, 2]), MONTHS
    )
    assert selection_finding(compared([""], [5]), MONTHS).endswith("no covariate.")
    assert selection_finding(compared(["", "y", "x"], 5), MONTHS).endswith("y, then x.")


def test_a_monte_carlo_study_without_errors_claims_no_coverage():
    study = SimpleNamespace(table=lambda: pd.DataFrame({"coverage": [NAN]}), replications=9)
    assert "coverage is unknown" in monte_carlo_finding(study)


def test_the_series_and_the_sample(defaults, economy):
    assert counts_finding(defaults, MONTHS).startswith(
        "1,065 defaults in 393 months, 1985-01 to 2017-09. The variance is 2.5"
    )
    assert counts_finding(defaults * 0, MONTHS).endswith("The counts do not vary.")
    assert sample_finding(economy.inputs).startswith("The model has 2 covariates, and its sample is the 393 months")
    assert "Add one below" in sample_finding(economy.inputs.with_settings(covariates=()))


def test_the_checks_and_the_residuals(two_regimes, defaults):
    plain = from_url(covariates="none", regimes="1", lags="none", feedback="0")
    assert diagnostics_finding(plain).startswith("The predictions fail 5 of 5 checks at the 5% level: dispersion, ")
    passing = SimpleNamespace(checks=[each._replace(p_value=0.5) for each in plain.checks])
    assert diagnostics_finding(passing) == "The predictions pass all 5 checks at the 5% level."
    assert (
        residuals_finding(plain.result, "smoothed")
        == "The mean squared residual is 2.51; near 1 is as the model expects."
    )
    assert "have seen the counts" in residuals_finding(two_regimes, "smoothed")


def test_the_lessons_sentences(two_regimes, defaults):
    assert "1.3 × 10³⁰ possible histories" in histories_finding(100)
    said = step_finding(filter_step(two_regimes, 290), two_regimes, 2)
    assert said.startswith("In 2009-03 the count was 16, and the probability of regime 2 (busier)")
    gap = two_regimes.apply(defaults.mask(defaults.index == "2009-03"))
    assert "2009-03 is missing" in step_finding(filter_step(gap, 290), gap, 2)
    assert "comes in the first month" in lesson_echo(pd.Series([0.5, 0.3, 0.1]))
    assert "0.90 more within 3 months, and at least half of that comes within 2" in lesson_echo(pd.Series([0.3] * 3))
    alarms = [within_chance(pd.DataFrame({"alarm": np.arange(100) < k})) for k in (10, 11)]
    assert ("1 to 10 alarms, and this is within" in alarms[0], "is outside" in alarms[1]) == (True, True)
    assert guess_finding("risk", "regimes").startswith("You guessed a hidden risk, but")


def test_what_maximum_likelihood_finds_in_noise_comes_with_a_caution():
    claims = []
    for generator in map(np.random.default_rng, range(5)):
        result = MSPLLAR(generator.poisson(2.7, 393), generator.normal(size=393)).fit()
        sentences = [decomposition_finding(result, MONTHS), *echo_findings(result, MONTHS, 24)]
        claims += [each for each in sentences if "more than" in each or "half of them" in each]
    assert claims
    assert all("claim too much" in each for each in claims)
