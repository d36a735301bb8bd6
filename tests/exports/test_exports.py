import csv
import io
import re
import runpy
from html.parser import HTMLParser
from unittest.mock import Mock

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mspllar import studies
from mspllar.exports import script
from mspllar.exports.report import to_report
from mspllar.exports.spreadsheets import all_tables, to_csv, to_workbook
from mspllar.sections.blocks import Lead, Table
from mspllar.sections.estimates import coefficient_table
from tests.analyses import AWKWARD, business_day_file, from_file, from_url, weekly_file, with_every_option

CREDIT = "Florida-UCLA-LoPucki Bankruptcy Research Database"


@pytest.fixture(scope="module")
def own():
    return from_file(weekly_file())


@pytest.fixture(scope="module")
def example():
    return from_url()


@pytest.mark.slow
def test_no_cell_of_a_csv_is_a_formula(own):
    cells = {
        cell
        for table in all_tables(own, {}).values()
        for row in csv.reader(io.StringIO(to_csv(table).decode("utf-8-sig")))
        for cell in row
    }
    assert {"'=1+1", "'=1+1, regime 1", "'@ledger<i>.csv", AWKWARD[1]} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_a_csv_keeps_every_digit_and_the_credit(example):
    table = pd.read_csv(io.BytesIO(to_csv(coefficient_table(example.result, example.labels), CREDIT)))
    assert table.Median.tolist() == example.result.draws.median().tolist()
    assert table.iloc[0, -1] == CREDIT


@pytest.mark.slow
def test_the_workbook_has_the_numbers_and_no_formula(own):
    study = [Lead("A finding."), Table("Backtest", pd.DataFrame({"Score": [1.5, float("inf")]}))]
    book = openpyxl.load_workbook(io.BytesIO(to_workbook(all_tables(own, {"Backtest": study}))))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    assert {*AWKWARD, "A finding.", "2012-01-02"} <= {cell.value for cell in cells}
    assert_allclose([cell.value for cell in book["Coefficients"]["B"][1:]], own.result.params, rtol=1e-14)
    assert {"Findings", "Settings", "Data credits", "Data", "Predictions", "Forecast", "Backtest"} <= set(
        book.sheetnames
    )


class Parsed(HTMLParser):
    def __init__(self, report):
        super().__init__()
        self.tags, self.addresses, self.text, self.scripts = set(), [], "", []
        self.feed(report.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href") and value != "data:,"]

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.scripts.append(data)
        else:
            self.text += data


@pytest.mark.slow
def test_the_report_keeps_text_as_text(own):
    report = Parsed(to_report(own, {}))
    assert all(name in report.text for name in (*AWKWARD, "@ledger<i>.csv", "<b>cases</b>"))
    assert not report.tags & {"b", "i", "a"}
    assert "alert(1)" not in report.scripts


@pytest.mark.slow
def test_the_report_stands_alone_with_findings_settings_and_credits(example):
    report = Parsed(to_report(example, {}))
    assert report.addresses == []
    for expected in (
        example.weigh().headline("defaults"),
        "A regime is clear",
        CREDIT,
        "Moody's",
        "1985-01 to 2017-09, monthly",
    ):
        assert expected in report.text
    assert not re.search(r"\b[Pp]resent\b", report.text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        from_url,
        lambda: from_url(covariates="none", regimes="1", data="bank_failures", family="negbin", trend="1"),
        lambda: from_url(covariates="TBILL~level~3,CORE_CPI", seasons="1", shared="beta", seed="3", errors="sandwich"),
        lambda: from_url(
            covariates="TBILL~level~0,TBILL~level~2~both,CREDIT_SPREAD~level~1~transitions",
            fixed="b[1]~0",
            window="2000-01~2012-12",
        ),
        with_every_option,
        lambda: from_file(business_day_file(), k_regimes=1),
        lambda: from_file(weekly_file(), k_regimes=1, harmonics=1, lags=(1, 2)),
        lambda: from_file(b"n\n" + b"3\n1\n4\n1\n5\n9\n2\n6\n" * 9, k_regimes=1, window=("5", "60")),
    ],
)
def test_the_script_reproduces_the_fit(make, tmp_path, monkeypatch, capsys):
    analysis = make()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fit.py").write_text(script.to_script(analysis.inputs), encoding="utf-8")
    if script.needs_data_file(analysis.inputs):
        (tmp_path / script.DATA_FILE).write_bytes(to_csv(script.data_table(analysis.inputs)))
    weighed = []
    monkeypatch.setattr(
        studies,
        "weigh_evidence",
        lambda model, seed, parts=None: weighed.append((model.data.fingerprint(), seed, repr(parts))) or Mock(),
    )
    result = runpy.run_path("fit.py")["result"]
    assert weighed == [(analysis.inputs.model.data.fingerprint(), analysis.settings.seed, repr(analysis.inputs.panel))]
    assert result.llf == pytest.approx(analysis.result.llf, rel=1e-9)
    pd.testing.assert_series_equal(result.bse, analysis.result.bse)
    assert f"{analysis.result.llf:.3f}" in capsys.readouterr().out
