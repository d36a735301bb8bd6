import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mspllar import InputError, load_analysis
from mspllar.analysis.fitted import analyse
from mspllar.analysis.scenario_paths import usable_paths
from mspllar.analysis.settings import Choice
from mspllar.analysis.shelf import shelved_models
from mspllar.exports.saved import VERSION, from_json, to_json
from mspllar.exports.spreadsheets import all_tables
from mspllar.sections.blocks import Lead
from tests.analyses import from_file, from_url, weekly_file
from tests.fred_server import FredServer

SAMPLES = Path(__file__).with_name("saved")
VERSION_1, VERSION_3, VERSION_5, VERSION_7 = (
    (SAMPLES / f"version-{number}.json").read_bytes() for number in (1, 3, 5, 7)
)


def assert_reopens(analysis, with_verdict=False):
    """What is stored comes back exactly. What is computed again agrees to rounding."""
    known = {} if with_verdict else {"Verdict": [Lead("Not weighed.")]}
    reopened = from_json(to_json(analysis))
    assert reopened.inputs.settings == analysis.settings
    before, after = all_tables(analysis, known), all_tables(reopened, known)
    assert list(before) == list(after)
    for title, table in before.items():
        assert_frame_equal(after[title], table, rtol=1e-9, atol=1e-12, check_names=False)
    assert reopened.result.parameters == analysis.result.parameters
    assert analyse(reopened.inputs).result.llf == pytest.approx(analysis.result.llf, rel=1e-9)


def test_downloaded_covariates_reopen_with_no_network(tmp_path):
    with FredServer() as server, server.in_use(tmp_path / "another cache"):
        analysis = from_url(covariates="UNRATE~level~2,STOCK_VOLATILITY", window="1995-01~2010-12")
    assert_reopens(analysis)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: from_file(weekly_file(), k_regimes=1, trend=True),
        lambda: from_file(b"n\n" + b"3\n1\n4\n1\n5\n9\n2\n6\n" * 9, k_regimes=1, window=("5", "60")),
        lambda: from_url(v="2", method="exact", window="1998-01~2005-12", seed="2"),
        lambda: from_url(method="exact", covariates="none", window="1998-01~2005-12"),
    ],
)
def test_an_analysis_reopens_to_the_same_numbers(make):
    analysis = make()
    assert_reopens(analysis, with_verdict=analysis.result.nobs < 100)


def test_there_is_a_sample_of_every_version():
    assert {json.loads(path.read_bytes())["version"] for path in SAMPLES.glob("*.json")} == set(range(1, VERSION + 1))


def test_version_1_opens_whole():
    analysis, saved = from_json(VERSION_1), json.loads(VERSION_1)
    settings = analysis.settings
    assert settings.covariates == (Choice("file:simulated x", "difference", 1),)
    assert (settings.exposure, settings.harmonics, settings.specification.family) == ("file:exposure", 1, "negbin")
    assert list(analysis.inputs.covariates) == ["file:simulated x", "file:simulated unused", "file:exposure"]
    assert (settings.estimator, analysis.result.estimator) == ("ml", "ml")
    assert analysis.result.parameters.to_dict() == saved["estimates"]["parameters"]
    assert analysis.result.llf_obs.sum() == pytest.approx(saved["estimates"]["llf"], abs=1e-8)


