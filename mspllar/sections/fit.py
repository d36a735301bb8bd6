"""The chosen model's predictions and regime probabilities, and how far to trust them."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import CLEAR, PREDICTIONS, Labels, clear_regimes, during, regime_phrase
from mspllar.models.fit import Fit, Prediction
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.sections.blocks import Blocks, Caution, Chart, Download, Info, Lead, Note, Table, Text
from mspllar.sections.canvas import (
    GREY,
    UNCLEAR,
    coloured_by_regime,
    count_axis,
    line,
    observed,
    probability_areas,
    probability_axis,
    regime_colour,
    thinned,
    time_figure,
)
from mspllar.sections.counts import counts_finding, first_choices
from mspllar.sections.tables import by_period
from mspllar.sources.periods import period_label
from mspllar.studies.weighing import SURE
from mspllar.text import capitalised, chance, listed, plural

FIT_HELP = (
    "AIC and BIC weigh fit against the number of parameters: lower is better. MSE is the mean squared Pearson "
    "residual, near 1 if the counts vary as the model expects."
)


def model_weight(analysis: Analysis) -> str:
    """How far the evidence supports the chosen model."""
    result = analysis.result
    evidence = analysis.evidence
    if evidence is None:
        return (
            "There is no verdict to judge this model by, so what it credits to contagion or to a covariate may be a "
            "hidden risk."
        )
    has = {"regimes": result.k_regimes > 1, "a hidden risk": result.specification.has_hidden_risk}
    has["contagion"] = result.model.has_contagion
    kind = listed(name for name in has if has[name]) or "no regimes, hidden risk or contagion"
    if has["contagion"] and evidence.overturned is not None:
        return (
            f"This model has contagion, of which the counts by {analysis.series.grouping} show little sign. "
            "So trust the effects and forecasts of all the explanations more."
        )
    weight = evidence.weight_of(result)
    given = f"The evidence gives a probability of {chance(weight)} to models like this one, with {kind}"
    return (
        f"{given}." if weight > SURE else f"{given}, so trust the effects and forecasts of all the explanations more."
    )


def needless_regimes(analysis: Analysis) -> list[str]:
    """A warning, or none."""
    warning = (
        f"BIC prefers one regime to these {analysis.result.k_regimes}, so they may describe nothing but chance. "
        "Check what is said of them against a fit with one regime."
    )
    return [warning] if analysis.one_regime_suffices else []


def _roughly(probability: float) -> str:
    """No threshold hangs on a regime's probability, so it needs no decimal near 95%."""
    return chance(probability) if probability > 0.99 else f"{probability:.0%}"


def how_clear(result: Result, labels: Labels) -> str:
    if result.k_regimes == 1:
        return ""
    clear = clear_regimes(result.smoothed_probabilities)
    found = sorted({*clear} - {0})
    if not found:
        return f"No regime is clear in any {labels.period}: none passes {CLEAR:.0%}. The counts may have just one."
    share = f"{(clear > 0).sum():,} of the {plural(len(clear), labels.period)}"
    if len(found) == 1:
        return f"Only {regime_phrase(result, *found)} is ever clear, with a probability over {CLEAR:.0%} in {share}."
    return f"A regime is clear, with a probability over {CLEAR:.0%}, in {share}."


def current_regime(result: Result) -> str:
    if result.k_regimes == 1:
        return ""
    last = result.filtered_probabilities.iloc[-1]
    spell = result.episodes().iloc[-1]
    likeliest = f"{regime_phrase(result, last.idxmax())} with probability {_roughly(last.max())}"
    if last.max() <= CLEAR:
        return f"The model cannot tell which regime held {during(last.name)}: the likeliest is {likeliest}."
    return (
        f"{capitalised(during(last.name))} the model puts the series in {likeliest}. That has been the most probable "
        f"regime since {period_label(spell.start)}."
    )


def viterbi_finding(result: Result, labels: Labels) -> str:
    if result.k_regimes == 1:
        return ""
    differing = int((result.viterbi() != result.regimes).sum())
    exactness = "Without feedback it is exact."
    if result.specification.feedback:
        exactness = (
            "Feedback makes it approximate: of the paths whose intensities are close, only the best is followed."
        )
    elif result.specification.lags and result.nobs < len(result.data.counts):
        exactness = "It is approximate where a missing count is needed as a lag."
    return (
        f"The Viterbi path is the most probable sequence of regimes as a whole, if the estimates are taken as certain. "
        f"It differs from the most probable regime, judged {labels.period} by {labels.period}, in "
        f"{plural(differing, labels.period)}. {exactness}"
    )


