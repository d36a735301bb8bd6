"""A release gives the numbers of the one before."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mspllar import Parameters
from tests.model.release_numbers import at_parameters, models, simulations, uncertainty
from tests.model.release_options import CASES

RECORDED = json.loads(Path(__file__).with_name("release_numbers.json").read_text())
RECORDED_OPTIONS = json.loads(Path(__file__).with_name("release_options.json").read_text())
MODELS = models()
FROM_REGIMES = {"echo", "responses", "effects", "effect path"}
SLOW = {"studies, bayes", "drivers, bayes", "zero-inflated Poisson, bayes", "fixed, bayes"}


def assert_same(found, recorded, rtol):
    assert found.keys() == recorded.keys()
    for name, values in found.items():
        assert_allclose(np.ravel(values), recorded[name], rtol=rtol, atol=1e-8, err_msg=name)


@pytest.mark.parametrize("name", MODELS)
def test_the_same_parameters_give_the_same_results(name):
    model, recorded = MODELS[name], RECORDED[name]
    parameters = Parameters(**recorded["parameters"])
    assert list(model.evaluate(parameters).params.index) == recorded["names"]
    # The release's split depended on the covariates' origins, so only its total stands.
    found, values = at_parameters(model, parameters), recorded["values"]
    assert_same(found | {"parts": found["parts"].total}, values | {"parts": values["parts"][3::4]}, 1e-7)


# The release's errors for huge counts carried 0.5% of rounding, so those are checked against the likelihood itself.
@pytest.mark.parametrize("name", [name for name in MODELS if name != "huge counts"])
def test_the_same_parameters_give_the_same_errors(name):
    found = uncertainty(MODELS[name], Parameters(**RECORDED[name]["parameters"]))
    assert_same(found, RECORDED[name]["uncertainty"], 1e-3)  # these rest on differences


def test_errors_for_huge_counts_agree_with_wide_differences_of_the_score():
    model = MODELS["huge counts"]
    result = model.evaluate(Parameters(**RECORDED["huge counts"]["parameters"]))
    errors, params = result.bse[model.param_names].dropna(), result.params
    steps = {name: 1e-4 * error * (params.index == name) for name, error in errors.items()}
    changes = pd.DataFrame(
        {name: model.score(params - step) - model.score(params + step) for name, step in steps.items()}
    )
    assert_allclose(errors, np.sqrt(np.linalg.inv(changes.loc[errors.index] / (2e-4 * errors)).diagonal()), rtol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_the_search_ends_no_lower(name):
    assert MODELS[name].fit().llf >= RECORDED[name]["llf"] - 1e-3


def test_the_same_seeds_give_the_same_simulations():
    assert_same(simulations(), RECORDED["simulations"], 1e-3)  # refits stop within a tolerance


def test_the_explanations_that_are_unchanged_have_the_evidence_that_the_slower_sampler_gave():
    """The two that jump now allow for shocks that fade."""
    table = CASES["verdict"]()["table"]
    recorded = pd.DataFrame(np.reshape(RECORDED_OPTIONS["verdict"]["table"], table.shape), table.index, table.columns)
    same = ~table.index.str.contains("jump") & (recorded.probability > 0.01)
    assert same.sum() >= 4
    assert_allclose(table.log_evidence[same], recorded.log_evidence[same], rtol=0, atol=0.5)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES if name != "verdict"]
)
def test_the_later_options_give_the_same_numbers(name):
    found, recorded = CASES[name](), RECORDED_OPTIONS[name]
    if name.endswith("bayes"):  # the release took these from the mode's regimes
        found, recorded = ({key: each[key] for key in each.keys() - FROM_REGIMES} for each in (found, recorded))
    # Between processors, maximum likelihood's move by up to 1e-4 and the sampler's by 1e-9.
    assert_same(found, recorded, 1e-3 if name.endswith("ml") else 1e-6)
