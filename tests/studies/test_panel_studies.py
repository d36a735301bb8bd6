"""The verdict on a panel, and its stress test. All the panels are SIMULATED."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from benchmarks.calibration.panels import PANELS, panel_verdict
from mspllar import InputError, PanelModel
from mspllar.forecasting.totals import Totals
from mspllar.inference.sampler import Sampler
from mspllar.studies import Lognormal, Runner, stress_test, weigh_evidence
from mspllar.studies.weighing import LARGEST_ERROR

YEAR = {"Next year": pd.DataFrame(index=range(12))}


@pytest.fixture(scope="module")
def model():
    return PanelModel(PANELS["own"]._replace(periods=60, scale=10).panel(0).iloc[:, :3].set_axis(list("ABC"), axis=1))


@pytest.fixture(scope="module")
def evidence(model):
    return weigh_evidence(model)


class Copying(ThreadPoolExecutor):
    """Gives each task a copy of its own, as a cluster does."""

    def submit(self, task, *arguments):
        return super().submit(task, *pickle.loads(pickle.dumps(arguments)))


def test_the_verdict_does_not_depend_on_the_workers(model, evidence):
    pd.testing.assert_frame_equal(weigh_evidence(model.fit(), runner=Runner(1, Copying(1))).table, evidence.table)
    assert evidence.table.prior[~(evidence.table.within | evidence.table.between)].sum() == pytest.approx(0.5)


@pytest.mark.slow
def test_the_verdict_matches_a_sampler_that_starts_from_the_prior(evidence):
    targets = [evidence._fits[name].model._likelihood for name in evidence.table.index]
    slow = [Sampler(each, np.random.default_rng(0)).from_prior().log_mass for each in targets]
    chances = softmax(np.log(evidence.table.prior) + slow) @ evidence.table[["within", "between"]]
    assert_allclose([evidence.contagion, evidence.between], chances, atol=LARGEST_ERROR)


@pytest.mark.slow
def test_a_small_calibration():
    found = {name: pd.DataFrame([panel_verdict(name, seed) for seed in (0, 1)]) for name in ("smooth", "within")}
    assert found["within"].within.all()
    assert not found["smooth"][["within", "between", "lead", "wrongly hot"]].any(axis=None)


@pytest.mark.parametrize(
    ("leader", "headline", "detail"),
    [
        ("risks_alone", "little sign of contagion within each state", "little sign of contagion from one state"),
        ("within", r"within each state is probable .* about \d+% of the failures \(\d+ to \d+%\)", "at most about"),
        ("between", r"If there is any, it causes at most about \d+% of the failures", "Counts cannot tell which"),
        (None, "cannot tell whether", "cannot tell whether"),
    ],
)
def test_each_verdict_has_its_sentences(evidence, leader, headline, detail):
    table = evidence.table
    changed = replace(
        evidence, table=table.assign(probability=1.0 * (table.index == leader) if leader else table.prior)
    )
    assert pd.Series([changed.headline("failures", "state")]).str.contains(headline).all()
    assert detail in changed.detail("failures", "state")
    changed = replace(changed, error=0.2)
    assert (changed.headline().startswith("There is no verdict"), changed.detail()) == (True, "")


def test_the_average_follows_the_probabilities(evidence):
    table = evidence.table
    certain = replace(evidence, table=table.assign(probability=1.0 * (table.index == "risks_with_two_speeds")))
    assert not certain.attribution()[["within", "between"]].any(axis=None)
    assert (certain.has_contagion, evidence.has_contagion) == (False, True)
    assert evidence.attribution().within.sum() > 0


def test_the_series_add_up_to_the_total_with_their_dependence(evidence):
    test = stress_test(evidence, YEAR, amount={"A": 10, "B": 2, "C": 1}, weights={"B": 0.5}, loss_rate=0.4)
    forecast, parts, whole = test.forecasts["Next year"], test.by_series(measure="loss"), test.table("loss").iloc[0]
    losses = 0.4 * (10 * forecast["A"].totals + forecast["B"].totals + forecast["C"].totals)
    assert_allclose(test.totals("loss")["Next year"].values, losses)
    assert_allclose([parts["mean"].sum(), parts.contribution.sum()], whole[["mean", "ES 99%"]])
    worst = np.argsort(losses)[-len(losses) // 100 :]
    assert parts.contribution["A"] == pytest.approx(4 * forecast["A"].totals[worst].mean(), rel=0.005)
    assert (parts.contribution <= parts.shortfall + 1e-9).all()
    assert test.capital_sources().capital.iloc[-1] == pytest.approx(test.capital().capital.iloc[0])


def test_sizes_are_drawn_apart_for_each_series_and_scenarios_mix(evidence):
    scenarios, shares = {"One": YEAR["Next year"], "Two": YEAR["Next year"]}, {"One": 0.7, "Two": 0.3}
    test = stress_test(evidence, scenarios, amount=Lognormal(3, 1), probabilities=shares)
    forecast, drawn = test.forecasts["One"], test._each_series("One", test.forecasts["One"], "loss")
    surprises = [drawn[name].values - 3 * forecast[name].totals for name in "AB"]
    assert abs(np.corrcoef(surprises)[0, 1]) < 0.03
    assert test.by_series(measure="loss").contribution.sum() == pytest.approx(test.table("loss")["ES 99%"].iloc[-1])


def test_a_contributions_error_is_its_spread_over_simulations():
    generator, found = np.random.default_rng(0), []
    for _ in range(200):
        part, rest = generator.poisson(generator.lognormal(size=4000) * [[2], [3]])
        found.append(Totals.of(0, part + rest).contribution(part, 0.99))
    contributions, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(contributions.std(), rel=0.2)


@pytest.mark.parametrize(
    ("entries", "reason"),
    [
        ({"amount": {"A": 1}}, "'B' has no amount"),
        ({"weights": {"D": 1}}, "not 'D'"),
        ({"weights": {"A": -1}}, "not negative"),
    ],
)
def test_bad_stakes_are_refused(evidence, entries, reason):
    with pytest.raises(InputError, match=reason):
        stress_test(evidence, {"Next": pd.DataFrame(index=[0])}, **entries)


def test_one_series_has_no_parts(two_regimes):
    with pytest.raises(InputError, match="PanelModel"):
        stress_test(two_regimes, YEAR).by_series()
    with pytest.raises(InputError, match="PanelModel"):
        stress_test(two_regimes, YEAR, weights={"A": 2})
