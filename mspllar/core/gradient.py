"""The exact gradient of the log-likelihood, by one reverse pass over the trellis."""

from typing import NamedTuple

from mspllar.core import families, predictor, transitions
from mspllar.core.coefficients import Coefficients, Sizes, add_to_shape, shape_of
from mspllar.core.compilation import helper, inlined
from mspllar.core.lanes import LaneArray, Lanes, bundle, gather, lane_arrays
from mspllar.core.linear import fill, weighted
from mspllar.core.observations import INIT_FIRST, PAPER_FORM, Form, Observations
from mspllar.core.predictor import expected_regressor
from mspllar.core.trellis import Trellis, filtered_weight, is_papers_model, log_total, regime_of


@bundle
class Adjoints(NamedTuple):
    """Derivatives of the log-likelihood in what the trellis holds. Period t is in row t & 1."""

    flat: LaneArray
    coefficients: Coefficients
    log_weight: LaneArray  # 2 x C
    eta: LaneArray
    lag_shift: LaneArray
    carried: LaneArray
    regressors: LaneArray
    count_terms: LaneArray
    delta: LaneArray
    intercepts: LaneArray  # m x m; of driven transitions


def new_adjoints(trellis: Trellis, sizes: Sizes) -> Adjoints:
    shapes = {name: getattr(trellis, name).shape[:-1] for name in ("flat", "regressors", "count_terms", "delta")}
    shapes |= dict.fromkeys(("log_weight", "eta", "lag_shift", "carried"), (2, len(trellis.regime_of)))
    shapes["intercepts"] = (sizes.regimes, sizes.regimes)
    arrays = lane_arrays(shapes, len(trellis.lanes))
    return Adjoints(coefficients=sizes.in_lanes(arrays["flat"]), **arrays)


@helper
def _through_missing(observations: Observations, form: Form, trellis: Trellis, adjoints: Adjoints, t: int) -> None:
    mass = trellis.mass[t + 1]
    scale = trellis.scale[t + 1]
    later = (t + 1) & 1
    loglike = log_total(mass, scale)
    overall = adjoints.regressors[observations.longest_lag + t]
    for c in range(len(mass)):
        overall = overall - adjoints.lag_shift[later, c]
    for c in range(len(mass)):
        regime = trellis.regime_of[c]
        shape = shape_of(trellis.coefficients, regime)
        _, in_eta, in_shape = expected_regressor(form, trellis.eta[t + 1, c], observations.log_exposure[t], shape)
        part = overall * filtered_weight(mass, scale, c, loglike)
        own = part + adjoints.lag_shift[later, c]
        adjoints.log_weight[later, c] += part * trellis.lag_shift[t + 1, c]
        adjoints.eta[later, c] += own * in_eta
        add_to_shape(adjoints.coefficients, regime, (own * in_shape[0], own * in_shape[1]))


@helper
def _through_start(observations: Observations, form: Form, trellis: Trellis, adjoints: Adjoints) -> None:
    coefficients = trellis.coefficients
    regimes = len(trellis.delta)
    for i in range(regimes):
        adjoints.delta[i] = weighted(adjoints.log_weight[0, i * form.bins], 1.0 / trellis.delta[i])
    if observations.init < INIT_FIRST:
        slope = predictor.start_values(observations, form, coefficients, trellis.delta, trellis.regressors)[2]
        in_eta: Lanes = 0.0
        for k in range(observations.longest_lag):
            in_eta += adjoints.regressors[k] * slope
        for i in range(regimes):
            in_eta += adjoints.eta[0, i * form.bins] + adjoints.carried[0, i]
        for i in range(regimes):
            adjoints.delta[i] += in_eta * predictor.long_run(observations, coefficients, i)[0]
            predictor.add_start_slopes(observations, coefficients, adjoints.coefficients, i, in_eta * trellis.delta[i])
    transitions.finish_slopes(observations, form, trellis, adjoints.coefficients, adjoints.delta, adjoints.intercepts)


@inlined
def _through_merge(
    form: Form, trellis: Trellis, adjoints: Adjoints, t: int, regime: int, c: int
) -> tuple[Lanes, Lanes]:
    """The derivatives in a branch's log weight and in its predictor, through the component that it joins."""
    later = (t + 1) & 1
    if form.bins == 1:
        in_weight = adjoints.log_weight[later, regime]
        in_eta = adjoints.eta[later, regime]
        merged = trellis.eta[t + 1, regime]
    else:
        target = trellis.target[t, regime, c]
        in_weight = gather(adjoints.log_weight[later], target)
        in_eta = gather(adjoints.eta[later], target)
        merged = gather(trellis.eta[t + 1], target)
    share = trellis.share[t, regime, c]
    return share * (in_weight + in_eta * (trellis.branch_eta[t, regime, c] - merged)), share * in_eta


