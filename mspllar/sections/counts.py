"""The counts and covariates themselves, how a model of them starts, and where they came from."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import gammaln, xlogy

from mspllar.analysis.digits import signed
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.labels import Labels, span_text
from mspllar.analysis.settings import OPTIONS, OVERDISPERSED, is_short
from mspllar.models.diagnostics import autocorrelations
from mspllar.sections.blocks import Blocks, Cell, Chart, Download, Note, Table
from mspllar.sections.canvas import (
    GREY,
    PURPLE,
    axis,
    bars,
    count_axis,
    figure,
    line,
    observed,
    rule,
    thinned,
    time_figure,
)
from mspllar.sections.tables import by_period
from mspllar.sources.catalogue import CATALOGUE, Entry
from mspllar.sources.downloads import service_of
from mspllar.sources.periods import frequency_of
from mspllar.sources.transforms import TRANSFORMS
from mspllar.text import amount, capitalised, listed, plural

_MOST_BARS = 60

_ACTING = {"mean": "", "transitions": ", on the switching", "both": ", on the mean and the switching"}


def counts_finding(counts: pd.Series, labels: Labels) -> str:
    total = f"{amount(counts.sum())} {labels.noun} in {plural(int(counts.count()), labels.period)}"
    opening = f"{total}, {span_text(counts.index[0], counts.index[-1])}"
    if counts.nunique() < 2:
        return f"{opening}. The counts do not vary."
    return (
        f"{opening}. The variance is {counts.var() / counts.mean():,.1f} times the mean (1 for independent Poisson "
        f"counts), and the correlation from one {labels.period} to the next is "
        f"{signed(autocorrelations(counts).iloc[0], 2)}."
    )


def sample_finding(inputs: Inputs) -> str:
    index = inputs.sample.counts.index
    number = len(inputs.settings.keys)
    covered = f"{plural(len(index), inputs.labels.period)}, {span_text(index[0], index[-1])}"
    if number == 0:
        return f"The model has no covariates. Add one below to explain the {covered}."
    return f"The model has {plural(number, 'covariate')}, and its sample is the {covered}."


def family_choice(inputs: Inputs) -> str:
    """Why a series starts on the negative binomial. It is empty if that is not why it is in use."""
    if inputs.specification.family != "negbin" or not (ratio := inputs.dispersion) > OVERDISPERSED:
        return ""
    return (
        f"This series starts on the negative binomial: from one {inputs.labels.period} to the next its counts vary "
        f"{amount(ratio, 1)} times as much as Poisson counts would, and a Poisson model would mistake that for regimes."
    )


def seasons_choice(inputs: Inputs) -> str:
    """Why a series starts with seasons. It is empty if that is not why they are in use."""
    settings = inputs.settings
    found = inputs.series.seasons
    if not any(found) or (settings.harmonics, settings.weekdays) != (found.harmonics, bool(found.weekdays)):
        return ""
    is_daily = inputs.labels.period == "day"
    ways = []
    if found.weekdays:
        ways.append("by day of the week" if is_daily else "with each month's weekdays")
    if found.harmonics:
        ways.append("over the year" if found.weekdays else f"by {inputs.labels.period} of the year")
    return f"This series starts with seasons, since its counts clearly differ {listed(ways)}. They are under Advanced."


def trend_choice(inputs: Inputs) -> str:
    """Why the model has a trend that was not asked for."""
    if inputs.settings.trend is not None or not inputs.has_trend:
        return ""
    return "A covariate trends, so the model also has a trend of its own. The covariate is then judged by its swings."


def first_choices(inputs: Inputs) -> str:
    chosen = inputs.settings.specification
    sentences = [family_choice(inputs), seasons_choice(inputs), trend_choice(inputs)]
    if chosen.k_regimes == 1 and is_short(inputs.series, chosen.family):
        sentences.append("The series is too short for two regimes, so the model has one.")
    return " ".join(filter(None, sentences))


def fixed_in_words(inputs: Inputs) -> str:
    """In words; empty if there are none."""
    terms = inputs.model.terms
    regimes = inputs.specification.k_regimes
    return "; ".join(
        f"{inputs.labels.parameter(terms[label], regimes)} = {value:g}" for label, value in inputs.specification.fixed
    )


def credits_in_words(sources: Mapping[str, str]) -> str:
    """Each source once, after the titles of what came from it."""
    titles: dict[str, list[str]] = {}
    for title, source in sources.items():
        titles.setdefault(source, []).append(title)
    return " ".join(f"{listed(names)}: {source}." for source, names in titles.items())


def sample_table(inputs: Inputs) -> pd.DataFrame:
    aligned = inputs.sample
    labels = inputs.labels
    exposure = [] if aligned.exposure is None else [aligned.exposure.rename("Exposure")]
    columns = [aligned.counts.rename(capitalised(labels.noun)), aligned.exog.rename(columns=labels.term), *exposure]
    return by_period(pd.concat(columns, axis=1), labels)


def description_table(counts: pd.Series) -> pd.DataFrame:
    values = {
        "Observations": int(counts.count()),
        "Missing": int(counts.isna().sum()),
        "Mean": counts.mean(),
        "Variance": counts.var(),
        "Largest": counts.max(),
        "Share of zeros": (counts.dropna() == 0).mean(),
        "Autocorrelation, lag 1": autocorrelations(counts).iloc[0],
    }
    return pd.DataFrame([values])


def credit_table(inputs: Inputs) -> pd.DataFrame:
    return pd.DataFrame({"Source": inputs.credits}).rename_axis("Series")


def _served_by(entry: Entry) -> str:
    if entry.other_id:
        return capitalised(service_of(entry.other_id).name)
    return f"FRED: {', '.join(entry.downloads)}" if entry.downloads else "Offline"


def catalogue_table() -> pd.DataFrame:
    rows = [(each.title, _served_by(each), TRANSFORMS[each.transform], each.note) for each in CATALOGUE.values()]
    return pd.DataFrame(rows, columns=["Covariate", "From", "Usual transform", "Note"]).set_index("Covariate")


def settings_table(inputs: Inputs) -> pd.DataFrame:
    chosen = inputs.settings
    labels = inputs.labels
    index = inputs.sample.counts.index
    covariates = [
        f"{inputs.covariates[each.key].title}: {TRANSFORMS[each.transform].lower()}, lag {each.lag}{_ACTING[each.role]}"
        for each in chosen.covariates
    ]
    values = chosen.values | vars(inputs.specification)
    values |= {
        "covariates": "; ".join(covariates),
        "exposure": labels.term(chosen.exposure),
        "shared": "; ".join(map(labels.term, values["shared"])),
        "fixed": fixed_in_words(inputs),
        "trend": inputs.has_trend,
    }
    rows = {"Counts": inputs.series.title, "Sample": f"{span_text(*index[[0, -1]])}, {frequency_of(index).adjective}"}
    rows |= {each.title: each.in_words(values[name]) or "None" for name, each in OPTIONS.items() if chosen.heeds(name)}
    return pd.DataFrame({"Value": rows}).rename_axis("Setting")


def counts_chart(counts: pd.Series, labels: Labels) -> go.Figure:
    panel = ([observed(counts.iloc[thinned(counts)])], count_axis(labels), 1.0)
    return time_figure(counts.index, [panel], 300, labels.recessions)


def covariate_chart(values: pd.Series, key: str, labels: Labels) -> go.Figure:
    trace = line(values.iloc[thinned(values)], "As it enters the model", PURPLE)
    return time_figure(
        values.index, [([trace], axis(capitalised(labels.units[key]) or "Value", 24), 1.0)], 260, labels.recessions
    )


def distribution_chart(counts: pd.Series, labels: Labels) -> go.Figure:
    seen = counts.dropna()
    width = -(-(seen.max() - seen.min() + 1) // _MOST_BARS)
    shares = (seen // width * width).value_counts(normalize=True).sort_index()
    traces = [bars(shares, "Observed", GREY, yhoverformat=".1%")]
    if width == 1:
        support = np.arange(seen.min(), seen.max() + 1)
        mean = seen.mean()
        poisson = pd.Series(np.exp(xlogy(support, mean) - mean - gammaln(support + 1)), support)
        traces.append(line(poisson, "Poisson with the same mean", PURPLE, mode="lines+markers", yhoverformat=".1%"))
    title = labels.rate + (f" (in classes of {width:,.0f})" if width > 1 else "")
    y_axis = axis(f"Share of {labels.period}s", tickformat=".0%")
    return figure(traces, 300, xaxis=axis(title, 50), yaxis=y_axis, hovermode="x unified", showlegend=True)


def autocorrelation_chart(values: pd.Series, labels: Labels) -> go.Figure:
    noise = 1.96 / np.sqrt(max(values.count(), 1))
    limits = [rule(noise) | {"name": "95% limits for pure noise", "showlegend": True}, rule(-noise)]
    trace = bars(autocorrelations(values), "Autocorrelation", PURPLE, showlegend=False, yhoverformat=".2f")
    x_axis = axis(f"Lag, {labels.period}s")
    return figure(
        [trace], 300, xaxis=x_axis, yaxis=axis("Autocorrelation"), shapes=limits, hovermode="x unified", showlegend=True
    )


def description(counts: pd.Series, labels: Labels) -> Blocks:
    yield Chart("The counts over time", counts_chart, counts, labels)
    yield Cell(
        "Distribution",
        Chart("Distribution of the counts", distribution_chart, counts, labels),
        Note("Bars spread wider than the Poisson line mean overdispersion."),
    )
    yield Cell(
        "Clustering",
        Chart("Autocorrelation of the counts", autocorrelation_chart, counts, labels),
        Note("Bars past the dotted lines: counts that far apart are correlated."),
    )
    yield Table("Description of the counts", description_table(counts))
    yield Download("Counts", lambda: by_period(counts.to_frame(), labels))


def settings_and_sources(inputs: Inputs) -> Blocks:
    yield Table("Settings", settings_table(inputs))
    yield Table("Data credits", credit_table(inputs))
    yield Download("Data", lambda: sample_table(inputs))
