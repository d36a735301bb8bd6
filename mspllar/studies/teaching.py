"""The simulations behind the lessons, with counts about as large as the US defaults, and one step of the filter."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import scipy

from mspllar.core import Floats
from mspllar.errors import whole_number
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Parameters, simulate
from mspllar.models.switching.result import Result
from mspllar.studies.runner import Runner
from mspllar.studies.verdict import Evidence

MEAN, SPELL = 3.0, 6  # defaults a month; the months of a spell
CAUSES = ("contagion", "regimes", "risk")
NOISE_MONTHS = 120
MYSTERY_MONTHS = 300
ECHO_MONTHS = 24
FITS = 100
FITTED_MONTHS = 200
_CONTAGION = Parameters(d=[0.06], a=[0.25], b=[0.6])
_REGIMES = Parameters(np.log([2.0, 5.5]), [0, 0], [0, 0], [[0.95, 0.05], [0.07, 0.93]])
_RISK_MEMORY = 0.9
_RISK_SPREAD = 0.5
BRANCHING = Parameters([0.0, 0.6], [0.6, 0.5], [0.15, 0.3], [[0.9, 0.1], [0.1, 0.9]])


def _months(values: np.ndarray) -> pd.Series:
    return pd.Series(values, pd.RangeIndex(1, len(values) + 1), dtype=float)


def noise(number: int, months: int = NOISE_MONTHS) -> pd.Series:
    """Independent Poisson counts."""
    return _months(np.random.default_rng((1, number)).poisson(MEAN, months))


def spells(counts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The busiest and the calmest run of SPELL months."""
    totals = np.convolve(counts, np.ones(SPELL), "valid")
    return counts.iloc[totals.argmax() :][:SPELL], counts.iloc[totals.argmin() :][:SPELL]


def busiest_by_chance(counts: pd.Series, series: int) -> Floats:
    """The total of the busiest spell, in each of so many noise series with the length and mean of `counts`."""
    sums = np.random.default_rng(0).poisson(counts.mean(), (series, len(counts))).cumsum(axis=1)
    return (sums[:, SPELL - 1 :] - np.pad(sums, ((0, 0), (1, 0)))[:, :-SPELL]).max(axis=1)


def echo(a: float, b: float) -> pd.Series:
    """The extra defaults to expect in each month after one extra, where MEAN are usual."""
    level = (1 - a) * np.log(MEAN) - b * np.log1p(MEAN)
    usual = MSPLLAR(np.resize([MEAN - 1, MEAN + 1], NOISE_MONTHS), k_regimes=1)
    return usual.evaluate(Parameters([level], [a], [b])).impulse_response(ECHO_MONTHS)[1]


@dataclass(frozen=True, eq=False)
class Mystery:
    cause: str
    counts: pd.Series
    intensity: pd.Series  # the true expected counts


def mystery(number: int) -> Mystery:
    """Each run of three series holds each cause once, in an order that cannot be read from the number."""
    cause = CAUSES[np.random.default_rng((2, (number - 1) // 3)).permutation(3)[(number - 1) % 3]]
    generator = np.random.default_rng((3, number))
    if cause == "risk":
        shocks = _RISK_SPREAD * generator.standard_normal(MYSTERY_MONTHS)
        shocks[1:] *= np.sqrt(1 - _RISK_MEMORY**2)
        intensity = MEAN * np.exp(scipy.signal.lfilter([1], [1, -_RISK_MEMORY], shocks))
        return Mystery(cause, _months(generator.poisson(intensity)), _months(intensity))
    drawn = simulate(_CONTAGION if cause == "contagion" else _REGIMES, MYSTERY_MONTHS, seed=generator)
    return Mystery(cause, _months(drawn["count"].to_numpy()), _months(drawn.intensity.to_numpy()))


def chances_of_causes(evidence: Evidence) -> pd.Series:
    """The verdict's explanations, added up by cause. Any that has contagion counts as contagion."""
    table = evidence.table
    causes = table.index.map(lambda name: name if name in ("regimes", "nothing") else "risk")
    return table.probability.groupby(causes.where(~table.contagion, "contagion")).sum()[[*CAUSES, "nothing"]]


def histories(months: int) -> pd.DataFrame:
    """The expected count by month, from 0, along every history of two regimes. All see MEAN defaults every month."""
    paths = np.array(list(product((0, 1), repeat=months)))
    etas = [np.full(len(paths), np.log(MEAN))]
    for regimes in paths.T:
        etas.append(BRANCHING.d[regimes] + BRANCHING.a[regimes] * etas[-1] + BRANCHING.b[regimes] * np.log1p(MEAN))
    return pd.DataFrame(np.exp(etas).T, pd.MultiIndex.from_arrays(paths.T + 1))


def _fit_to_noise(regimes: int, runner: Runner, number: int) -> tuple[float, bool, bool]:
    counts = noise(number, FITTED_MONTHS)
    estimator = runner.estimator(0)
    result, plain = (estimator.fit(MSPLLAR(counts, k_regimes=k)) for k in (regimes, 1))
    tests = result.contagion_test()
    alarm = tests.contagion.any()
    return (tests.b[tests.contagion] if alarm else tests.b).max(), alarm, result.bic < plain.bic


def false_alarms(regimes: int, runner: Runner, fits: int = FITS) -> pd.DataFrame:
    """Fit noise by maximum likelihood, and make the paper's test for contagion.

    By series: the largest b (of those that the test accepts, if any), whether the test raised the alarm, and whether
    BIC prefers the fit to one regime.
    """
    numbers = range(1, fits + 1)
    rows = runner.map(partial(_fit_to_noise, regimes, runner), numbers)
    return pd.DataFrame(rows, numbers, ["b", "alarm", "preferred"])


_MOST_COUNTS = 80


@dataclass(frozen=True, eq=False)
class FilterStep:
    """How one period's count moves the regime probabilities."""

    period: object
    count: float
    table: pd.DataFrame  # per regime: prior, expected, evidence, posterior
    distributions: pd.DataFrame  # P(count | regime, earlier counts), by count and regime


def filter_step(result: Result, position: int) -> FilterStep:
    """The filter's step at a `position` of the sample, counted from 0."""
    position = whole_number("position", position, 0, len(result.data.counts) - 1)
    mixture = result.one_step_distribution(slice(position, position + 1))
    count = result.data.counts[position]
    prior = mixture.weights.reshape(result.k_regimes, -1).sum(axis=1)
    terms = len(mixture.shapes) // result.k_regimes
    given = [mixture.given(slice(regime * terms, (regime + 1) * terms)) for regime in range(result.k_regimes)]
    ends = [*(each.quantile(level)[0] for each in given for level in (0.002, 0.998)), count]
    counts = np.unique(np.linspace(np.nanmin(ends), np.nanmax(ends), _MOST_COUNTS).round())
    regimes = result.filtered_probabilities.columns
    table = {
        "prior": prior,
        "expected": [each.mean()[0] for each in given],
        "evidence": [1.0 if np.isnan(count) else np.exp(each.log_pmf(np.array([count]))[0]) for each in given],
        "posterior": result.filtered_probabilities.iloc[position],
    }
    distributions = pd.DataFrame(np.exp([each.log_pmf(counts) for each in given]).T, counts, regimes)
    return FilterStep(result.data.index[position], float(count), pd.DataFrame(table, regimes), distributions)


def most_surprising(result: Result) -> int:
    """The position of the count that moved the regime probabilities most."""
    return int((result.filtered_probabilities - result.predicted_probabilities).abs().sum(axis=1).argmax())