@inlined
def _through_branches(
    observations: Observations, form: Form, trellis: Trellis, adjoints: Adjoints, t: int, regime: int
) -> None:
    coefficients = trellis.coefficients
    slopes = adjoints.coefficients
    now = t & 1
    kind = observations.kinds[t]
    count = trellis.counts[t]
    shape = shape_of(coefficients, regime)
    feedback = coefficients.a[regime]
    seen = observations.seen[t]
    after_gap = predictor.follows_gap(observations, t)
    in_added: Lanes = 0.0
    in_feedback: Lanes = 0.0
    in_density: Lanes = 0.0
    for c in range(len(trellis.regime_of)):
        origin = regime_of(form, trellis, c)
        eta = trellis.branch_eta[t, regime, c]
        in_weight, in_eta = _through_merge(form, trellis, adjoints, t, regime, c)
        adjoints.log_weight[now, c] += in_weight
        if form.transposed:
            pull = adjoints.carried[1 - now, origin] * trellis.carried_share[t, origin, regime]
            in_share = pull * (eta - trellis.carried[t + 1, origin])
            in_weight = in_weight + in_share
            in_eta = in_eta + pull
            transitions.add_transition_slope(slopes, origin, regime, in_share)  # gamma enters this weight twice
        transitions.add_transition_slope(slopes, origin, regime, in_weight)
        if seen:
            mean = trellis.branch_mean[t, regime, c]
            _, slope, in_shape = families.mean_term(form.family, count, mean, mean, shape)  # slopes need no log mean
            in_eta = in_eta + weighted(in_weight, predictor.slope_in_eta(form.identity, eta, slope))
            in_density += in_weight
            if form.family != families.SHAPELESS:
                add_to_shape(slopes, regime, (weighted(in_weight, in_shape[0]), weighted(in_weight, in_shape[1])))
        in_added += in_eta
        if after_gap:
            slopes.b[regime, 0] += in_eta * trellis.lag_shift[t, c]
            adjoints.lag_shift[now, c] += in_eta * coefficients.b[regime, 0]
        if form.transposed:
            in_feedback += in_eta * trellis.carried[t, regime]
            adjoints.carried[now, regime] += in_eta * feedback
        else:
            in_feedback += in_eta * trellis.eta[t, c]
            adjoints.eta[now, c] += in_eta * feedback
    slopes.a[regime] += in_feedback
    predictor.add_term_slopes(observations, slopes, trellis.regressors, t, regime, in_added)
    for k in range(len(observations.lags)):
        adjoints.regressors[observations.longest_lag + t - observations.lags[k]] += in_added * coefficients.b[regime, k]
    if form.family != families.SHAPELESS:
        in_count_term = adjoints.count_terms[kind, regime] + in_density
        adjoints.count_terms[kind, regime] = in_count_term
        if observations.first_of_kind[kind] == t and seen:
            in_shape = families.count_term(form.family, count, shape)[1]
            add_to_shape(slopes, regime, (in_count_term * in_shape[0], in_count_term * in_shape[1]))


@inlined
def _clear(trellis: Trellis, adjoints: Adjoints, row: int) -> None:
    for c in range(len(trellis.regime_of)):
        adjoints.log_weight[row, c] = 0.0
        adjoints.eta[row, c] = 0.0
        adjoints.lag_shift[row, c] = 0.0
        adjoints.carried[row, c] = 0.0


@inlined
def _retreat(observations: Observations, form: Form, trellis: Trellis, adjoints: Adjoints) -> None:
    for t in range(len(observations.seen) - 1, -1, -1):
        if not observations.seen[t] and len(observations.lags) > 0:
            _through_missing(observations, form, trellis, adjoints, t)
        _clear(trellis, adjoints, t & 1)
        for regime in range(len(trellis.delta)):
            _through_branches(observations, form, trellis, adjoints, t, regime)
        transitions.leave_period(observations, form, trellis, adjoints.coefficients, adjoints.intercepts, t)


@helper
def reverse(observations: Observations, form: Form, trellis: Trellis, adjoints: Adjoints) -> None:
    """Write `adjoints.coefficients` for the run that the trellis holds."""
    periods = len(observations.seen)
    fill(adjoints.flat, 0.0)
    fill(adjoints.regressors, 0.0)
    for origin in range(len(adjoints.intercepts)):
        fill(adjoints.intercepts[origin], 0.0)
    for kind in range(len(adjoints.count_terms) if form.family != families.SHAPELESS else 0):
        fill(adjoints.count_terms[kind], 0.0)
    _clear(trellis, adjoints, periods & 1)
    mass = trellis.mass[periods]
    scale = trellis.scale[periods]
    loglike = log_total(mass, scale)
    for c in range(len(mass)):
        adjoints.log_weight[periods & 1, c] = filtered_weight(mass, scale, c, loglike)
    if is_papers_model(observations, form, trellis):
        _retreat(observations, PAPER_FORM, trellis, adjoints)
    else:
        _retreat(observations, form, trellis, adjoints)
    _through_start(observations, form, trellis, adjoints)
