"""The verdict: its arithmetic, its sentences, and a small seeded version of the calibration study."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import special

from benchmarks.calibration import trials
from benchmarks.calibration.designs import DESIGNS, risk
from mspllar import MSPLLAR, InputError, StoppedError
from mspllar.inference.importance import explore
from mspllar.sources.calendar_terms import calendar_terms
from mspllar.studies import Runner, weigh_evidence
from mspllar.studies import evidence as weighing
from mspllar.studies.replication import CASES


@pytest.fixture(scope="module")
def evidence(defaults):
    return weigh_evidence(MSPLLAR(defaults))


def test_the_probabilities_follow_bayes_rule_from_even_odds(evidence):
    table = evidence.table
    assert table.prior[table.contagion].sum() == pytest.approx(table.prior[~table.contagion].sum()) == 0.5
    assert table.probability.to_numpy() == pytest.approx(special.softmax(np.log(table.prior) + table.log_evidence))
    assert table.probability.is_monotonic_decreasing
    assert evidence.contagion == pytest.approx(table.probability[table.contagion].sum())
    assert evidence.some_regimes_only == pytest.approx(table.probability["contagion_in_one"])


def test_the_defaults_rank_as_in_an_independent_prototype(evidence):
    """It had other priors, and gave -729.2, -732.3, -736.6 and far less."""
    found = evidence.table.log_evidence[["frailty_and_contagion", "frailty", "regimes", "nothing"]]
    assert found.is_monotonic_decreasing
    assert (evidence.converged, evidence.survives) == (True, True)


@pytest.mark.slow
def test_the_verdict_depends_on_the_seed_and_the_data_alone(defaults):
    counts, done = defaults[200:260], []
    one = weigh_evidence(MSPLLAR(counts), runner=Runner(1, progress=lambda *step: done.append(step)))
    other = weigh_evidence(MSPLLAR(counts, None, 3, "negbin", "identity", lags=()), runner=Runner(2))
    assert_frame_equal(one.table, other.table, check_exact=True)
    assert (done == sorted(done), done[-1][0] == done[-1][1]) == (True, True)
    reseeded = weigh_evidence(MSPLLAR(counts), seed=1)
    assert 0 < abs(reseeded.contagion - one.contagion) < 0.1
    latest = weigh_evidence(MSPLLAR(defaults[:260]), most_periods=60)
    assert (latest.contagion, "latest 60 of the 260 months" in latest.summary()) == (one.contagion, True)


def test_the_hidden_risk_is_recovered():
    generator = np.random.default_rng(0)
    truth = risk(generator, 200, 0.5, 0.9)
    path = weigh_evidence(MSPLLAR(generator.poisson(20 * np.exp(truth)))).hidden_risk
    assert np.corrcoef(path.risk, truth)[0, 1] > 0.8
    assert ((path.lower < path.risk) & (path.risk < path.upper)).all()


def test_what_cannot_be_weighed_is_refused_and_a_stop_is_obeyed(defaults):
    with pytest.raises(InputError, match="All the counts are zero"):
        weigh_evidence(MSPLLAR(np.zeros(50)))
    stop = threading.Event()
    stop.set()
    with pytest.raises(StoppedError):
        weigh_evidence(MSPLLAR(defaults), runner=Runner(stop=stop))


def saying(evidence, contagion, confined=0.3):
    return replace(evidence, sensitivity=evidence.sensitivity.assign(contagion=contagion, some_regimes_only=confined))


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        (0.97, "Contagion is probable: defaults seem to bring more defaults (probability 97%)."),
        ([0.99, 0.97, 0.6], "(probability 97%); other priors would change that verdict."),
        (0.9, "The data lean toward contagion (probability 90%), but do not rule out a "),
        (0.5, "The data cannot tell whether there is contagion (probability 50%)."),
        (0.001, "There is little sign of contagion (probability under 1%)."),
    ],
)
def test_the_headline_claims_no_more_than_the_probability(evidence, chances, words):
    assert words in saying(evidence, chances).headline("defaults")


def test_the_other_sentences(evidence):
    assert "open whether contagion is confined to one regime (30%)" in saying(evidence, 0.97).detail()
    assert "little sign that contagion is confined" in saying(evidence, 0.97, 0.01).detail()
    assert "confined" not in saying(evidence, 0.5).detail()
    assert ["holds under" in saying(evidence, each).robustness() for each in (0.9, 0.5)] == [True, False]
    assert "does not survive" in saying(evidence, [0.9, 0.5, 0.5]).robustness()
    lost = replace(evidence, error=0.2)
    assert lost.robustness() == ""
    assert (lost.headline().startswith("There is no verdict"), lost.detail(), lost.converged) == (True, "", False)


def test_a_leaning_comes_with_the_error_rate_that_was_measured(evidence):
    manual = Path(__file__).parents[2]
    rows = (manual / "docs/calibration.md").read_text("utf-8").split("## The verdict")[1].split("\n## ")[0].splitlines()
    rates = {row.split(" | ")[0][2:]: row.split(" | ")[4] for row in rows if row.startswith("| ")}
    worst = max(int(rates[design.title][:-1]) for design in DESIGNS.values() if design.contagion == "none")
    assert f"up to {worst}% of the time" in saying(evidence, 0.9).headline()
    assert f"up to {worst}% of the time" in " ".join((manual / "README.md").read_text("utf-8").split())
    assert "of the time" not in saying(evidence, 0.97).headline()


def test_the_families_add_up_their_explanations(evidence):
    families, table = evidence.families, evidence.table.probability
    assert families.probability["frailty_and_contagion"] == pytest.approx(
        table[["frailty_and_contagion", "jumps_and_contagion"]].sum()
    )
    assert families.probability[families.contagion].sum() == pytest.approx(evidence.contagion)
    assert (len(families), families.forms.sum()) == (5, 11)


def test_the_headline_needs_no_other_priors_and_a_small_change_repeats_no_work(defaults, monkeypatch):
    counts, runner, explored = defaults[200:260], Runner(1), []
    monkeypatch.setattr(weighing, "explore", lambda rival, *more: explored.append(rival) or explore(rival, *more))
    first = weigh_evidence(MSPLLAR(counts), other_priors=False, runner=runner)
    assert (list(first.sensitivity.index), first.robustness(), len(explored)) == (["usual"], "", 11)
    seasonal = MSPLLAR(counts, calendar_terms(counts.index, 2, False), k_regimes=1, frailty="ar1")
    whole = weigh_evidence(seasonal, runner=runner)
    assert (whole.contagion, len(whole.sensitivity), len(explored)) == (pytest.approx(first.contagion, 1e-12), 3, 11)
    weigh_evidence(MSPLLAR(counts, lags=(1, 2)), other_priors=False, runner=runner)
    assert len(explored) == 11 + 5  # those with contagion


@pytest.mark.slow
@pytest.mark.parametrize("design", ["summer", "shocks"])
def test_sharp_seasons_and_fading_shocks_do_not_pass_for_contagion(design):
    found = pd.DataFrame(trials.verdict(design, seed) for seed in range(1001, 1006))
    assert found.sure.sum() == 0


@pytest.mark.slow
def test_series_without_contagion_are_seldom_convicted():
    """At a true rate of 5%, more than two of 18 has a chance of 5.8%."""
    found = pd.DataFrame(trials.verdict(name, 1000) for name, design in DESIGNS.items() if design.contagion == "none")
    assert found.sure.sum() <= 2
    assert found.probability.median() < 0.5


@pytest.mark.slow
def test_steady_contagion_is_found_and_not_confined():
    found = pd.DataFrame(trials.verdict("steady", seed) for seed in range(1000, 1005))
    assert (found.sure.sum() >= 4, found.confined.sum()) == (True, 0)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_intervals_cover(case):
    found = pd.concat(trials.coverage(case, seed) for seed in range(1000, 1020))
    assert found["bayes coverage"].mean() >= 0.9
