"""The page on a total's series, its exports and its command. The uploaded counts are SIMULATED."""

import json
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mspllar import InputError, PanelModel, load_analysis
from mspllar.analysis.by_series import by_series
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.parts import parts_of
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.cli import main
from mspllar.exports.report import to_report
from mspllar.exports.saved import from_json
from mspllar.exports.spreadsheets import all_tables
from mspllar.sections.blocks import Lead
from mspllar.sections.by_series import leads_finding, running_hot, tail_finding
from mspllar.sections.contents import sections
from mspllar.studies import stress_test, weigh_evidence
from mspllar.ui.opening import open_part
from tests.apps import assert_readable, lead, opened, press, words
from tests.sources.test_files_breakdown import as_file, events, simulated

pytestmark = pytest.mark.usefixtures("through_app_py", "nothing_is_logged")
VERSION_8 = Path(__file__).parents[1] / "exports" / "saved" / "version-8.json"
NAMES = ["A", "=<b>*B*", "C"]
NO_VERDICT = {"Verdict": [Lead("Not weighed.")]}


def ratings():
    """Twenty years, of which the last is bad for C."""
    generator = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([range(2001, 2021), NAMES], names=["year", "rating"]).to_frame(index=False)
    rows["exposure"] = generator.integers(400, 500, len(rows))
    rates = np.tile([0.002, 0.03, 0.03], 20) * np.repeat(generator.lognormal(0, 0.2, 20), 3)
    rates[-1] *= 3
    return rows.assign(**{"simulated defaults": generator.poisson(rates * rows.exposure)})


def on_the_page(app):
    app.switch_page("pages/sectors.py").run()
    assert not app.exception
    return app


def test_an_upload_is_opened_whole_compared_and_taken_apart():
    app = opened("covariates=none&v=2", "data")
    app.file_uploader[0].set_value(("ratings.csv", ratings().to_csv(index=False).encode(), "text/csv")).run()
    press(app, next(each.label for each in app.button if each.label.startswith("All of them")))
    assert "compared under “By rating”" in words(app.success)
    assert "too short for two regimes" in words(app.caption)
    assert_readable(on_the_page(app))
    assert (app.title[0].value, "contagion within each rating" in lead(app)) == ("By rating", True)
    assert "clearly above its own average for C (" in words(app.markdown)
    assert "The largest part of that" in words(app.markdown)

    visitor = app.session_state["mspllar_session"]
    total = visitor.work
    assert total.plan.by_series
    press(app, next(each.label for each in app.button if each.label.startswith("C: ")))
    own = ratings().query("rating == 'C'")
    assert (app.title[0].value, visitor.series.counts.tolist()) == ("Overview", own["simulated defaults"].tolist())
    assert visitor.inputs().sample.exposure.tolist() == own.exposure.tolist()
    assert total in visitor.workspace.works.values()
    assert "is one series" in lead(on_the_page(app))


def test_a_list_of_events_is_compared_by_the_column_that_is_chosen():
    listed = events(simulated()).assign(size=lambda table: np.where(table.index % 3, "small", "large"))
    app = opened("covariates=none&v=2&regimes=1", "data")
    app.file_uploader[0].set_value(("list.csv", as_file(listed), "text/csv")).run()
    visitor = app.session_state["mspllar_session"]
    for column in ("region", "size"):
        app.selectbox("compare by").select(column).run()
        assert visitor.series.grouping == column
        assert visitor.series.breakdown.counts.sum().to_dict() == listed[column].value_counts().to_dict()
    app.selectbox("compare by").select(None).run()
    assert (visitor.series.grouping, visitor.series.counts.sum()) == ("", len(listed))


def test_a_name_typed_for_the_parts_outlasts_another_reading():
    app = opened("covariates=none&v=2", "data")
    content = as_file(ratings().rename(columns={"exposure": "obligors"}))
    app.file_uploader[0].set_value(("ratings.csv", content, "text/csv")).run()
    press(app, next(each.label for each in app.button if each.label.startswith("All of them")))
    app.text_input("parts noun").set_value("grade").run()
    app.selectbox("counts exposure_column").select("obligors").run()
    parts = app.session_state["mspllar_session"].series.breakdown
    assert (parts.grouping, parts.exposure.shape) == ("grade", (20, 3))


def test_a_file_whose_total_was_read_offers_its_parts():
    kinds = simulated().set_axis(["liquidations", "administrations", "closures"], axis=1)
    content = as_file(kinds.assign(count=kinds.sum(axis=1)).astype(int).reset_index())
    app = opened("covariates=none&v=2&regimes=1", "data")
    app.file_uploader[0].set_value(("kinds.csv", content, "text/csv")).run()
    press(app, next(each.label for each in app.button if each.label.startswith("count")))
    app.button("open all columns").click().run()
    series = app.session_state["mspllar_session"].series
    assert series.breakdown.counts.to_dict("list") == kinds.to_dict("list")
    assert series.counts.tolist() == kinds.sum(axis=1).tolist()


@pytest.fixture(scope="module")
def saved():
    return from_json(VERSION_8.read_bytes())


def test_version_8_opens_whole(saved):
    parts, rows = saved.inputs.series.breakdown, ratings().set_index(["year", "rating"])
    assert parts.counts.to_numpy().ravel().tolist() == rows["simulated defaults"].tolist()
    assert parts.exposure.to_numpy().ravel().tolist() == rows.exposure.tolist()
    assert (parts.grouping, saved.plan.by_series) == ("rating", True)
    assert (saved.plan.losses.weights, saved.plan.losses.own_amounts) == ({"C": 0.5}, {"A": 100})


