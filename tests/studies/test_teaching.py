"""The lessons' simulations, against literal loops and simulation."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mspllar import MSPLLAR
from mspllar.analysis import page_controls, url
from mspllar.models.explanations.catalogue import OF_ONE_SERIES
from mspllar.sections.lessons import beyond_noise, causes_finding
from mspllar.studies import Runner, teaching


@given(st.integers(1, 10**6))
def test_the_busiest_and_calmest_spells(number):
    counts = teaching.noise(number)
    totals = counts.rolling(6).sum()
    assert [(each.sum(), len(each)) for each in teaching.spells(counts)] == [(totals.max(), 6), (totals.min(), 6)]


def test_noise_is_compared_on_its_own_busiest_spells():
    counts = teaching.noise(1)
    drawn = pd.DataFrame(np.random.default_rng(0).poisson(counts.mean(), (20, len(counts))).T)
    assert teaching.busiest_by_chance(counts, 20).tolist() == drawn.rolling(6).sum().max().tolist()
    assert "none reached" not in beyond_noise(counts)


@pytest.mark.parametrize(("a", "b"), [(0.0, 0.5), (0.3, 0.4), (0.7, 0.2)])
def test_the_echo_is_near_that_of_a_simulation(a, b):
    generator, extra = np.random.default_rng(0), []
    counts = generator.poisson(3, 400_000) + np.array([[0], [1]])
    level, eta = (1 - a) * np.log(3) - b * np.log1p(counts[0]).mean(), np.log(3)
    for _ in range(24):
        eta = level + a * eta + b * np.log1p(counts)
        shared = generator.poisson(np.exp(eta.min(axis=0)))
        counts = shared + generator.poisson(np.exp(eta) - np.exp(eta.min(axis=0)))
        extra.append(np.diff(np.exp(eta).mean(axis=1))[0])
    assert teaching.echo(a, b).sum() == pytest.approx(sum(extra), rel=0.1)


def test_every_history_has_its_own_expectation():
    found, truth = teaching.histories(5), teaching.BRANCHING
    for history in product((1, 2), repeat=5):
        eta = np.log(3)
        for j in history:
            eta = truth.d[j - 1] + truth.a[j - 1] * eta + truth.b[j - 1] * np.log(4)
        assert found.loc[history, 5] == pytest.approx(np.exp(eta))
    assert found[5].nunique() == 32


def test_mysteries_are_what_they_are_said_to_be():
    mysteries = [teaching.mystery(number) for number in range(1, 31)]
    assert pd.Series(each.cause for each in mysteries).value_counts().tolist() == [10, 10, 10]
    for each in mysteries:
        eta, counts = np.log(each.intensity.to_numpy()), each.counts.to_numpy()
        past = np.column_stack([np.ones(len(eta) - 1), eta[:-1], np.log1p(counts[:-1])])
        unexplained = eta[1:] - past @ np.linalg.lstsq(past, eta[1:])[0]
        assert (abs(unexplained).max() < 1e-9) == (each.cause == "contagion")
        assert (each.intensity.round(9).nunique() == 2) == (each.cause == "regimes")


def test_the_explanations_are_added_up_by_cause():
    table = pd.DataFrame(
        {"probability": 1 / 11, "contagion": ["contagion" in name for name in OF_ONE_SERIES]}, list(OF_ONE_SERIES)
    )
    chances = teaching.chances_of_causes(SimpleNamespace(table=table))
    assert_allclose(11 * chances[["contagion", "regimes", "risk", "nothing"]], [5, 1, 4, 1])
    assert "cannot tell: it gives the true cause 45%" in causes_finding(chances, "contagion")
    clear = pd.Series({"contagion": 0.85, "risk": 0.15})
    assert "favours the true cause (85%)" in causes_finding(clear, "contagion")
    assert "favours contagion (85%), and gives the true cause 15%" in causes_finding(clear, "risk")


def test_false_alarms_are_those_of_the_papers_test():
    fits = teaching.false_alarms(2, Runner(), fits=8)
    results = [MSPLLAR(teaching.noise(number, 200)).fit() for number in fits.index]
    assert fits.alarm.tolist() == [each.contagion_test().contagion.any() for each in results]
    assert 0 < fits.alarm.sum() < 8
    assert (fits.b[fits.alarm] > 0).all()


@given(st.dictionaries(st.sampled_from(list(page_controls.CONTROLS)), st.text() | st.integers(0, 9).map(str)))
def test_any_controls_in_a_link_are_read_or_named_and_come_back(query):
    values, _ = page_controls.from_query(query)
    for page in ("how_it_works", "simulation_lab"):
        written = page_controls.to_query(values, page)
        again, notes = page_controls.from_query(written)
        assert (notes, {name: again[name] for name in written}) == ([], {name: values[name] for name in written})
    assert url.from_query(query) == url.from_query({})
