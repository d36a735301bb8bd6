"""One section in four media, and the parts that are shown only when they say something."""

import io
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from mspllar.analysis.losses import LossPlan
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.plan import Plan
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.cli import main
from mspllar.exports.report import to_report
from mspllar.exports.script import to_script
from mspllar.exports.spreadsheets import all_tables, to_workbook
from mspllar.sections import contents
from mspllar.sections.blocks import Table, Text, each_of, sentences_of
from mspllar.sections.forecast import counts
from tests.analyses import from_url
from tests.apps import opened, words

NO_VERDICT = {contents.VERDICT: [contents.NOT_WEIGHED]}
ONE_REGIME = {"v": "2", "regimes": "1", "window": "2000-01~2010-12"}


@pytest.fixture(scope="module")
def analysis():
    return from_url(**ONE_REGIME)


def blocks_with(analysis, losses):
    return list(counts.forecast(look_ahead(ScenarioPaths(analysis, Plan(losses=losses)))))


def test_a_new_block_reaches_the_page_the_report_the_workbook_and_the_terminal(analysis, monkeypatch, capsys):
    added = [Text("A new sentence."), Table("A new table", pd.DataFrame({"New column": [4321]}))]
    monkeypatch.setattr(counts, "losses", lambda _: added)
    app = opened("&".join(map("=".join, ONE_REGIME.items())), "forecast")
    book = openpyxl.load_workbook(io.BytesIO(to_workbook(all_tables(analysis, NO_VERDICT))))
    main(["forecast", "defaults", "--regimes", "1", "--window", "2000-01", "2010-12"])
    media = {
        "page": words(app.markdown) + " ".join(str(each.value.columns) for each in app.table),
        "report": to_report(analysis, NO_VERDICT).decode(),
        "workbook": str([list(sheet.values) for sheet in book]),
        "terminal": capsys.readouterr().out,
    }
    for name, text in media.items():
        assert "A new sentence" in text, name
        assert "New column" in text, name


def test_without_a_loss_rate_there_are_amounts_in_default_and_no_capital(analysis):
    blocks = blocks_with(analysis, LossPlan())
    titles = [each.title for each in each_of(Table, blocks)]
    assert "Amounts in default" in titles
    assert "Losses" not in titles
    assert not any(each.startswith("Capital is") for each in sentences_of(blocks))


def test_each_scenario_s_capital_stands_beside_its_losses(analysis):
    blocks = blocks_with(analysis, LossPlan(rate=0.5, capital_level=0.999))
    losses = next(each for each in each_of(Table, blocks) if each.title == "Losses").for_files
    assert losses["Capital at 99.9%"].tolist() == pytest.approx(losses["99.9%"] - losses["Mean"])
    assert losses["Unit"].str.startswith("losses").all()


def test_the_report_opens_with_half_a_page(analysis):
    report = to_report(replace(analysis, weighs="if quick"), {}).decode()
    brief = re.sub("<.*?>", " ", report.split("<h2>In brief</h2>")[1].split("<h2>")[0])
    assert "contagion" in brief
    assert "expects" in brief
    assert len(brief.split()) < 250


@pytest.mark.slow
def test_a_forecast_fits_one_screen_unless_asked_for_more(capsys):
    lengths = []
    for more in ([], ["--full"]):
        main(["forecast", "defaults", *more])
        lengths.append(sum(len(line) // 120 + 1 for line in capsys.readouterr().out.splitlines()))
    assert lengths[0] <= 30 < lengths[1]


def test_the_script_weighs_the_series_too_if_they_were_viewed(analysis):
    assert "weigh_evidence(parts" in to_script(analysis.inputs, by_series=True)
    assert "weigh_evidence(parts" not in to_script(analysis.inputs)
