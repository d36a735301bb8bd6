"""Charts of a fit: predictions, regime probabilities, coefficients and effects."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.sentences.fit_sentences import predictor_name
from mspllar.analysis.tables.fit_tables import PARTS
from mspllar.analysis.words.labels import ESTIMATOR_WORDS, Labels
from mspllar.analysis.words.regime_names import clear_regimes, regime_name, seen_regimes
from mspllar.charts.canvas import Spec, axis, band, dots, figure, line, rule, thinned, time_figure
from mspllar.charts.series import count_axis, observed
from mspllar.charts.style import AMBER, GREY, OTHERS, PURPLE, TEAL, UNCLEAR, faded, literal, regime_colour
from mspllar.models.fit import Fit, Prediction
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.text import capitalised


def coloured_by_regime(
    result: Fit | None, values: pd.Series, regimes: pd.Series, name: str, legend: bool = True
) -> list[Spec]:
    """One line in the colour of each period's regime, or of none where that is 0. The hover box has one entry."""
    traces = []
    for regime in np.unique(regimes):
        here = regimes == regime
        shown = values.where(here | here.shift(-1, fill_value=False))  # joined to the period before
        more: Spec = {"legendgroup": str(regime), "showlegend": legend, "hoverinfo": "skip"}
        if regime:
            traces.append(line(shown, regime_name(result, regime), regime_colour(regime), 2.5, **more))
        else:
            traces.append(line(shown, "No clear regime", UNCLEAR, 2, **more))
    return [*traces, line(values, name, faded(GREY, 0), showlegend=False)]


def probability_areas(result: Fit | None, probabilities: pd.DataFrame, legend: bool = False) -> list[Spec]:
    stacked: Spec = {"stackgroup": "regimes", "showlegend": legend, "yhoverformat": ".0%"}
    areas = []
    for j in probabilities:
        own: Spec = {"fillcolor": faded(regime_colour(j), 0.8), "legendgroup": str(j)}
        areas.append(line(probabilities[j], regime_name(result, j), regime_colour(j), 0, **stacked, **own))
    return areas


def probability_axis(title: str = "Regime probability") -> Spec:
    return axis(title, 12, range=[0, 1], tickvals=[0, 0.5, 1], tickformat=".0%")


def overview_chart(
    result: Fit,
    labels: Labels,
    recessions: bool,
    kind: Prediction = "smoothed",
    belief: str = "smoothed",
    height: int = 400,
) -> go.Figure:
    """Counts with the predictions of `kind`, over the "smoothed", "filtered" or "predicted" probabilities."""
    rows = thinned(result.counts)
    probabilities = getattr(result, f"{belief}_probabilities").iloc[rows]
    predicted, counts = result.predict(kind).iloc[rows], observed(result.counts.iloc[rows])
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
    return time_figure(result.data.index, panels, height, recessions=recessions)


def chart_before_draws(
    result: Result[MSPLLAR], labels: Labels, recessions: bool, kind: Prediction = "smoothed"
) -> go.Figure:
    """The counts and the mode's prediction. The mode is too sure of the regimes, so their panel stays empty."""
    rows, is_switching = thinned(result.counts), result.k_regimes > 1
    predicted = result.model.evaluate(result.parameters).predict(kind).iloc[rows]
    colour, width = (UNCLEAR, 2.0) if is_switching else (regime_colour(1), 2.5)
    traces = [observed(result.counts.iloc[rows]), line(predicted, "Predicted", colour, width)]
    empty = line(np.nan * predicted, "", GREY, showlegend=False, hoverinfo="skip")
    panels = [(traces, count_axis(labels), 0.7), ([empty], probability_axis(), 0.3)]
    return time_figure(
        result.data.index, panels if is_switching else [(traces, count_axis(labels), 1.0)], 400, recessions=recessions
    )