def test_a_damaged_breakdown_is_refused():
    document = json.loads(VERSION_8.read_bytes())
    document["counts"]["breakdown"]["exposure"].pop()
    with pytest.raises(InputError, match=r"damaged\. Its breakdown"):
        from_json(json.dumps(document).encode())


def test_the_command_the_saved_analysis_and_the_library_agree(saved, tmp_path, capsys):
    ratings().to_csv(path := tmp_path / "ratings.csv", index=False)
    flags = "--amount 2 --weight c=0.5 --series-amount A=100 --json"
    assert main(["panel", str(path), *flags.split()]) == 0
    printed, parts = json.loads(capsys.readouterr().out), saved.inputs.series.breakdown
    evidence = weigh_evidence(PanelModel(parts.counts, exposure=parts.exposure))
    amounts, years = dict.fromkeys(NAMES, 2) | {"A": 100}, {"Forecast": pd.DataFrame(index=range(5))}
    expected = stress_test(evidence, years, amount=amounts, weights={"C": 0.5}, warn=False).by_series(measure="loss")
    assert printed["within"] == evidence.contagion
    assert_frame_equal(pd.DataFrame(printed["by_series"]["Forecast"]).T, expected, check_names=False)
    assert_frame_equal(load_analysis(VERSION_8).stress_test_by_series().by_series(measure="loss"), expected)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("panel defaults --by state", "broken down by sector"),
        ("report defaults --weight A=2", "Add --by"),
        ("panel defaults --regimes 1 --weight Mining=2", "Mining"),
    ],
)
def test_the_commands_refuse_what_does_not_fit(command, reason, capsys):
    assert (main(command.split()), reason in capsys.readouterr().err) == (2, True)


def test_the_report_and_the_workbook_have_the_series_if_the_plan_asks(saved):
    report, tables = to_report(saved, NO_VERDICT).decode(), all_tables(saved, NO_VERDICT)
    assert "<h2>By rating</h2>" in report
    assert ("=&lt;b&gt;*B*" in report, "<b>*B*" in report) == (True, False)
    assert tables["Counts by series"].sum(axis=1).tolist() == saved.result.counts.tolist()
    assert "By rating" not in sections(replace(saved, plan=replace(saved.plan, by_series=False)), NO_VERDICT)


def parts_with(saved, **changes):
    return parts_of(replace(saved.inputs.series.breakdown, **changes), saved.inputs.sample, saved.inputs.is_exceptional)


def test_a_series_without_an_amount_or_an_exposure_is_named(saved):
    parts, plan = by_series(saved), replace(saved.plan, losses=replace(saved.plan.losses, amount=None))
    ahead = look_ahead(ScenarioPaths(saved, plan), by_series=parts.weigh())
    assert (ahead.measure, ahead.problems[0].startswith(f"Give an amount for {NAMES[1]} and C")) == ("count", True)
    lacking = parts_with(saved, counts=parts.counts.assign(C=np.nan))
    assert (list(lacking.counts), lacking.notes[-1]) == (NAMES[:2], "Left out, with no count in this window: C.")


def test_each_series_has_its_own_exposure_only_if_that_is_the_chosen_one(saved):
    parts, sizes = by_series(saved), saved.inputs.series.breakdown.exposure
    assert (parts.exposure.equals(sizes), parts.notes) == (True, [])
    other = parts_with(saved, exposure=2 * sizes)
    assert (other.exposure.C.tolist(), "only in total" in other.notes[0]) == (sizes.sum(axis=1).tolist(), True)
    moved = parts_with(saved, exposure=sizes.assign(A=sizes.A + sizes.C, C=0.0))
    assert "20 counts above zero had no exposure" in moved.notes[0]


def test_a_lead_is_named_without_a_claim_of_contagion(saved):
    parts = replace(by_series(saved))
    assert leads_finding(parts).startswith("No rating clearly leads another, after allowing for the 6 ")
    parts.__dict__["leads"] = parts.leads.assign(leader="A", follower="C", p_value=[0.01, 1, 1, 1, 1, 1])
    assert leads_finding(parts).startswith("A leads C, even after allowing")
    assert "no proof of contagion" in leads_finding(parts)
    parts.__dict__["latest"] = parts.latest.assign(hot=False)
    assert "no rating's rate is clearly above" in running_hot(parts)


def test_no_series_is_said_to_make_the_tail_by_a_narrow_margin(saved):
    parts = by_series(saved)
    ahead = look_ahead(ScenarioPaths(saved, saved.plan), by_series=parts.weigh())
    for lead_over_the_next, is_named in ((1.15, False), (2, True)):
        table = pd.DataFrame({"contribution": [lead_over_the_next, 1, 1], "std_error": 0.001}, NAMES)
        with mock.patch.object(type(ahead.test), "by_series", return_value=table):
            assert ("comes from A" in tail_finding(ahead, "losses")) == is_named


def test_a_part_is_opened_afresh_once_the_file_is_read_without_its_exposure():
    app = opened("covariates=none&v=2", "data")
    content = as_file(ratings().rename(columns={"exposure": "obligors"}))
    app.file_uploader[0].set_value(("ratings.csv", content, "text/csv")).run()
    press(app, next(each.label for each in app.button if each.label.startswith("All of them")))
    visitor = app.session_state["mspllar_session"]
    total = visitor.work
    open_part(visitor, "C")
    assert visitor.inputs().sample.exposure.tolist() == ratings().query("rating == 'C'").exposure.tolist()
    visitor.enter(total)
    app.run().selectbox("counts exposure_column").select_index(1).run()
    open_part(visitor, "C")
    assert visitor.inputs().sample.exposure is None
