import json
import zipfile

import pandas as pd
import pytest

from mspllar import MSPLLAR, load_analysis
from mspllar.cli import main
from mspllar.sources.files import read_amounts, read_table
from mspllar.studies import Lognormal, stress_test
from tests.analyses import event_file, weekly_file
from tests.fred_server import FredServer, Reply, fdic_page
from tests.shared_files import shared_file

QUICK = ["--regimes", "1", "--estimator", "ml", "--family", "poisson"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "weeks.csv").write_bytes(weekly_file(["x"]))
    (tmp_path / "paths.csv").write_text("scenario,stress\nCalm,0\nCalm,0\nStorm,1\nStorm,2\n")


def forecast(capsys, *words):
    assert main(["forecast", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


@pytest.mark.slow
def test_a_forecast_is_the_librarys_and_its_saved_analysis_repeats_it(capsys):
    flags = "--covariate x --scenarios paths.csv --match x=stress --probability calm=80% --probability sto=0.2"
    flags += " --amount 5 --save a.json"
    printed, table = forecast(capsys, "weeks.csv", *QUICK, *flags.split()), read_table("weeks.csv")
    result = MSPLLAR(table.counts, table.covariates.ffill(), 1, exposure=table.exposure.ffill()).fit()
    paths = {"Calm": pd.DataFrame({"x": [0, 0]}), "Storm": pd.DataFrame({"x": [1, 2]})}
    expected = stress_test(result, paths, probabilities={"Calm": 0.8, "Storm": 0.2}, amount=5, warn=False)
    for name, measure in {"totals": "count", "rates": "rate", "losses": "loss"}.items():
        pd.testing.assert_frame_equal(pd.DataFrame(printed[name]).T, expected.table(measure), check_names=False)
    assert forecast(capsys, "a.json") == printed
    assert main(["forecast", "a.json", "--horizon", "1"]) == 0
    assert capsys.readouterr().out.startswith("Over the next 1 week, 2016-12-26, the model expects")


@pytest.mark.slow
def test_a_monthly_rerun_takes_in_new_counts(capsys, tmp_path):
    (tmp_path / "early.csv").write_bytes(b"\n".join(weekly_file(["x"]).split(b"\n")[:200]))
    assert forecast(capsys, "early.csv", *QUICK, "--covariate", "x~difference~1", "--save", "a.json")["first"] < "2016"
    later = forecast(capsys, "a.json", "--counts", "weeks.csv")
    assert later["totals"] == forecast(capsys, "weeks.csv", *QUICK, "--covariate", "x~difference~1")["totals"]


@pytest.mark.slow
def test_only_update_downloads_a_saved_analysiss_counts_again(capsys, tmp_path):
    assert forecast(capsys, "bank_failures", *QUICK, "--save", "a.json")["first"] == "2024-05"
    with FredServer() as server, server.in_use(tmp_path / "online"):
        server.script("FDIC", Reply(fdic_page([{"FAILDATE": "5/1/2025", "RESTYPE": "FAILURE"}], 1)))
        assert (forecast(capsys, "a.json")["first"], server.requests) == ("2024-05", [])
        assert forecast(capsys, "a.json", "--update", "--save", "a.json")["first"] > "2026"
    assert load_analysis("a.json").result.counts["2024-05":].sum() == 1
    assert main(["forecast", "a.json", "--update"]) == 2
    assert "cannot be brought up to date" in capsys.readouterr().err


@pytest.mark.slow
def test_the_feds_files_meet_a_fred_twin(capsys, tmp_path):
    files = [str(path) for path in shared_file("official").glob("2026_*Supervisory*")]
    with FredServer(shared_file("fred")) as server, server.in_use(tmp_path):
        printed = forecast(
            capsys, "defaults", *QUICK, "--window", "all", "--covariate", "UNRATE", "--scenarios", *files
        )
    assert (printed["first"], printed["last"]) == ("2026-01", "2029-03")
    assert printed["totals"]["Supervisory Severely Adverse"]["mean"] > printed["totals"]["Supervisory Baseline"]["mean"]


def test_a_report_and_a_workbook(tmp_path):
    flags = "--replay 2008-01 --amount 2 --backtest 2015-01 --rolling 380 --no-verdict -o r.html -o r.xlsx"
    assert main(["report", "defaults", *QUICK, *flags.split()]) == 0
    report = (tmp_path / "r.html").read_text("utf-8")
    for words in (
        "Replayed from 2008-01",
        "understates how far",
        "12-month total held in",
        "windows of 380",
        "LoPucki",
    ):
        assert words in report
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        sheets = book.read("xl/workbook.xml").decode()
    assert all(
        name in sheets
        for name in ("Amounts in default", "With contagion and without", "Backtest of totals", "Rolling windows")
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("forecast weeks.csv --covariate x --scenarios paths.csv", "--match 'x=stress'"),
        ("forecast weeks.csv --covariate x --scenarios paths.csv --match x=wind", "no column 'wind'"),
        ("forecast weeks.csv --scenarios paths.csv", "cannot move it"),
        ("forecast weeks.csv --replay 2013-01-07", "no covariates"),
        ("forecast weeks.csv --covariate z", "The files' columns are: 'x'"),
        ("forecast weeks.csv --covariate x --probability held=0.5", "add up to 50.0%"),
        ("forecast weeks.csv --horizon 0", "from 1 to 520"),
        ("forecast defaults --replay 2030-01", "can start from 1919-01 to 2018-01"),
        ("forecast weeks.csv --save nowhere/a.json", "Cannot write"),
        ("report weeks.csv -o r.pdf", "must end in .html or .xlsx"),
        ("report weeks.csv --backtest 1999-01-04", "not a period"),
    ],
)
def test_bad_input_gets_its_cause_and_status_2(words, cause, capsys):
    assert main([*words.split(), *QUICK]) == 2
    printed = capsys.readouterr()
    assert (printed.out, cause in printed.err) == ("", True), printed.err


@pytest.mark.parametrize("flags", ["", "--amount-column AMOUNT", "--amounts sizes.csv", "--amount 9 --median-amount 2"])
def test_each_kind_of_amounts_is_the_librarys_and_is_saved(capsys, tmp_path, flags):
    (tmp_path / "events.csv").write_bytes(event_file().replace(b"amount owed", b"amount"))
    (tmp_path / "sizes.csv").write_text("debt\n1\n2\n90\n")
    words = ["events.csv", *QUICK, *flags.split(), "--loss-rate", "40%", "--loss-rate-sd", "0.2", "--save", "a.json"]
    printed, owed = forecast(capsys, *words), pd.read_csv("events.csv").amount
    amount = Lognormal(9, 2) if "median" in flags else read_amounts("sizes.csv") if "sizes" in flags else owed
    year, result = {"Forecast": pd.DataFrame(index=range(12))}, load_analysis("a.json").result
    expected = stress_test(result, year, amount=amount, loss_rate=0.4, loss_rate_sd=0.2)
    assert printed["losses"]["Forecast"] == pytest.approx(expected.table("loss").iloc[0].to_dict())
    assert printed["simulation_errors"]["losses"]["Forecast"] == pytest.approx(
        expected.errors("loss").iloc[0].to_dict()
    )
    assert "drawn independently of the counts" in " ".join(printed["findings"])
    assert forecast(capsys, "a.json") == printed


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--amount 2 --median-amount 3", "at least the median"),
        ("--median-amount 3", "both needed"),
        ("--amount-column x", "came without amounts"),
        ("--amount 1 --amounts two.csv", "either --amount"),
        ("--amounts two.csv", "--amount-column 'b'"),
        ("--amounts marks.csv", "--amounts-option 'decimal=,'"),
        ("--amount 1 --loss-rate-sd 0.3", "cannot vary"),
        ("--scenarios marks.csv", "--scenario-option 'decimal=,'"),
        ("--covariate-file mark*.csv", "--covariate-option 'decimal=,'"),
        ("--scenario-option colour=red", "one of these names"),
    ],
)
def test_a_refusal_says_what_to_type(capsys, tmp_path, flags, words):
    (tmp_path / "two.csv").write_text("a,b\n5,70\n2,9\n8,3\n")
    (tmp_path / "marks.csv").write_text("Date;y\n2026Q1;1.250\n2026Q2;2.500\n")
    assert main(["forecast", "weeks.csv", *QUICK, *flags.split()]) == 2
    assert words in capsys.readouterr().err


def test_scenario_files_take_wildcards_reading_options_and_their_own_loss_rates(capsys, tmp_path):
    (tmp_path / "x.csv").write_text("Calm;Storm\n0;1,5\n0;2,5\n")
    flags = (
        "--covariate x --scenarios ?.csv --scenario-option by-column=true --amount 1 --loss-rate 0.2 --loss-rate sto=1"
    )
    printed = forecast(capsys, "weeks.csv", *QUICK, *flags.split())
    assert {
        name: row["mean"] / printed["totals"][name]["mean"] for name, row in printed["losses"].items()
    } == pytest.approx({"Calm": 0.2, "Storm": 1})
    assert "One amount for all leaves out" in " ".join(printed["findings"])
