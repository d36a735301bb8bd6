"""SIMULATED books of loans, whose future defaults and losses are known."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.calibration.designs import risk
from mspllar import MSPLLAR, DataWarning, read_book, studies

HISTORY, AHEAD, TERM = 132, 36, 60  # months
GRADES = {"A": (0.4, 0.0006, 300.0), "B": (0.4, 0.002, 60.0), "C": (0.2, 0.006, 20.0)}  # share, monthly rate, size
_MONTHS = pd.period_range("2014-01", periods=HISTORY + AHEAD + TERM, freq="M")
_AGE = np.arange(TERM + 1)
_SEASONING = 0.3 + 1.2 * _AGE / 16 * np.exp(1 - _AGE / 16)  # it peaks after 16 months
_TIME = np.arange(HISTORY)
LENDING = {  # by design: the share of the loans made in each month, and the monthly chance of early repayment
    "steady": (np.ones(HISTORY), 0.0),
    "growing": (1.25 ** (_TIME / 12), 0.0),
    "in campaigns": (np.where(_TIME % 30 < 8, 4.0, 0.3), 0.0),
    "in run-off": (np.where(_TIME < HISTORY - 32, 1.0, 0.0), 0.0),
    "with early repayment": (np.ones(HISTORY), 0.015),
}


@dataclass
class Simulated:
    table: pd.DataFrame  # as the lender has it
    expected: pd.DataFrame  # by grade: the live loans' expected defaults and loss ahead, given the cycle
    defaults: int  # as they turn out


def simulated_book(design: str, seed: int, cycle: float = 0.0, loans: int = 15_000) -> Simulated:
    """`cycle` is the standard deviation of a hidden risk. There is no contagion."""
    generator = np.random.default_rng((seed, list(LENDING).index(design)))
    lending, repayment = LENDING[design]
    shares, rates, sizes = np.array(list(GRADES.values())).T
    start = generator.choice(HISTORY, loans, p=lending / lending.sum())
    grade = generator.choice(len(GRADES), loans, p=shares)
    amount = (sizes[grade] * generator.lognormal(-0.32, 0.8, loans)).round(1) + 0.1
    level = np.exp(risk(generator, len(_MONTHS), cycle, 0.95)) if cycle else np.ones(len(_MONTHS))
    default, repaid = np.full((2, loans), np.inf)
    chance = np.zeros(loans)
    staying = np.ones(loans)
    for age in _AGE:
        month = start + age
        hazard = rates[grade] * _SEASONING[age] * level[month]
        is_open = np.isinf(default) & np.isinf(repaid)
        luck = generator.random(loans)
        default = np.where(is_open & (luck < hazard), month, default)
        repaid = np.where(is_open & (luck > 1 - repayment), month, repaid)
        is_ahead = (month >= HISTORY) & (month < HISTORY + AHEAD)
        chance += is_ahead * staying * hazard
        staying *= np.where(is_ahead, 1 - hazard - repayment, 1)
    chance *= np.minimum(default, repaid) >= HISTORY

    def dates(months: np.ndarray) -> np.ndarray:
        days = np.append(_MONTHS.strftime("%Y-%m-"), "")[np.where(np.isinf(months), -1, months).astype(int)]
        day = np.array([f"{each:02}" for each in range(1, 29)], object)[generator.integers(0, 28, loans)]
        return np.where(days == "", "", days + day)

    table = pd.DataFrame(
        {
            "loan": [f"SIM{number:07}" for number in range(loans)],
            "start_date": dates(start),
            "term": TERM,
            "grade": np.take(list(GRADES), grade),
            "amount": amount.round(1),
            "default_date": dates(np.where(default < HISTORY, default, np.inf)),
            "repaid_date": dates(np.where(repaid < HISTORY, repaid, np.inf)),
        }
    )
    expected = pd.DataFrame({"defaults": chance, "loss": chance * amount}).groupby(table.grade).sum()
    return Simulated(table, expected, int(((default >= HISTORY) & (default < HISTORY + AHEAD)).sum()))


def trial(design: str, cycle: float, seed: int) -> dict[str, float]:
    truth = simulated_book(design, seed, cycle)
    warnings.simplefilter("ignore", DataWarning)
    book = read_book(truth.table.to_csv(index=False).encode())
    evidence = studies.weigh_evidence(MSPLLAR(book.counts, exposure=book.at_risk), seed, other_priors=False)
    test = studies.stress_test(evidence, {"Ahead": pd.DataFrame(index=range(AHEAD))}, book=book, warn=False)
    totals = test.totals()["Ahead"]
    losses = test.by_series(measure="loss")["mean"]
    low, high = totals.quantiles([0.05, 0.95])
    return {
        "defaults": totals.mean / truth.expected.defaults.sum(),
        "loss": losses.sum() / truth.expected.loss.sum(),
        "in order": list(losses.argsort()) == list(truth.expected.loss.argsort()),
        "held": low <= truth.defaults <= high,
        "contagion": evidence.contagion > 0.95,
    }
