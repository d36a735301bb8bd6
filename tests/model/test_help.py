"""What the public names show of themselves: their help, signatures and reprs."""

import doctest
import inspect
import pydoc
import subprocess
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import mspllar
from mspllar import MSPLLAR, Parameters, Result, diagnose, model, studies

PUBLIC = {name: getattr(package, name) for package in (mspllar, studies) for name in package.__all__}
RETURNED = [model.Forecast, model.Diagnostics, model.Mixture, model.WaldTest, model.PanelResult]
RETURNED += [
    getattr(import_module(f"mspllar.studies.{module}"), name)
    for module, names in {
        "backtest": ["Backtest"],
        "bootstrap": ["Bootstrap"],
        "likelihood_ratios": ["RegimeTest", "RestrictionTest"],
        "side_by_side": ["SideBySide"],
        "comparison": ["Comparison"],
        "monte_carlo": ["MonteCarlo"],
        "panel_verdict": ["PanelEvidence"],
        "rolling": ["RollingContagion"],
        "stress": ["StressTest"],
        "verdict": ["Evidence"],
    }.items()
    for name in names
]
PACKAGE = Path(mspllar.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.fixture(scope="module")
def example_data():
    """What the package's own example loads for all the others. They share one verdict, which takes seconds."""
    names = {}
    exec(doctest.script_from_examples(mspllar.__doc__), names)
    weigh_evidence = partial(studies.weigh_evidence, runner=studies.Runner())
    return {"defaults": names["defaults"], "spread": names["spread"], "weigh_evidence": weigh_evidence}


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_docstrings_examples(name, example_data):
    names, flags = PUBLIC | example_data, doctest.NORMALIZE_WHITESPACE  # pandas pads its lines with spaces
    failed, attempted = doctest.testmod(import_module(name), extraglobs=names, optionflags=flags)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("thing", [*PUBLIC.values(), *RETURNED], ids=lambda thing: thing.__name__)
def test_everything_public_is_documented(thing):
    members = inspect.getmembers(thing, lambda each: inspect.isfunction(each) or isinstance(each, property))
    assert [name for name, each in [("itself", thing), *members] if name[0] != "_" and not each.__doc__] == []
    assert "lazy" not in pydoc.render_doc(thing)


@pytest.mark.parametrize("thing", [*PUBLIC.values(), *RETURNED], ids=lambda thing: thing.__name__)
def test_signatures_can_be_read(thing):
    """Without postponed annotations, help() spells out each alias of a type, such as numpy's ArrayLike."""
    functions = inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else [("itself", thing)]
    for name, function in functions:
        if name == "__init__" or name[0] != "_":
            assert len(str(inspect.signature(function))) < 500, name


def test_the_main_methods_and_every_study_have_an_example():
    methods = """append apply conf_int contagion_test cov_params covariate_effects decompose echo effect_differences
        effect_path episodes forecast hidden_risk impulse_response part_sizes plot predict predict_later predictive
        regime_table residuals summary switching_chances switching_effects viterbi wald_test"""
    things = {name: getattr(Result, name) for name in methods.split()}
    things |= {name: PUBLIC[name] for name in studies.__all__ if inspect.isfunction(PUBLIC[name])}
    assert [name for name, each in things.items() if ">>> " not in each.__doc__] == []


def test_a_model_shows_its_data_and_unusual_options():
    counts = pd.Series([1, None, 3, 2], pd.period_range("2020Q1", periods=4, freq="Q"), name="claims")
    rich = MSPLLAR(counts, {"x": [0, 1, 2, 4], "z": [1, 0, 0, 2]}, 1, "negbin", lags=[1, 2], exposure=[9, 9, 9, 9])
    assert repr(rich) == (
        "<MSPLLAR: claims, 3 counts from 2020Q1 to 2020Q4; 1 regime, family='negbin', lags=(1, 2); with x and z; "
        "per unit of exposure>"
    )


def test_showing_a_bayesian_fit_makes_no_draws(defaults):
    result = MSPLLAR(defaults, k_regimes=1).fit(estimator="bayes")
    described = "defaults, 393 counts from 1985-01 to 2017-09; 1 regime"
    assert repr(result) == f"<BayesResult: {described}; log-likelihood {result.llf:.2f}>"
    assert not result.is_sampled


def test_parameters_show_the_call_that_makes_them(two_regimes):
    assert eval(repr(two_regimes.parameters), {"Parameters": Parameters}) == two_regimes.parameters


def test_what_is_returned_shows_itself_in_a_line(defaults):
    result = MSPLLAR(defaults[:"1995"], k_regimes=1).fit()
    year, start = result.predictive(12, paths=500), defaults["1996":"1996-03"]
    lower, upper = year.total_quantiles([0.025, 0.975])
    shown = {
        f"<Forecast: 1996-01 to 1996-12; mean total {year.mean.sum():.3g}, 95% range {lower:.0f} to {upper:.0f};": year,
        "<Mixture: a distribution for each of 3 periods;": result.predict_later(start),
        "<Diagnostics: ": diagnose(result),
        "<Backtest: One regime, 12 periods predicted;": studies.backtest(result, "1995-01"),
        "<Bootstrap: 40 refits, and 0 that failed;": studies.bootstrap_intervals(result, 40),
        "<Comparison: 1 model fitted, 0 skipped;": studies.compare_regimes(result, 1),
        "<MonteCarlo: 8 refits, and 0 that failed;": studies.monte_carlo(result.parameters, 300, 8),
        "<RestrictionTest: statistic ": studies.restriction_test(result, {"b[1]": 0.1}, 3),
        "<RollingContagion: 2 windows of 66 periods;": studies.rolling_contagion(result, 66, 66, estimator="ml"),
        "<SideBySide: 'A' and 'B';": studies.compare_models({"A": result, "B": result}),
        "<StressTest: 'Next';": studies.stress_test(result, {"Next": pd.DataFrame(index=range(2))}),
    }
    for opening, each in shown.items():
        assert repr(each).startswith(opening)
        assert len(repr(each)) <= 100


@pytest.mark.slow
def test_subpackages_load_when_they_are_first_used():
    code = """import sys, mspllar
mspllar.sources, mspllar.__version__
assert not {"numba", "pandas"} & set(sys.modules)
mspllar.studies.weigh_evidence, mspllar.sources.catalogue.load_covariates"""
    subprocess.run([sys.executable, "-c", code], cwd=PACKAGE.parent, check=True)
