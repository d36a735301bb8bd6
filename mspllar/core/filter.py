"""The forward filter, for every method, family and link.

Each period, every component branches into every regime and branches are merged again by regime: all at
once with one bin (the extended Hamilton-Gray filter), or within narrow bins of the predictor (exact).
"""

import math

from mspllar.core import families, predictor, transitions
from mspllar.core.coefficients import shape_of
from mspllar.core.compilation import helper, inlined, kernel
from mspllar.core.lanes import Lanes, log, maximum
from mspllar.core.merging import carry_transposed, merge_all, merge_in_bins
from mspllar.core.observations import PAPER_FORM, Form, Observations
from mspllar.core.predictor import expected_regressor
from mspllar.core.trellis import Trellis, filtered_weight, is_papers_model, log_total, regime_of


@helper
def _begin(observations: Observations, form: Form, trellis: Trellis) -> None:
    transitions.begin(observations, form, trellis)
    eta, regressor, _ = predictor.start_values(
        observations, form, trellis.coefficients, trellis.delta, trellis.regressors
    )
    for c in range(len(trellis.regime_of)):
        trellis.mass[0, c] = 1.0
        trellis.scale[0, c] = -math.inf
        trellis.eta[0, c] = eta
    for regime in range(len(trellis.delta)):
        trellis.scale[0, regime * form.bins] = log(trellis.delta[regime])
        if form.transposed:
            trellis.carried[0, regime] = eta
    for k in range(observations.longest_lag):
        trellis.regressors[k] = regressor


@helper
def _integrate_missing(observations: Observations, form: Form, trellis: Trellis, t: int) -> None:
    row = (t + 1) & trellis.row_mask
    mass = trellis.mass[row]
    scale = trellis.scale[row]
    shifts = trellis.lag_shift[row]
    loglike = log_total(mass, scale)
    overall: Lanes = 0.0
    for c in range(len(shifts)):
        shape = shape_of(trellis.coefficients, trellis.regime_of[c])
        shifts[c] = expected_regressor(form, trellis.eta[row, c], observations.log_exposure[t], shape)[0]
        overall += filtered_weight(mass, scale, c, loglike) * shifts[c]
    for c in range(len(shifts)):
        shifts[c] -= overall
    trellis.regressors[observations.longest_lag + t] = overall


@inlined
def _count_term(observations: Observations, form: Form, trellis: Trellis, t: int, regime: int) -> Lanes:
    """The part of the log-density that all of a regime's branches share."""
    if form.family == families.SHAPELESS:
        return -trellis.log_factorials[t]
    kind = observations.kinds[t]
    if observations.first_of_kind[kind] == t:
        shape = shape_of(trellis.coefficients, regime)
        trellis.count_terms[kind, regime] = families.count_term(form.family, trellis.counts[t], shape)[0]
    return trellis.count_terms[kind, regime] - trellis.log_factorials[t]


@inlined
def _branch(observations: Observations, form: Form, trellis: Trellis, t: int) -> None:
    """Carry every component into every regime, and weigh it by the count."""
    coefficients = trellis.coefficients
    now = t & trellis.row_mask
    count = trellis.counts[t]
    seen = observations.seen[t]
    exposure = observations.exposure[t]
    log_exposure = observations.log_exposure[t]
    after_gap = predictor.follows_gap(observations, t)
    for regime in range(len(trellis.delta)):
        shape = shape_of(coefficients, regime)
        constant = _count_term(observations, form, trellis, t, regime)
        systematic, contagion = predictor.new_terms(observations, coefficients, trellis.regressors, t, regime)
        added = coefficients.d[regime] + systematic + contagion
        for c in range(len(trellis.regime_of)):
            previous = trellis.carried[now, regime] if form.transposed else trellis.eta[now, c]
            own = added + coefficients.b[regime, 0] * trellis.lag_shift[now, c] if after_gap else added
            eta = predictor.recursion(coefficients, regime, previous, own)
            mean, log_mean = predictor.mean_of(form.identity, eta, exposure, log_exposure)
            weight = trellis.scale[now, c] + transitions.log_transition(trellis, regime_of(form, trellis, c), regime)
            if seen:
                weight = (weight + constant) + families.mean_term(form.family, count, mean, log_mean, shape)[0]
            trellis.branch_eta[now, regime, c] = eta
            trellis.branch_mean[now, regime, c] = mean
            trellis.share[now, regime, c] = maximum(weight, -math.inf)  # NaN has no weight either


@inlined
def _advance(observations: Observations, form: Form, trellis: Trellis, first: int, last: int) -> None:
    for t in range(first, last):
        transitions.enter_period(observations, form, trellis, t)
        _branch(observations, form, trellis, t)
        if form.transposed:
            carry_transposed(trellis, t)
        # Merging in a loop of its own lets the processor overlap the regimes' exponentials.
        for regime in range(len(trellis.delta)):
            if form.bins == 1:
                merge_all(trellis, t, regime)
            else:
                merge_in_bins(trellis, t, regime, form.bins)
        if not observations.seen[t] and len(observations.lags) > 0:
            _integrate_missing(observations, form, trellis, t)


@kernel
def run_filter(observations: Observations, form: Form, trellis: Trellis, first: int, last: int) -> None:
    """Filter the periods from `first` up to `last`, with the coefficients and the counts that the trellis holds."""
    if first == 0:
        _begin(observations, form, trellis)
    if is_papers_model(observations, form, trellis):
        _advance(observations, PAPER_FORM, trellis, first, last)
    else:
        _advance(observations, form, trellis, first, last)
