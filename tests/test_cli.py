import argparse
import io
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mspllar import MSPLLAR, load_analysis
from mspllar.cli import main
from mspllar.cli.parser import add_reading_flags, read_counts_file
from mspllar.sources.files import read_table
from tests.analyses import from_url, weekly_file

INPUTS = Path(__file__).with_name("inputs")
ML = "--estimator", "ml"  # which needs no draws


@pytest.mark.slow
def test_fit_prints_a_summary():
    command = [sys.executable, "-m", "mspllar", "fit", INPUTS / "clean.csv", "--papers-test"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert "Bayesian estimator" in run.stdout
    assert "Wald test in regime 2: p = " in run.stdout
    assert re.search(r"contagion.*\(probability \d", run.stdout)
    assert "present" not in run.stdout


def test_the_bayesian_estimator_and_the_verdict_as_json(tmp_path, capsys):
    path = tmp_path / "noise.csv"
    path.write_text("count\n" + "\n".join(map(str, np.random.default_rng(0).negative_binomial(2, 0.1, 80))))
    assert main(["fit", str(path), "--family", "poisson", "--regimes", "1", "--json"]) == 0
    printed = capsys.readouterr()
    fit = json.loads(printed.out, parse_constant=pytest.fail)
    assert (fit["estimator"], fit["log_evidence"] < fit["llf"], fit["verdict"]["contagion"] < 0.5) == (
        "bayes",
        True,
        True,
    )
    assert sum(row["probability"] for row in fit["verdict"]["explanations"].values()) == pytest.approx(1)
    assert "Try --family negbin" in printed.err


def test_json_is_strict_and_a_missing_error_is_null(capsys):
    assert main(["fit", str(INPUTS / "clean.csv"), "--estimator", "ml", "--json", "--no-verdict"]) == 0
    fit = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert fit["llf"] == pytest.approx(-716.463, abs=0.001)
    assert (fit["params"]["a[1]"], fit["bse"]["a[1]"], fit["converged"]) == (0.999, None, True)


def test_flags_reach_the_model(tmp_path, capsys):
    path = tmp_path / "weeks.csv"
    path.write_bytes(weekly_file(["x", "y"]))
    flags = "--regimes 1 --covariate y --family negbin --lags 1 2 --no-feedback --date-column week --json --no-verdict"
    assert main(["fit", str(path), *flags.split()]) == 0
    table, printed = read_table(path), capsys.readouterr()
    covariate, exposure = table.covariates.y.ffill(), table.exposure.ffill()
    model = MSPLLAR(table.counts, covariate, 1, "negbin", lags=(1, 2), feedback=False, exposure=exposure)
    assert json.loads(printed.out)["params"] == pytest.approx(model.fit(estimator="bayes").params.to_dict())
    assert "1 week is missing" in printed.err
    assert "forward where y has no value for 2013-12-02" in printed.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["negative.csv"], "is negative"),
        (["absent.csv"], "absent.csv"),
        (["clean.csv", "--regimes", "7"], "from 1 to 5"),
        (["clean.csv", "--shared", "phi"], "Cannot share 'phi'"),
        (["clean.csv", "--fix", "b[3]=0"], "Cannot fix 'b[3]'"),
        (["clean.csv", "--covariate", "z"], "no covariate 'z'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, cause, capsys):
    assert main(["fit", str(INPUTS / arguments[0]), *arguments[1:]]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


def test_an_ambiguous_file_is_answered_with_the_flag_to_give(tmp_path, capsys):
    path = tmp_path / "two.csv"
    path.write_text("north,south\n" + "3,1\n4,1\n5,9\n2,6\n" * 9)
    assert main(["fit", str(path)]) == 2
    assert "--count-column 'south'" in capsys.readouterr().err
    assert main(["fit", str(path), "--count-column", "south", "--regimes", "1"]) == 0


@pytest.mark.parametrize(
    ("file", "totals"),
    [("panel_with_total", [108, 144, 252, 252]), ("running_total", [375, 16628]), ("weighted_rows", [400, 200])],
)
def test_each_flag_that_is_offered_gives_its_series(file, totals, capsys):
    path, parser = INPUTS / "tables" / f"{file}.csv", argparse.ArgumentParser()
    add_reading_flags(parser)
    assert main(["fit", str(path)]) == 2
    offered = [shlex.split(line.partition(": ")[0]) for line in capsys.readouterr().err.splitlines()[1:]]
    assert [
        read_counts_file(path.read_bytes(), path.name, parser.parse_args(flags)).counts.sum() for flags in offered
    ] == totals


def test_replicate_prints_every_table_even_without_fred_and_on_a_legacy_console(monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["replicate", "--replications", "10"]) == 0
    text = console.buffer.getvalue().decode("cp1252")
    assert "?" not in text
    assert re.search(r" -0\.\d", text)
    for expected in (
        "1,448.93",
        "Estimates with 3 regimes",
        "INDPRO was not recomputed",
        "10 simulated series per design",
    ):
        assert expected in text


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    cited = (Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8").split("\nversion: ")[1].split()[0]
    assert capsys.readouterr().out == f"mspllar {cited}\n"


def fitted(capsys, *words):
    assert main(["fit", *map(str, words), "--json", "--no-verdict"]) == 0
    return json.loads(capsys.readouterr().out)


def test_fit_starts_from_the_dashboards_model_and_flags_give_the_papers(capsys, two_regimes):
    assert fitted(capsys, "defaults")["params"] == pytest.approx(from_url().result.params.to_dict())
    papers = fitted(capsys, "defaults", "--estimator", "ml", "--covariate", "none", "--papers-test")
    assert papers["params"] == pytest.approx(two_regimes.params.to_dict())
    assert [each["contagion"] for each in papers["papers_test"].values()] == [False, True]
    assert fitted(capsys, "defaults", "--regimes", 1, "--cov-type", "sandwich")["estimator"] == "ml"
    later = fitted(capsys, "defaults", "--window", "2000-01", "2009-12", "--covariate", "CREDIT_SPREAD", "--trend", *ML)
    assert (later["nobs"], "CREDIT_SPREAD[2]" in later["params"], later["k_params"]) == (120, True, 12)


def test_fit_saves_an_analysis_and_opens_it(tmp_path, capsys):
    (path := tmp_path / "weeks.csv").write_bytes(weekly_file(["x", "y"]))
    flags = ["--covariate", "x", "--tvtp", "y", "--shared", "x", "--fix", "tvtp.y[1,2]=0", *ML]
    first = fitted(capsys, path, *flags, "--save", tmp_path / "saved.json")
    assert (first["params"]["x[1]"] - first["params"]["x[2]"], first["params"]["tvtp.y[1,2]"]) == (0, 0)
    assert fitted(capsys, tmp_path / "saved.json") == first
    assert load_analysis(tmp_path / "saved.json").result.llf == pytest.approx(first["llf"])


def test_a_column_named_like_a_coefficient_is_not_taken_for_it(tmp_path, capsys):
    (path := tmp_path / "weeks.csv").write_bytes(weekly_file(["b2"]))
    saved = tmp_path / "saved.json"
    flags = ["--covariate", "b2", "--lags", "1", "2", "--estimator", "ml", "--shared", "b2", "--fix", "b2[1]=0.25"]
    assert main(["forecast", str(path), *flags, "--save", str(saved)]) == 0
    capsys.readouterr()
    params = load_analysis(saved).result.params
    assert (params["file:b2[2]"], params["b2[2]"] == 0.25) == (0.25, False)
    assert list(fitted(capsys, saved)["params"].values()) == pytest.approx(params.tolist())
    assert fitted(capsys, path, *flags)["params"]["b2[2]"] == 0.25  # fit renames such a column, so this is the lag
    renamed = fitted(capsys, path, "--covariate", "b2", "--shared", "b2 (covariate)", *ML)["params"]
    assert renamed["b2 (covariate)[1]"] == renamed["b2 (covariate)[2]"]


@pytest.mark.parametrize("command", ["fit", "forecast", "report"])
def test_every_option_has_a_flag_in_every_command(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    released = "regimes covariate tvtp fix family link method init estimator lags no-feedback shared seed window"
    others = "cov-type seasons trend no-trend save update counts covariate-file"
    assert {f"--{name}" for name in f"{released} {others}".split()} <= set(
        re.findall(r"--[\w-]+", capsys.readouterr().out)
    )


@pytest.mark.parametrize(
    "words",
    [
        "fit mine.csv --save mine.csv",
        "fit mine.csv --save folder/../mine.csv",
        "forecast defaults --covariate-file *.csv --save mine.csv",
        "forecast defaults --amounts mine.csv --save mine.csv",
        "report mine.xlsx -o mine.xlsx",
        "report mine.csv -o both.html --save both.html",
    ],
)
def test_no_output_replaces_an_input(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("folder").mkdir()
    shutil.copy(INPUTS / "clean.csv", "mine.csv")
    pd.read_csv("mine.csv").to_excel("mine.xlsx", index=False)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    assert main(words.split()) == 2
    assert "would replace" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_a_saved_analysis_can_be_saved_again(tmp_path, capsys):
    saved = tmp_path / "saved.json"
    fitted(capsys, INPUTS / "clean.csv", "--regimes", 1, "--save", saved)
    fitted(capsys, saved, "--family", "negbin", "--save", saved)
    assert "phi[1]" in load_analysis(saved).result.params
