"""Words for regimes, and for the columns of a file."""

import numpy as np
import pytest

from mspllar import MSPLLAR, Parameters, simulate
from mspllar.analysis.state.column_names import plural_noun, readable
from mspllar.analysis.words.regime_names import regime_phrase, regime_words


def at_the_truth(means, gamma, exposure=None):
    truth = Parameters(np.log(means), [0] * len(means), [0] * len(means), gamma)
    return MSPLLAR(
        simulate(truth, 600, seed=0, exposure=exposure)["count"], k_regimes=len(means), exposure=exposure
    ).evaluate(truth)


def test_regimes_are_named_by_their_counts_only_if_those_differ_plainly():
    uneven = [[0.98, 0.02], [0.1, 0.9]]
    assert regime_phrase(at_the_truth([9, 2], uneven), 2) == "regime 2 (quieter)"
    assert regime_words(at_the_truth([3, 3.3], uneven)) == {1: "more common", 2: "less common"}
    assert regime_words(at_the_truth([3, 1e6], [[1 - 1e-7, 1e-7], [0.5, 0.5]])) == {1: "usual", 2: "hardly seen"}
    assert regime_phrase(at_the_truth([3], [[1]]), 1) == "regime 1"


@pytest.mark.parametrize("regimes", [3, 4, 5])
def test_several_regimes_each_have_a_name_of_their_own(regimes):
    means, gamma = 3.0 ** np.arange(regimes, 0, -1), 0.9 * np.eye(regimes) + 0.1 / regimes
    words = regime_words(at_the_truth(means, gamma, exposure=np.geomspace(1, 1000, 600)))
    assert (words[1], words[regimes], len(set(words.values()))) == ("busiest", "quietest", regimes)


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