def coefficient_chart(result: Fit, labels: Labels) -> go.Figure:
    """Covariate effects are drawn per standard deviation, so that they share an axis with a and b."""
    centres, ends = result.draws.median(), result.conf_int()
    signed = [name.term for name in result.model.terms.values() if name.scale == "linear" and len(name.regimes) == 1]
    own = [term for term in signed if term not in result.data.exog_names]
    scales = dict.fromkeys(sorted(own, key=lambda term: term[0] != "b"), 1.0)  # contagion first
    spreads = dict(zip(result.data.exog_names, result.data.of_mean.covariates.std(axis=0), strict=True))
    terms = [literal(labels.term(name) + (", per SD" if name in spreads else ""), 26) for name in scales | spreads]
    factors, traces = np.array(list((scales | spreads).values())), []
    for j in range(1, result.k_regimes + 1):
        names = [result.labels_of(name)[j - 1] for name in scales | spreads]
        values, lower, upper = (column[names].to_numpy() * factors for column in (centres, ends.lower, ends.upper))
        rows = np.arange(len(names)) + 0.6 * (j - (result.k_regimes + 1) / 2) / result.k_regimes
        trace = dots(
            values, rows, regime_name(result, j), regime_colour(j), 11, text=terms, hovertemplate="%{text}: %{x:.4~r}"
        )
        trace["error_x"] = {"array": upper - values, "arrayminus": values - lower, "thickness": 2.5, "width": 0}
        trace["marker"]["symbol"] = np.where(np.isnan(lower), "diamond-open", "circle")
        traces.append(trace)
    y_axis = axis("", tickvals=np.arange(len(terms)), ticktext=terms, range=[len(terms) - 0.5, -0.5], showgrid=False)
    height = 110 + len(terms) * max(46, 16 * result.k_regimes)
    x_axis = axis(f"{ESTIMATOR_WORDS[result.estimator].centre} and 95% interval", showgrid=True)
    return figure(traces, height, xaxis=x_axis, yaxis=y_axis, shapes=[rule(0, "x")], showlegend=result.k_regimes > 1)


def echo_chart(result: Result, labels: Labels, steps: int) -> go.Figure:
    responses = result.impulse_response(steps)[seen_regimes(result)]
    traces = [
        line(responses[j], regime_name(result, j), regime_colour(j), 2.5, mode="lines+markers") for j in responses
    ]
    x_axis, y_axis = axis(f"{capitalised(labels.period)}s after one extra"), axis(f"Extra {labels.noun}", 22)
    layout = {"shapes": [rule(0)], "hovermode": "x unified", "showlegend": result.k_regimes > 1}
    return figure(traces, 280, xaxis=x_axis, yaxis=y_axis | {"rangemode": "tozero"}, **layout)


def decomposition_chart(result: Result, recessions: bool) -> go.Figure:
    parts = result.decompose()
    parts = (parts - parts.mean()).iloc[thinned(parts.total)]
    styles = {
        "total": (GREY, 3.5, "solid"),
        "level": (OTHERS[2], 1.5, "dot"),
        "systematic": (TEAL, 2.5, "solid"),
        "contagion": (PURPLE, 2.5, "solid"),
        "hidden_risk": (AMBER, 2.5, "solid"),
    }
    traces = [line(parts[part], PARTS[part], *style) for part, style in styles.items() if part in parts]
    title = capitalised(predictor_name(result)) + ", less its mean"
    return time_figure(result.data.index, [(traces, axis(title), 1.0)], 380, recessions=recessions, zero_line=True)


def effect_chart(result: Result, covariate: str, recessions: bool, small: bool = False) -> go.Figure:
    path = result.effect_path(covariate)
    rows = thinned(path.effect)
    path, regimes = path.iloc[rows], clear_regimes(result.smoothed_probabilities.iloc[rows])
    traces = band(path.lower, path.upper, "95% band", GREY, 0.25)
    traces += coloured_by_regime(result, path.effect, regimes, "Effect", legend=result.k_regimes > 1)
    y_axis = axis("Effect β(t)" if small else f"Effect β(t) on the {predictor_name(result)}", 20)
    chart = time_figure(
        result.data.index, [(traces, y_axis, 1.0)], 190 if small else 300, recessions=recessions, zero_line=True
    )
    return chart.update_layout(showlegend=False, margin_t=5, xaxis_title=None) if small else chart
