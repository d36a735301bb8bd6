"""The models that a user has kept, side by side."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.digits import within
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.labels import ESTIMATOR_WORDS, Labels, span_text
from mspllar.sections.blocks import Blocks, Caution, Chart, Download, Heading, Lead, Note, Table
from mspllar.sections.canvas import axis, observed, probability_areas, probability_axis, thinned, time_figure
from mspllar.sections.comparisons import is_close, preference
from mspllar.sections.counts import settings_table
from mspllar.sections.tables import by_parameter, by_period, headed
from mspllar.studies.latex import CRITERIA
from mspllar.studies.side_by_side import SideBySide
from mspllar.text import amount, plural

_CLEAR_LEAD = 3.0  # in log evidence: twenty to one


def _by_evidence(values: pd.Series) -> str:
    (best, top), (second, next_best) = values.nlargest(2).items()
    lead = f"{amount(top - next_best, 1)} in log evidence"
    if top - next_best >= _CLEAR_LEAD:
        return f"The data favour “{best}”, which leads “{second}” by {lead}."
    return f"The data do not clearly choose between “{best}” and “{second}”, which differ by {lead}."


def _by_criteria(table: pd.DataFrame) -> str:
    return preference(f"“{table.aic.idxmin()}”", f"“{table.bic.idxmin()}”", is_close(table))


def shelf_finding(found: SideBySide) -> str:
    """Fits are ranked only against those by the same estimator."""
    table = found.table
    sentences = []
    for kind, words in ESTIMATOR_WORDS.items():
        if len(rows := table[table.converged & (table.estimator == kind)]) > 1:
            sentence = _by_evidence(rows.log_evidence) if kind == "bayes" else _by_criteria(rows)
            if rows.method.nunique() > 1:
                sentence += " Their likelihoods are computed by different methods, which may be all the difference."
            sentences.append(sentence if len(rows) == len(table) else f"Among {words.fits} that converged: {sentence}")
    return " ".join(sentences) or "These fits cannot be ranked: that needs two that converged, by the same estimator."


def shelf_sample(found: SideBySide, compared: Mapping[str, Inputs], labels: Labels) -> str:
    index = next(iter(found.results.values())).data.index
    cut = any(len(inputs.sample.counts) > len(index) for inputs in compared.values())
    return (
        f"All are fitted to the {plural(len(index), labels.period)} that they share, {span_text(*index[[0, -1]])}"
        f"{', so some differ from the fits that you kept' if cut else ''}. Each numbers its own regimes."
    )


def differences(compared: Mapping[str, Inputs]) -> pd.DataFrame:
    """The settings in which the models differ."""
    table = pd.DataFrame(
        {name: settings_table(inputs.with_settings(average=False))["Value"] for name, inputs in compared.items()}
    )
    return table[table.nunique(axis=1) > 1].rename_axis("Setting")


def criteria(found: SideBySide) -> pd.DataFrame:
    headings = {"parameters": "Parameters"} | CRITERIA
    table = headed(found.table, headings).dropna(axis=1, how="all")
    return table.assign(Converged=found.table.converged.map({True: "Yes", False: "No"})).rename_axis("Model")


def _in_words(table: pd.DataFrame, found: SideBySide) -> pd.DataFrame:
    return by_parameter(table, Labels(), found.terms)


def all_coefficients(found: SideBySide) -> pd.DataFrame:
    """With all their digits."""
    table = found.coefficients
    words = {"estimate": "estimate", "std_error": "std. error", "note": "note"}
    return _in_words(table.set_axis([f"{model}: {words[part]}" for model, part in table.columns], axis=1), found)


def printed_coefficients(found: SideBySide) -> pd.DataFrame:
    def cell(row: pd.Series) -> str:
        if pd.isna(row.estimate):
            return "–"
        margin = 2 * row.std_error
        return f"{within(row.estimate, margin)} ({row.note if pd.notna(row.note) else within(row.std_error, margin)})"

    table = found.coefficients
    return _in_words(pd.DataFrame({model: table[model].apply(cell, axis=1) for model in found.results}), found)


def shelf_probabilities(found: SideBySide, labels: Labels) -> pd.DataFrame:
    table = found.smoothed_probabilities
    return by_period(
        table.set_axis([f"Probability of regime {j}: {model}" for model, j in table.columns], axis=1), labels
    )


def regimes_side_by_side_chart(found: SideBySide, labels: Labels) -> go.Figure:
    """The counts, over each model's smoothed probabilities."""
    counts = next(iter(found.results.values())).counts
    most = max(found.results, key=lambda name: found.results[name].k_regimes)
    rows = thinned(counts)
    share = 1 / (len(found.results) + 1)
    panels = [([observed(counts.iloc[rows]) | {"showlegend": False}], axis(labels.rate, 12), share)]
    for name, result in found.results.items():
        areas = probability_areas(None, result.smoothed_probabilities.iloc[rows], legend=name == most)
        panels.append((areas, probability_axis(name), share))
    return time_figure(counts.index, panels, 80 + 110 * len(panels), labels.recessions)


def shelf_section(compared: Mapping[str, Inputs], found: SideBySide) -> Blocks:
    labels = next(iter(compared.values())).labels
    yield Lead(shelf_finding(found))
    for name, result in found.results.items():
        for note in compared[name].labels.notes(result.warnings, result):
            yield Caution(f"{name}: {note}")
    yield Table("Criteria", criteria(found))
    yield Note(
        shelf_sample(found, compared, labels),
        "Lower AIC and BIC are better, and so is a higher log evidence. Brackets hold standard errors. A Bayesian fit "
        "shows posterior medians and standard deviations, and its log-likelihood, AIC and BIC are at the mode.",
    )
    yield Chart("Regime probabilities, side by side", regimes_side_by_side_chart, found, labels)
    yield Download("Regime probabilities", lambda: shelf_probabilities(found, labels))
    yield Heading("How the models differ")
    yield Table("How the models differ", differences(compared))
    yield Heading("Coefficients, side by side")
    yield Table("Coefficients, side by side", printed_coefficients(found), in_full=all_coefficients(found))
