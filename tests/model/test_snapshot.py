"""A change that is not meant to move any number moves none."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mspllar import Parameters
from tests.model.snapshot import CASES, SIMULATED, models, of_result

RECORDED = json.loads(Path(__file__).with_name("snapshot.json").read_text())
MODELS = models()


def assert_same(found, recorded, rtol, atol=1e-8):
    assert found.keys() == recorded.keys()
    for name, values in found.items():
        if name.startswith(SIMULATED):
            assert_allclose(np.ravel(values), recorded[name], rtol=0.05, atol=1, err_msg=name)
        else:  # errors rest on differences
            assert_allclose(np.ravel(values), recorded[name], max(rtol, 2e-3 * (name == "errors")), atol, err_msg=name)


@pytest.mark.parametrize("name", MODELS)
def test_the_same_parameters_give_the_same_results(name):
    result = MODELS[name].evaluate(Parameters(**RECORDED[name]["parameters"]))
    assert_same(of_result(result), RECORDED[name]["values"], 1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_the_search_ends_no_lower(name):
    assert MODELS[name].fit().llf >= RECORDED[name]["llf"] - 1e-3


def test_errors_for_huge_counts_agree_with_wide_differences_of_the_score():
    model = MODELS["huge counts"]
    result = model.evaluate(Parameters(**RECORDED["huge counts"]["parameters"]))
    errors, params = result.bse[model.param_names].dropna(), result.params
    steps = {name: 1e-4 * error * (params.index == name) for name, error in errors.items()}
    changes = pd.DataFrame(
        {name: model.score(params - step) - model.score(params + step) for name, step in steps.items()}
    )
    assert_allclose(errors, np.sqrt(np.linalg.inv(changes.loc[errors.index] / (2e-4 * errors)).diagonal()), rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_same_seeds_give_the_same_numbers(name):
    assert_same(CASES[name](), RECORDED[name], 2e-3, 1e-3)  # searches stop within a tolerance
