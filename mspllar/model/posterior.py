"""What a filter run says about regimes and means, period by period."""

from dataclasses import dataclass

import numpy as np

from mspllar.core.arrays import Floats, Observations, Tape, Variant
from mspllar.core.smoother import smooth
from mspllar.model.predictive import Mixture

_LARGEST_LOG_MEAN = 150.0  # keeps fourth powers finite


def log_evidence(tape: Tape, rows: slice = slice(None)) -> Floats:
    """The log-likelihood of the first 0, 1, ..., T counts."""
    components = tape.components[rows]
    top = components["scale"].max(axis=1, keepdims=True)
    return top[:, 0] + np.log((components["mass"] * np.exp(components["scale"] - top)).sum(axis=1))


def filtered_weights(tape: Tape, rows: slice = slice(None)) -> Floats:
    components = tape.components[rows]
    weights = components["mass"] * np.exp(components["scale"] - components["scale"].max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def smoothed_weights(variant: Variant, tape: Tape) -> Floats:
    weights = np.empty(tape.components.shape)
    smooth(variant, tape, weights)
    return weights / weights.sum(axis=1, keepdims=True)


def by_regime(weights: Floats, variant: Variant) -> Floats:
    return weights.reshape(len(weights), -1, variant.bins).sum(axis=2)


def conditional_mean(eta: Floats, exposure: Floats, variant: Variant) -> Floats:
    return exposure * (eta if variant.identity else np.exp(np.minimum(eta, _LARGEST_LOG_MEAN)))


def one_step_mixture(observations: Observations, variant: Variant, tape: Tape, rows: slice) -> Mixture:
    """The distribution of each count in `rows` given the counts before it, one term per branch."""
    rows = slice(*rows.indices(len(observations.counts)))
    weights = filtered_weights(tape, rows)[:, None, :] * np.repeat(tape.gamma.T, variant.bins, axis=1)
    means = conditional_mean(tape.branches["eta"][rows], observations.exposure[rows, None, None], variant)
    alphas = np.repeat(tape.coefficients[:, -1], weights.shape[2])
    means = np.where(weights > 0, means, 1.0)
    return Mixture(weights.reshape(len(weights), -1), means.reshape(len(means), -1), alphas)


@dataclass(frozen=True, eq=False)
class Posterior:
    predicted: Floats
    filtered: Floats
    smoothed: Floats
    loglike: Floats
    one_step_mean: Floats
    one_step_variance: Floats  # within a regime, on average: Pearson residuals divide by this
    smoothed_mean: Floats
    smoothed_variance: Floats


def summarise(observations: Observations, variant: Variant, tape: Tape) -> Posterior:
    mixture = one_step_mixture(observations, variant, tape, slice(None))
    smoothed, periods = smoothed_weights(variant, tape)[1:], len(observations.counts)
    if variant.bins > 1:
        destination = np.take_along_axis(smoothed, tape.branches["target"].reshape(periods, -1), axis=1)
    else:
        destination = np.repeat(smoothed, len(tape.gamma), axis=1)
    hindsight = tape.branches["share"].reshape(periods, -1) * destination
    return Posterior(
        predicted=mixture.weights.reshape(periods, len(tape.gamma), -1).sum(axis=2),
        filtered=by_regime(filtered_weights(tape)[1:], variant),
        smoothed=by_regime(smoothed, variant),
        loglike=np.diff(log_evidence(tape)),
        one_step_mean=mixture.mean(),
        one_step_variance=(mixture.weights * mixture.variances).sum(axis=1),
        smoothed_mean=(hindsight * mixture.means).sum(axis=1),
        smoothed_variance=(hindsight * mixture.variances).sum(axis=1),
    )
