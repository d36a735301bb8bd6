"""Forecasts of a book, against a loan-by-loan twin, reference values and SIMULATED books."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration.books import LENDING, simulated_book, trial
from mspllar import MSPLLAR, InputError, PanelModel, Parameters, load_analysis, read_book, studies
from mspllar.cli import main
from mspllar.forecasting.losses import Severity, of_loans
from mspllar.studies.lending import basel_capital, implied_correlation, long_run_rates
from tests.shared_files import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::mspllar.DataWarning")
FILES = Path(__file__).parents[1] / "inputs" / "loans"


def ahead(steps):
    return {"Ahead": pd.DataFrame(index=range(steps))}


def at_rate(book, rate):
    """A model whose rate is known and constant."""
    model = MSPLLAR(book.counts, exposure=book.at_risk, k_regimes=1, lags=(), feedback=False)
    return model.evaluate(Parameters(d=[np.log(rate)]))


def averaged(book, steps, **options):
    evidence = studies.weigh_evidence(MSPLLAR(book.counts, exposure=book.at_risk), other_priors=False)
    return studies.stress_test(evidence, ahead(steps), book=book, warn=False, **options)


@pytest.fixture(scope="module")
def book():
    return read_book(simulated_book("with early repayment", 0, loans=2500).table.to_csv(index=False).encode())


def test_the_forecast_against_a_simulation_of_each_loan(book):
    rate, steps, paths = 0.01, 36, 4000
    generator = np.random.default_rng(0)
    now = book.counts.index[-1].ordinal
    live = book.live(now)
    is_open = np.ones((paths, len(live)), bool)
    has_defaulted = ~is_open
    for month in range(now + 1, now + steps + 1):
        band = np.searchsorted(book.band_starts, month - live.origin, "right") - 1
        is_open &= (month <= live.due).to_numpy()
        falls = is_open & (generator.random(is_open.shape) < rate * book.relative_risks[live.group.astype(int), band])
        has_defaulted |= falls
        is_open &= ~falls & (generator.random(is_open.shape) > book.repayment[band])
    test = studies.stress_test(at_rate(book, rate), ahead(steps), book=book)
    for measure, twin in (("count", has_defaulted.sum(axis=1)), ("loss", has_defaulted @ live.amount.to_numpy())):
        ours = test.totals(measure)["Ahead"]
        assert ours.mean == pytest.approx(twin.mean(), rel=0.025)
        assert ours.quantile(0.99) == pytest.approx(np.quantile(twin, 0.99), rel=0.05)
    table = test.default_rates().loc["Ahead"]
    assert table.loss["All"].sum() == pytest.approx(test.table("loss")["mean"].item())
    assert table.defaults.drop("All", level="group").sum() == pytest.approx(test.table()["mean"].item())


def test_new_lending_keeps_the_book_at_its_size(book):
    test = studies.stress_test(at_rate(book, 0.002), ahead(120), book=book, new_lending=True)
    means = test.forecasts["Ahead"].mean
    assert means[-12:].sum() == pytest.approx(means[:12].sum(), rel=0.02)
    assert studies.stress_test(at_rate(book, 0.002), ahead(120), book=book).forecasts["Ahead"].mean[61:].sum() == 0


def test_a_rate_is_that_of_the_loans_that_are_left():
    pool = read_book(FILES / "shrinking_pool.csv")
    rates = studies.stress_test(at_rate(pool, 0.02), ahead(36), book=pool).default_rates()
    assert rates.rate.tolist() == pytest.approx([1 - 0.98**12] * 3, rel=0.03)
    assert rates.defaults.tolist() == pytest.approx(-84 * np.diff(0.98 ** np.arange(0, 37, 12)), rel=0.02)


def test_no_loan_is_lost_twice():
    amounts = np.append(np.ones(500), 1e6)
    counts = np.full(20_000, 100.0)
    losses = Severity(of_loans(amounts, np.ones(501), are_replaced=False), 1.0).summed(counts, 0)
    assert set(losses.round(6)) == {100, 1e6 + 99}
    assert (losses > 101).mean() == pytest.approx(100 / 501, abs=0.01)


def test_a_book_that_matures_has_few_defaults_left():
    test = averaged(read_book(FILES / "closed_book.csv"), 12)
    assert test.table()["mean"].item() == pytest.approx(4.7, rel=0.25)
    assert test.forecasts["Ahead"].mean["2025-05":].sum() == 0


@pytest.mark.parametrize(("file", "steps", "most"), [("shrinking_pool.csv", 36, 84), ("ccc.csv", 1, 9)])
def test_there_are_never_more_defaults_than_obligors(file, steps, most):
    test = averaged(read_book(FILES / file), steps)
    for each in (test.forecasts, test.without_contagion):
        assert most / 2 < each["Ahead"].totals.max() <= most


def test_basel_s_reference_risk_weight():
    assert 12.5 * 0.45 * basel_capital(0.01, maturity=2.5) == pytest.approx(0.9232, abs=5e-5)


def test_the_s_and_p_ratings_against_a_probit_model():
    book = read_book(shared_file("series/sp_defaults_by_rating.csv"), where={"rating": "*"})
    assert long_run_rates(book)["BBB":"C"].tolist() == pytest.approx([0.00229, 0.00976, 0.0504, 0.208], rel=0.15)
    median, lower, upper = implied_correlation(book)
    assert lower < 0.055 < upper
    assert median == pytest.approx(0.055, rel=0.25)
    panel = PanelModel(book.by_group(book.history.defaults), exposure=book.by_group(book.history.at_risk))
    test = studies.stress_test(panel.fit(), ahead(10), book=book, warn=False)
    for rating, each in test.forecasts["Ahead"].series.items():
        assert each.totals.max() <= test.runoff.live[rating]


def test_basel_s_capital_is_that_of_the_live_loans(book):
    found = studies.stress_test(at_rate(book, 0.002), ahead(12), book=book, loss_rate=0.5).beside_basel().iloc[0]
    live = book.live(book.counts.index[-1].ordinal)
    live = live[live.due > book.counts.index[-1].ordinal]
    rates = long_run_rates(book).to_numpy()[live.group.astype(int)]
    assert found["size"] == pytest.approx(live.amount.sum())
    assert found.basel == pytest.approx(0.5 * live.amount @ basel_capital(rates))
    assert 0 < found.capital < found.basel
    assert found.implied_lower < 0.005  # there is no cycle


def test_a_book_needs_its_exposure(book):
    with pytest.raises(InputError, match="loans at risk as the exposure"):
        studies.stress_test(MSPLLAR(book.counts, k_regimes=1).fit(), ahead(12), book=book)
    with pytest.raises(InputError, match="at least a year"):
        studies.stress_test(at_rate(book, 0.002), ahead(6), book=book).beside_basel()


@pytest.mark.slow
@pytest.mark.parametrize("design", LENDING)
def test_a_simulated_book_is_forecast_near_its_truth(design):
    found = trial(design, 0.0, 100)
    assert (found["defaults"], found["loss"]) == pytest.approx((1, 1), abs=0.3)
    assert not found["contagion"]


@pytest.mark.slow
def test_the_commands_and_the_saved_analysis_agree_and_hold_no_ids(tmp_path, capsys):
    loans, saved, report = (tmp_path / name for name in ("loans.csv", "saved.json", "report.html"))
    simulated_book("steady", 0, loans=2500).table.to_csv(loans, index=False)
    assert main(["forecast", str(loans), "--loss-rate", "0.4", "--horizon", "24", "--json", "--save", str(saved)]) == 0
    printed = json.loads(capsys.readouterr().out)
    reopened = load_analysis(saved).stress_test()
    assert reopened.default_rates().loss.tolist() == pytest.approx([each["loss"] for each in printed["default_rates"]])
    assert reopened.beside_basel().capital.item() == pytest.approx(printed["basel"]["Forecast"]["capital"])
    assert main(["report", str(saved), "--by", "--new-lending", "-o", str(report)]) == 0
    text = report.read_text("utf-8")
    assert text.count("Basel&#x27;s formula gives") == 2
    assert "new ones replace any that leave" in text
    assert "SIM00" not in text + saved.read_text()
