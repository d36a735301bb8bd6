"""A positive definite stand-in for the information matrix, for the cost of about one evaluation.

It sums outer products of the predictor's derivatives, regime by regime. It sets the optimiser's first steps and the
units in which gradients are judged.
"""

from typing import NamedTuple

from mspllar.core import families, predictor, transitions
from mspllar.core.coefficients import Coefficients, Sizes, shape_of
from mspllar.core.compilation import helper
from mspllar.core.lanes import LaneArray, Lanes, bundle, lane_arrays, where
from mspllar.core.linear import fill
from mspllar.core.observations import INIT_FIRST, Expansion, Form, Observations
from mspllar.core.trellis import Trellis

_FEWEST_VISITS = 1e-6


@bundle
class InformationScratch(NamedTuple):
    flat: LaneArray
    direct: Coefficients  # the derivatives of this period's predictor, given the last
    remembered: LaneArray  # those of the last, flattened
    visits: LaneArray
    in_coefficients: LaneArray  # the lower triangle
    half: LaneArray


def new_information_scratch(sizes: Sizes, free: int, width: int) -> InformationScratch:
    total = sizes.total
    shapes = {"flat": (total,), "remembered": (total,), "visits": (sizes.regimes,)}
    arrays = lane_arrays({**shapes, "in_coefficients": (total, total), "half": (total, free)}, width)
    return InformationScratch(direct=sizes.in_lanes(arrays["flat"]), **arrays)


@helper
def _accumulate(
    observations: Observations, form: Form, expansion: Expansion, trellis: Trellis, scratch: InformationScratch
) -> None:
    coefficients = trellis.coefficients
    regimes = len(trellis.delta)
    total = scratch.in_coefficients
    slopes = scratch.flat
    remembered = scratch.remembered
    previous = trellis.eta[0, 0]
    for t in range(len(observations.seen)):
        feedback: Lanes = 0.0
        overall: Lanes = 0.0
        for c in range(len(trellis.regime_of)):
            feedback += trellis.smoothed[t + 1, c] * coefficients.a[trellis.regime_of[c]]
        for j in range(regimes):
            weight: Lanes = 0.0
            moment: Lanes = 0.0
            for c in range(j * form.bins, (j + 1) * form.bins):
                weight += trellis.smoothed[t + 1, c]
                moment += trellis.smoothed[t + 1, c] * trellis.eta[t + 1, c]
            overall += moment
            scratch.visits[j] += weight
            precision: Lanes = 0.0
            if observations.seen[t]:
                eta = moment / weight
                counted = weight > _FEWEST_VISITS
                mean = predictor.mean_of(form.identity, eta, observations.exposure[t], observations.log_exposure[t])[0]
                in_log_mean, in_shape = families.information(form.family, mean, shape_of(coefficients, j))
                in_eta = predictor.slope_in_eta(
                    form.identity, eta, predictor.slope_in_eta(form.identity, eta, in_log_mean)
                )
                precision = where(counted, weight * in_eta, 0.0)
                first = expansion.places.shape[j, 0]
                second = expansion.places.shape[j, 1]
                total[first, first] += where(counted, weight * in_shape[0], 0.0)
                total[second, second] += where(counted, weight * in_shape[1], 0.0)
            places = expansion.predictor_places[j]
            for k in range(len(places)):
                slopes[places[k]] = 0.0
            scratch.direct.a[j] = previous
            predictor.add_term_slopes(observations, scratch.direct, trellis.regressors, t, j, 1.0)
            for k in range(len(places)):
                p = places[k]
                carried = feedback * remembered[p]
                remembered[p] = carried + weight * slopes[p]
                slopes[p] += carried
                weighted = precision * slopes[p]
                for other in range(k + 1):
                    total[p, places[other]] += weighted * slopes[places[other]]
        previous = overall


@helper
def rough_information(
    observations: Observations,
    form: Form,
    expansion: Expansion,
    trellis: Trellis,
    scratch: InformationScratch,
    information: LaneArray,
) -> None:
    """Write the `information` in theta, for a trellis that has been filtered and smoothed."""
    regimes = len(trellis.delta)
    total = scratch.in_coefficients
    matrix = expansion.matrix
    fill(scratch.flat, 0.0)
    fill(scratch.visits, 0.0)
    for j in range(regimes if observations.init < INIT_FIRST else 0):
        predictor.add_start_slopes(observations, trellis.coefficients, scratch.direct, j, trellis.delta[j])
    for p in range(len(total)):
        scratch.remembered[p] = scratch.flat[p]
        fill(total[p], 0.0)
        fill(scratch.half[p], 0.0)
    _accumulate(observations, form, expansion, trellis, scratch)
    transitions.add_information(observations, form, trellis, expansion.places, scratch.visits, total)
    for k in range(len(information)):
        for q in range(len(total)):
            for p in range(len(total) if matrix[q, k] != 0.0 else 0):
                scratch.half[p, k] += matrix[q, k] * total[max(p, q), min(p, q)]
    for k in range(len(information)):
        fill(information[k], 0.0)
        for p in range(len(total)):
            for other in range(len(information) if matrix[p, k] != 0.0 else 0):
                information[k, other] += matrix[p, k] * scratch.half[p, other]
        information[k, k] += 1e-12 * information[k, k] + 1.0
