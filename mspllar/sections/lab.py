"""What the estimator recovers of known parameters, from simulated series."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.labels import Labels
from mspllar.sections.blocks import Blocks, Cell, Chart, Heading, Lead, Note, Table
from mspllar.sections.canvas import (
    GREY,
    PURPLE,
    Panel,
    axis,
    bars,
    coloured_by_regime,
    count_axis,
    faded,
    figure,
    line,
    observed,
    probability_areas,
    probability_axis,
    time_figure,
)
from mspllar.sections.restrictions import histogram
from mspllar.sections.tables import by_parameter, headed
from mspllar.studies.monte_carlo import MonteCarlo, Recovery

_STANDARD_RANGE = 4.0

SPREADS = {"bias": "Bias", "se": "SE", "mean_se": "Mean estimated SE"}


def monte_carlo_finding(study: MonteCarlo) -> str:
    coverage = study.table().coverage
    if coverage.isna().all():
        return f"None of the {study.replications:,} simulated series gave standard errors, so coverage is unknown."
    return (
        f"Over {study.replications:,} simulated series, 95% intervals covered the truth {coverage.min():.0%} to "
        f"{coverage.max():.0%} of the time. Failed fits: {study.failed:,}. Fits with a parameter that has no "
        f"standard error: {study.lacking_errors:,}."
    )


def recovery_chart(study: Recovery) -> go.Figure:
    result = study.result
    true = study.simulated.regime
    truth = pd.DataFrame({j: (true == j).astype(float) for j in result.smoothed_probabilities})
    predicted = coloured_by_regime(None, result.predict(), result.regimes, "Predicted")
    panels: list[Panel] = [
        ([observed(result.counts, "Simulated counts"), *predicted], count_axis(Labels("simulated counts")), 0.58),
        (probability_areas(None, truth), axis("True regime", 8, range=[0, 1], showticklabels=False), 0.14),
        (probability_areas(None, result.smoothed_probabilities), probability_axis("Recovered probability"), 0.28),
    ]
    return time_figure(result.data.index, panels, 430)


def standardised_chart(values: pd.Series) -> go.Figure:
    edges, grid = (np.linspace(-_STANDARD_RANGE, _STANDARD_RANGE, points) for points in (25, 81))
    density = histogram(values.dropna().to_numpy(), edges) / max(values.count(), 1) / (edges[1] - edges[0])
    normal = pd.Series(np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), grid)
    traces = [bars(density, "Simulated", faded(GREY, 0.8)), line(normal, "Normal", PURPLE, hoverinfo="skip")]
    x_axis = axis("(Estimate − truth) / SE", hoverformat=".2f")
    chart = figure(traces, 190, xaxis=x_axis, yaxis=axis("Density"), bargap=0.05, showlegend=False)
    return chart.update_layout(margin_t=5)


def one_series(study: Recovery) -> Blocks:
    result = study.result
    yield Lead(f"In this simulated series the fit finds the true regime in {study.agreement:.0%} of periods.")
    table = pd.DataFrame({"True value": study.truth, "Estimate": result.params, "Std. error": result.bse})
    yield Table("Simulated truth and estimates", by_parameter(table, Labels(), result.model.terms), credit="Simulated")
    yield Note(*Labels().notes(result.notes, result))


def many_series(study: MonteCarlo) -> Blocks:
    yield Lead(monte_carlo_finding(study))
    table = headed(study.table(), {"value": "True value", **SPREADS, "coverage": "Coverage of 95% interval"})
    yield Table("Simulated Monte Carlo study", by_parameter(table, Labels(), study.terms), credit="Simulated")
    yield Note(
        "Bias is the mean estimate less the truth, and SE the spread of the estimates. The standard errors that the "
        "fits report are honest if their mean is near that SE, and the coverage near 95%."
    )
    yield Heading("Standardised estimates", "Bars that follow the normal curve justify the usual intervals and tests.")
    # With two regimes the remaining probabilities mirror these.
    for name, values in study.standardised().drop(columns=["gamma[1,2]", "gamma[2,1]", "delta[2]"]).items():
        words = Labels().parameter(study.terms[name])
        yield Cell(words, Chart(f"Standardised estimates of {words}", standardised_chart, values))