def fit_measures(result: Fit) -> pd.DataFrame:
    values = {
        "Observations": result.nobs,
        "Parameters": result.k_params,
        "Log-likelihood": result.llf,
        "AIC": result.aic,
        "BIC": result.bic,
        "MSE, smoothed": result.mse,
        "MSE, one step": result.mean_squared_error("one_step"),
    }
    return pd.DataFrame([values])


def prediction_kinds(result: Fit) -> dict[Prediction, str]:
    """Of prediction, each as it stands within a heading."""
    kinds = PREDICTIONS if isinstance(result, Result) else ["one_step"]
    return {kind: name.lower().replace("viterbi", "Viterbi") for kind, name in PREDICTIONS.items() if kind in kinds}


def prediction_table(result: Fit, labels: Labels) -> pd.DataFrame:
    columns = {"Count": result.counts}
    columns |= {f"Prediction, {name}": result.predict(kind) for kind, name in prediction_kinds(result).items()}
    if isinstance(result, Result):
        columns |= {"Most probable regime": result.regimes, "Regime on the Viterbi path": result.viterbi()}
        for kind in ("smoothed", "filtered", "predicted"):
            probabilities = getattr(result, f"{kind}_probabilities")
            columns |= {f"Probability of regime {j}, {kind}": probabilities[j] for j in probabilities}
    return by_period(pd.DataFrame(columns), labels)


def overview_chart(
    result: Fit,
    labels: Labels,
    kind: Prediction = "smoothed",
    belief: str = "smoothed",
    height: int = 400,
) -> go.Figure:
    """Counts with the predictions of `kind`, over the "smoothed", "filtered" or "predicted" probabilities."""
    rows = thinned(result.counts)
    probabilities = getattr(result, f"{belief}_probabilities").iloc[rows]
    predicted = result.predict(kind).iloc[rows]
    counts = observed(result.counts.iloc[rows])
    if result.k_regimes == 1:
        panels = [([counts, line(predicted, "Predicted", regime_colour(1), 2.5)], count_axis(labels), 1.0)]
    else:
        lines = coloured_by_regime(result, predicted, clear_regimes(probabilities), "Predicted")
        for trace in lines[:-1]:
            trace["name"] = f"Predicted, {trace['name'].lower()}"
        panels = [
            ([counts, *lines], count_axis(labels), 0.7),
            (probability_areas(result, probabilities), probability_axis(), 0.3),
        ]
    return time_figure(result.data.index, panels, height, labels.recessions)


def chart_before_draws(result: Result[MSPLLAR], labels: Labels, kind: Prediction = "smoothed") -> go.Figure:
    """The counts and the mode's prediction. The mode is too sure of the regimes, so their panel stays empty."""
    rows = thinned(result.counts)
    is_switching = result.k_regimes > 1
    predicted = result.model.evaluate(result.parameters).predict(kind).iloc[rows]
    colour, width = (UNCLEAR, 2.0) if is_switching else (regime_colour(1), 2.5)
    traces = [observed(result.counts.iloc[rows]), line(predicted, "Predicted", colour, width)]
    empty = line(np.nan * predicted, "", GREY, showlegend=False, hoverinfo="skip")
    panels = [(traces, count_axis(labels), 0.7), ([empty], probability_axis(), 0.3)]
    return time_figure(
        result.data.index, panels if is_switching else [(traces, count_axis(labels), 1.0)], 400, labels.recessions
    )


def measures(analysis: Analysis) -> Blocks:
    yield Table("Fit", fit_measures(analysis.result))
    yield Download("Predictions", lambda: prediction_table(analysis.result, analysis.labels))


def chosen_model(analysis: Analysis) -> Blocks:
    result = analysis.result
    labels = analysis.labels
    yield Lead(counts_finding(result.counts, labels))
    yield Text(first_choices(analysis.inputs), model_weight(analysis))
    yield from map(Info, analysis.inputs.sample.notes)
    yield from map(Caution, [*needless_regimes(analysis), *labels.notes(result.notes, result)])
    yield Chart("Counts and smoothed predictions", overview_chart, result, labels, height=460)
    if isinstance(result, Result):
        yield Text(how_clear(result, labels), current_regime(result))
        yield Note(viterbi_finding(result, labels))
    yield from measures(analysis)
