"""Start values for the global search, in the optimiser's units."""

import numpy as np

from mspllar.core.arrays import FEEDBACK, FIRST_LAG, LEVEL, Floats
from mspllar.model.likelihood import Likelihood
from mspllar.model.parameters import Parameters


def _random_rows(likelihood: Likelihood, number: int, generator: np.random.Generator) -> Floats:
    specification, layout = likelihood.specification, likelihood.layout
    observations, shape = likelihood.problem.observations, (number, layout.regimes)
    rows = np.zeros((*shape, layout.width))
    # Half the regimes start near a unit root, where the best optima of persistent series lie.
    persistent = generator.random(shape) < 0.5
    persistence = np.where(persistent, generator.uniform(0.85, 0.995, shape), generator.uniform(0, 0.9, shape))
    if specification.feedback:
        rows[..., FEEDBACK] = persistence * generator.uniform(0, 1, shape) ** 0.7
    if specification.lags:
        rows[..., FIRST_LAG] = persistence - rows[..., FEEDBACK]
    reversion = 1 - rows[..., FEEDBACK : specification.first_covariate].sum(axis=-1)

    seen = ~np.isnan(observations.counts)
    rates = (observations.counts[seen] + 0.5) / observations.exposure[seen]
    levels = np.quantile(rates, generator.uniform(0.03, 1, shape))
    # Now and then a regime takes the largest count, so that an outlier can have one to itself.
    levels[generator.random(shape) < 0.03] = rates.max()
    beta = rows[..., specification.first_covariate : -1]
    beta += generator.normal(0, 0.15, beta.shape) * reversion[..., None] / max(beta.shape[-1], 1) ** 0.5
    if specification.link == "identity":
        np.abs(beta, out=beta)
        rows[..., LEVEL] = reversion * levels
    else:
        rows[..., LEVEL] = reversion * np.log(levels) - beta @ observations.covariate_means
    rows[..., -1] = generator.uniform(0.02, 0.6, shape)
    return rows


def _random_transitions(regimes: int, number: int, generator: np.random.Generator) -> Floats:
    leave = np.exp(generator.uniform(np.log(0.02), np.log(0.5), (number, regimes, 1)))
    moves = generator.exponential(size=(number, regimes, regimes)) * (1 - np.eye(regimes))
    moves *= leave / np.maximum(moves.sum(axis=-1, keepdims=True), 1e-300)
    return moves + np.eye(regimes) * (1 - moves.sum(axis=-1, keepdims=True))


def random_starts(likelihood: Likelihood, number: int, generator: np.random.Generator) -> Floats:
    gamma = _random_transitions(likelihood.layout.regimes, number, generator)
    return likelihood.layout.pack(_random_rows(likelihood, number, generator), gamma)


def varied_starts(likelihood: Likelihood, good: Floats, number: int, generator: np.random.Generator) -> Floats:
    """Starts that keep a good fit's regimes but for one, which is drawn afresh."""
    layout = likelihood.layout
    rows, gamma = layout.unpack(good[generator.integers(len(good), size=number)])
    replaced = np.arange(number), generator.integers(layout.regimes, size=number)
    rows[replaced] = _random_rows(likelihood, number, generator)[replaced]
    return layout.pack(rows, 0.5 * (gamma + _random_transitions(layout.regimes, number, generator)))


def with_extra_regime(smaller: Parameters, regime: int, share: float) -> Parameters:
    """The same model with a copy of `regime` that takes `share` of its visits."""
    source = [*range(smaller.k_regimes), regime]
    values = {name: np.array(value)[source] for name, value in smaller.to_dict().items()}
    gamma = values["gamma"][:, source]
    gamma[:, regime] *= 1 - share
    gamma[:, -1] *= share
    return Parameters(**values | {"gamma": gamma})


def with_extra_covariates(smaller: Parameters, covariates: int) -> Parameters:
    """The same model with further covariates that have no effect."""
    beta = np.zeros((smaller.k_regimes, covariates))
    if smaller.beta is not None:
        beta[:, : smaller.beta.shape[1]] = smaller.beta
    return Parameters(**smaller.to_dict() | {"beta": beta})