def assert_within(old, new, path=()):
    """Everything in the old document is in the new one."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert_within(value, new[name], (*path, name))
    elif isinstance(old, list):
        assert len(old) == len(new), path
        for number, pair in enumerate(zip(old, new, strict=True)):
            assert_within(*pair, (*path, number))
    else:
        assert old == new, path


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_saving_an_old_file_again_loses_nothing(version):
    content = (SAMPLES / f"version-{version}.json").read_bytes()
    old = json.loads(content)
    new = json.loads(to_json(from_json(content)))
    assert new["estimates"].pop("llf") == pytest.approx(old["estimates"].pop("llf"), rel=1e-9)
    if 3 <= version < 9:
        plan = new["plan"]
        plan["losses"]["rate"] = plan["losses"]["rate"] or 1
        plan |= {"amount": plan["losses"]["amount"], "loss_rate": plan["losses"]["rate"]}
        plan |= {"files": plan["files"]["tables"], "history": list(plan["files"]["history"].values())}
    assert_within(old | {"version": VERSION}, new)
    assert new["settings"]["average"] == old["settings"].get("average", False)  # an old file keeps its model


def test_version_9_opens_with_its_exceptional_periods_and_how_its_file_was_read():
    content = (SAMPLES / "version-9.json").read_bytes()
    analysis = from_json(content)
    assert analysis.result.counts["2020-03":"2020-07"].isna().tolist() == [False, True, True, True, False]
    assert analysis.series.reading["where"] == {"book": "*"}
    assert analysis.inputs.has_trend


@pytest.mark.parametrize("value", [-1, "x", [[]], ["2020-13"], {"unknown": 1}, {"where": 3}])
def test_no_edit_of_the_exceptional_periods_or_the_reading_gets_past(value):
    for path in (("settings", "exceptional"), ("counts", "reading")):
        with pytest.raises(InputError):
            from_json(edited(path, value, (SAMPLES / "version-9.json").read_bytes()))


def test_version_7_opens_with_its_amounts_and_loss_rates():
    analysis, saved = from_json(VERSION_7), json.loads(VERSION_7)
    test = load_analysis(VERSION_7).stress_test()
    assert test.amount.tolist() == saved["counts"]["amounts"]["values"]
    assert (test.loss_rate, test.loss_rate_sd) == ({"Simulated calm": 0.4, "Simulated storm": 0.6}, 0.2)
    assert (analysis.plan.losses.file.tolist(), analysis.plan.start) == ([1, 2, 50], "2025-01")


@pytest.mark.parametrize("value", [None, -1, "x", [[]], {}])
def test_no_edit_of_the_losses_gets_past_with_a_traceback(value):
    refused, losses = 0, json.loads(VERSION_7)["plan"]["losses"]
    for path in [*paths(losses, ("plan", "losses")), ("counts", "amounts"), ("counts", "amounts", "values")]:
        try:
            assert load_analysis(edited(path, value, VERSION_7)).stress_test().table().notna().all(axis=None)
        except InputError:
            refused += 1
    assert refused > 4


def test_version_6_opens_with_a_hidden_risk_seasons_and_the_average():
    content = (SAMPLES / "version-6.json").read_bytes()
    analysis, saved = from_json(content), json.loads(content)
    assert analysis.result.params["risk_sd[1]"] == saved["estimates"]["parameters"]["risk"]["risk_sd"]
    assert "Season Friday[1]" in analysis.result.params
    assert next(iter(load_analysis(content).stress_test().forecasts.values())).plug_in.count() == 0
    for value in (
        None,
        -1,
        "x",
        {},
        {"risk_sd": 1},
        {"risk_sd": -1, "risk_rho": 0.5},
        {"risk_sd": [1], "risk_rho": [0]},
    ):
        with pytest.raises(InputError, match="damaged"):
            from_json(edited(("estimates", "parameters", "risk"), value, content))


def test_version_2_opens_whole():
    content = (SAMPLES / "version-2.json").read_bytes()
    analysis, saved = from_json(content), json.loads(content)
    assert analysis.result.estimator == "bayes"
    assert analysis.result.parameters.to_dict() == saved["estimates"]["parameters"]
    assert analysis.result.log_evidence == pytest.approx(-648.3, abs=0.3)


def test_version_3_opens_whole():
    analysis = from_json(VERSION_3)
    tables = all_tables(
        replace(analysis, plan=replace(analysis.plan, rolling_width=None)), {"Verdict": [Lead("Not weighed.")]}
    )
    assert list(tables["Losses"].index) == ["Simulated calm", "Simulated storm", "Edited", "Weighted by probability"]
    assert len(tables["Each total"]) == 2
    assert_reopens(replace(analysis, plan=replace(analysis.plan, backtest=None, rolling_width=None)))


def test_version_4_opens_on_business_days():
    analysis = from_json((SAMPLES / "version-4.json").read_bytes())
    days = pd.bdate_range("2021-01-04", periods=92).to_period("D")
    assert analysis.series.counts.index.equals(days[:90])
    assert analysis.result.forecast(2).index.equals(days[90:])
    assert_reopens(analysis)


def test_version_5_opens_with_drivers_lags_fixed_values_and_its_shelf():
    analysis, saved = from_json(VERSION_5), json.loads(VERSION_5)
    assert analysis.result.parameters.to_dict() == saved["estimates"]["parameters"]
    assert load_analysis(VERSION_5).shelf().table.parameters.to_dict() == {"Plain": 4, "Current": 15}
    assert_reopens(analysis)


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, -1, "x", [[]], {}])
def test_no_edit_of_the_shelf_or_the_fixed_values_gets_past_with_a_traceback(value):
    refused, saved = 0, json.loads(VERSION_5)
    for path in [
        *paths(saved["shelf"], ("shelf",)),
        *paths(saved["settings"]["specification"]["fixed"], ("settings", "specification", "fixed")),
    ]:
        try:
            analysis = from_json(edited(path, value, VERSION_5))
            assert all(each.model for each in shelved_models(analysis.plan, analysis.inputs).values())
        except InputError:
            refused += 1
    assert refused > 10


def test_a_program_gets_the_fit_and_the_studies():
    saved = load_analysis(SAMPLES / "version-3.json")
    assert saved.result.llf == pytest.approx(json.loads(VERSION_3)["estimates"]["llf"])
    assert saved.stress_test().probabilities == {"Simulated calm": 0.75, "Simulated storm": 0.25}
    assert (saved.backtest().horizon, saved.rolling_contagion().width) == (13, 250)
    assert load_analysis(VERSION_1).backtest() is None


def test_a_saved_analysis_keeps_the_counts_that_were_downloaded(tmp_path):
    with FredServer() as server, server.in_use(tmp_path / "another cache"):
        analysis = from_url(v="2", data="bank_failures", regimes="1")
    series = from_json(to_json(analysis)).inputs.series
    assert series.counts.equals(analysis.series.counts)
    assert (series.key, series.origin, len(series.counts) > 532) == (
        "bank_failures",
        analysis.series.origin,
        True,
    )


def edited(path, value, content=VERSION_1):
    document = place = json.loads(content)
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (VERSION_1[:-40], "not complete JSON"),
        (b"\x80\x04pickle", "not complete JSON"),
        (b"[" * 100_000, "not complete JSON"),
        (b'{"a": 1}', "not an analysis"),
        (edited(["version"], VERSION + 1), "newer mspllar"),
        (edited(["version"], "1"), "version number"),
        (edited(["counts", "values", 50], 99), "do not belong"),
        (edited(["counts", "values", 50], -1), "count is -1"),
        (edited(["estimates", "parameters", "d"], [0.0, 0.0]), "do not belong"),
        (edited(["covariates"], []), "is missing"),
        (edited(["settings", "specification", "k_regimes"], 3), "2 regimes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_newer_file_is_refused_with_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        from_json(content)


def paths(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node[:2]) if isinstance(node, list) else ()
    return [path] * bool(path) + [each for key, child in children for each in paths(child, (*path, key))]


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, True, -1, 10**30, 1e308, "", "x", [[]], {}])
def test_no_edit_gets_past_with_a_traceback(value):
    refused = 0
    for path in paths(json.loads(VERSION_1)):
        try:
            assert from_json(edited(path, value)).result.nobs > 0
        except InputError:
            refused += 1
    assert refused > 40


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, True, -1, 10**30, "x", [[]], {}])
def test_no_edit_of_the_plan_gets_past_with_a_traceback(value):
    refused = 0
    for path in paths(json.loads(VERSION_3)["plan"], ("plan",)):
        try:
            analysis = from_json(edited(path, value, VERSION_3))
            chosen = usable_paths(analysis, analysis.plan)
            assert all(len(chosen.path(name)) for name in chosen.chosen)
        except InputError:
            refused += 1
    assert refused > 15
