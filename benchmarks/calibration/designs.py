"""Ways to simulate a series, with and without contagion. All the data here are SIMULATED."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from mspllar import MSPLLAR, Parameters, simulate
from mspllar.core import Floats

_RUN_IN = 1000
_STEADY = [-0.083], [0.562], [0.424]  # d, a and b


class Design(NamedTuple):
    title: str
    periods: int
    contagion: Literal["none", "steady", "one regime"]
    draw: Callable[[Generator, int], Floats]  # the counts
    covariate: Callable[[Generator, int], Floats] | None = None  # drawn from a copy of the same generator
    truth: Parameters | None = None  # of steady contagion, whose echo is then known

    def model(self, *seed: int) -> MSPLLAR:
        """The dashboard's first model: two Poisson regimes, on monthly counts."""
        index = pd.period_range("1985-01", periods=self.periods, freq="M")
        exog = self.covariate and pd.Series(self.covariate(np.random.default_rng(seed), self.periods), index, name="x")
        return MSPLLAR(pd.Series(self.draw(np.random.default_rng(seed), self.periods), index), exog)


def risk(generator: Generator, periods: int, deviation: float, *roots: float) -> Floats:
    """A stationary Gaussian autoregression with these roots and this standard deviation."""
    polynomial = np.poly(roots)
    spread = np.linalg.norm(lfilter([1], polynomial, np.eye(1, _RUN_IN)[0]))
    return lfilter([1], polynomial, generator.normal(size=_RUN_IN + periods))[_RUN_IN:] * deviation / spread


def _counts(
    level: float, swing: Callable[[Generator, int], Floats], phi: float | None = None
) -> Callable[[Generator, int], Floats]:
    def draw(generator: Generator, periods: int) -> Floats:
        mean = level * np.exp(swing(generator, periods))
        return generator.poisson(mean * (generator.gamma(phi, 1 / phi, periods) if phi else 1.0)).astype(float)

    return draw


def _from_model(d: list[float], a: list[float], b: list[float], *stay: float) -> Callable[[Generator, int], Floats]:
    truth = Parameters(d, a, b, [[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]] if stay else None)
    return lambda generator, periods: simulate(truth, _RUN_IN + periods, seed=generator)["count"].to_numpy()[_RUN_IN:]


def _flat(generator: Generator, periods: int) -> Floats:
    return np.zeros(periods)


def _frailty(generator: Generator, periods: int) -> Floats:
    return risk(generator, periods, 0.65, 0.96)


def _seasonal_frailty(generator: Generator, periods: int) -> Floats:
    return risk(generator, periods, 0.3, 0.97) + 0.15 * np.sin(np.arange(periods) * np.pi / 6)


def _shifts(generator: Generator, periods: int) -> Floats:
    return generator.normal(0, 0.3, periods)[np.cumsum(generator.random(periods) < 0.03)]


def _shock(generator: Generator, periods: int) -> Floats:
    return generator.normal(size=periods)


def _after_shocks(generator: Generator, periods: int) -> Floats:
    return lfilter([0.13], [1, -0.9], _shock(generator, periods))


def _contagion_with_outliers(generator: Generator, periods: int) -> Floats:
    eta, counts = 0.8, [2.0]
    for outlier in generator.random(_RUN_IN + periods) < 0.015:
        eta = -0.083 + 0.562 * eta + 0.424 * np.log1p(counts[-1])
        counts.append(generator.poisson(np.exp(eta) * (6 if outlier else 1)))
    return np.array(counts[-periods:])


def _with_extra_zeros(generator: Generator, periods: int) -> Floats:
    return _counts(5, _frailty)(generator, periods) * (generator.random(periods) > 0.3)


def _economy(generator: Generator, periods: int) -> Floats:
    return risk(generator, periods, 1.0, 0.9)


def _driven(generator: Generator, periods: int) -> Floats:
    truth = Parameters([0.45, 1.8], tvtp={"const": [[0, -3.5], [-2.5, 0]], "x": [[0, 1.5], [-1, 0]]})
    return simulate(truth, periods, exog_tvtp=_economy(generator, periods), seed=generator)["count"].to_numpy()


def _summer_break(generator: Generator, periods: int) -> Floats:
    factors = [1.05, 1, 1.15, 1, 1.05, 1.15, 0.7, 0.45, 1.3, 1.15, 1, 1]
    return risk(generator, periods, 0.2, 0.97) + np.log(np.resize(factors, periods))


def _fading_shocks(generator: Generator, periods: int) -> Floats:
    shocks = generator.exponential(8, _RUN_IN + periods) * (generator.random(_RUN_IN + periods) < 0.06)
    return generator.poisson(2 + lfilter([1], [1, -0.7], shocks)[_RUN_IN:]).astype(float)


DESIGNS = {
    "noise": Design("Poisson noise, mean 2.7", 393, "none", _counts(2.7, _flat)),
    "overdispersed": Design("Negative binomial noise, mean 2.7, φ 2", 393, "none", _counts(2.7, _flat, 2)),
    "regimes": Design("Regimes only", 393, "none", _from_model([0.45, 1.8], [0, 0], [0, 0], 0.98, 0.94)),
    "feedback": Design("Regimes with feedback", 393, "none", _from_model([0.03, 0.3], [0.9, 0.85], [0, 0], 0.98, 0.95)),
    "frailty": Design("Hidden risk", 393, "none", _counts(np.exp(0.78), _frailty)),
    "short": Design("Hidden risk, short", 100, "none", _counts(np.exp(0.78), _frailty)),
    "rare": Design("Hidden risk, long, level 0.2", 800, "none", _counts(0.2, lambda *given: risk(*given, 1.0, 0.97))),
    "large_regimes": Design(
        "Regimes, levels 200 and 330", 240, "none", _from_model([5.3, 5.8], [0, 0], [0, 0], 0.97, 0.94)
    ),
    "large_frailty": Design(
        "Hidden risk, seasons, level 300, φ 200", 240, "none", _counts(300, _seasonal_frailty, 200)
    ),
    "large_smooth": Design(
        "Smooth hidden risk, level 300", 240, "none", _counts(300, lambda *given: risk(*given, 0.3, 0.9, 0.7))
    ),
    "large_shifts": Design("Level shifts, level 300", 240, "none", _counts(300, _shifts)),
    "large_hump": Design(
        "A rise and fall, peak 150", 200, "none", _counts(150, lambda _, periods: -(np.linspace(-1, 1, periods) ** 2))
    ),
    "large_covariate": Design("A covariate's slow effect, level 300", 150, "none", _counts(300, _after_shocks), _shock),
    "steady": Design("Steady contagion", 393, "steady", _from_model(*_STEADY), truth=Parameters(*_STEADY)),
    "outliers": Design("Steady contagion, with outliers", 393, "steady", _contagion_with_outliers),
    "one_of_two": Design(
        "Contagion in one of two regimes",
        393,
        "one regime",
        _from_model([0.001, 0.025], [0.949, 0.466], [0, 0.478], 0.963, 0.94),
    ),
    "zeros": Design("Hidden risk, with 30% extra zeros", 200, "none", _with_extra_zeros),
    "driven": Design("Regimes that a covariate drives", 200, "none", _driven, _economy),
    "summer": Design("Hidden risk, a summer break, level 400", 240, "none", _counts(400, _summer_break)),
    "shocks": Design("Outside shocks that fade", 360, "none", _fading_shocks),
    "quick_frailty": Design("Hidden risk, ρ 0.93", 360, "none", _counts(3, lambda *given: risk(*given, 0.6, 0.93))),
}
