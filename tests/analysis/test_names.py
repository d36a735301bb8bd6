"""Words for regimes, and for the columns of a file."""

import numpy as np
import pytest

from mspllar import MSPLLAR, Parameters, simulate
from mspllar.analysis.labels import regime_phrase, regime_words
from mspllar.analysis.series import plural_noun, readable


def at_the_truth(means, gamma, exposure=None):
    truth = Parameters(np.log(means), [0] * len(means), [0] * len(means), gamma)
    return MSPLLAR(
        simulate(truth, 600, seed=0, exposure=exposure)["count"], k_regimes=len(means), exposure=exposure
    ).evaluate(truth)


UNEVEN = [[0.98, 0.02], [0.1, 0.9]]


def test_regimes_are_named_by_their_counts_only_if_those_differ_plainly():
    assert regime_words(at_the_truth([9, 2], UNEVEN)) == {1: "busier", 2: "quieter"}
    assert regime_phrase(at_the_truth([9, 2], UNEVEN), 2) == "regime 2 (quieter)"
    assert regime_phrase(at_the_truth([3, 4], UNEVEN), 2) == "regime 2"
    assert regime_words(at_the_truth([3, 1e6], [[1 - 1e-7, 1e-7], [0.5, 0.5]])) == {2: "hardly seen"}
    assert regime_phrase(at_the_truth([3], [[1]]), 1) == "regime 1"


@pytest.mark.parametrize(("repeats", "words"), [(1, {}), (5, {1: "quieter", 2: "busier"})])
def test_a_few_periods_earn_no_name(repeats, words):
    alternating = Parameters(np.log([2, 8]), gamma=[[1e-9, 1 - 1e-9], [1 - 1e-9, 1e-9]])
    model = MSPLLAR([1, 9, 2, 8, 1, 9, 6, 5, 7, 6] * repeats, lags=(), feedback=False)
    assert regime_words(model.evaluate(alternating)) == words


@pytest.mark.parametrize(
    ("means", "words"),
    [
        ([27, 9, 3], {1: "busiest", 3: "quietest"}),
        ([27, 26, 3], {3: "quietest"}),
        ([3, 3.1, 9, 27, 81], {5: "busiest"}),
    ],
)
def test_among_several_regimes_a_name_needs_a_plain_gap_to_every_other(means, words):
    gamma = 0.9 * np.eye(len(means)) + 0.1 / len(means)
    assert regime_words(at_the_truth(means, gamma, exposure=np.geomspace(1, 4, 600))) == words


@pytest.mark.parametrize(
    ("name", "title", "noun"),
    [
        ("Business_chapter_11", "Business chapter 11", "Business chapter 11 events"),
        ("new_cases", "new cases", "new cases"),
        ("number_of_defaults", "number of defaults", "defaults"),
        ("default_count", "default count", "default events"),
        ("OBS_VALUE", "OBS VALUE", "events"),
        ("n", "n", "events"),
        ("road kill", "road kill", "road kill"),
        ("_x_", "_x_", "_x_"),
        ("倒産", "倒産", "倒産"),
    ],
)
def test_a_columns_name_in_words(name, title, noun):
    assert (readable(name), plural_noun(name)) == (title, noun)
