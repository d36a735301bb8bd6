"""The shelf: models that a user has kept, side by side with the current one."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count

import pandas as pd

from mspllar.analysis import tables
from mspllar.analysis.assembly import Inputs
from mspllar.analysis.labels import Labels, span_text
from mspllar.analysis.plan import MOST_KEPT, Kept, Plan
from mspllar.analysis.study_findings import preference
from mspllar.errors import InputError
from mspllar.samples.frames import covariate_name
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.sources.transforms import TRANSFORMS
from mspllar.studies import Runner
from mspllar.studies.side_by_side import SideBySide, side_by_side
from mspllar.text import amount, plural, significant

CURRENT = "Current"
_CLEAR_LEAD = 3.0  # in log evidence: twenty to one
_CLOSE = 2.0  # in AIC or BIC


def name_on_shelf(plan: Plan, inputs: Inputs) -> str:
    """Empty if this model has not been kept."""
    for each in plan.kept_for(inputs.settings.data):
        if each.settings == inputs.settings and all(
            one.values.equals(inputs.covariates[key].values) for key, one in each.covariates.items()
        ):
            return each.name
    return ""


def with_kept(plan: Plan, inputs: Inputs) -> tuple[Kept, ...]:
    settings, taken = inputs.settings, [each.name for each in plan.kept_for(inputs.settings.data)]
    if len(taken) >= MOST_KEPT:
        raise InputError(f"The shelf holds {MOST_KEPT} models. Remove one under Compare.")
    name = next(name for name in map("Model {}".format, count(1)) if name not in taken)
    return (*plan.shelf, Kept(name, settings, inputs.used))


def models(plan: Plan, inputs: Inputs) -> dict[str, Inputs]:
    kept = {
        each.name: Inputs(inputs.series, each.covariates, each.settings) for each in plan.kept_for(inputs.settings.data)
    }
    return kept if name_on_shelf(plan, inputs) else kept | {CURRENT: inputs}


def _titles(compared: Mapping[str, Inputs]) -> dict[str, dict[str, str]]:
    """A covariate's name says its transform or lag, if that is not the same in all the models."""
    choices = [choice for inputs in compared.values() for choice in inputs.settings.covariates]
    keys = {inputs.covariates[key].title: key for inputs in compared.values() for key in inputs.settings.keys}

    def title(inputs: Inputs, name: str) -> str:
        choice = inputs.settings.columns[name]
        alike, own = [each for each in choices if each.key == choice.key], inputs.covariates[choice.key].title
        parts = [own if keys[own] == choice.key and not _is_term(own) else f"{own} ({choice.key})"]
        parts += [TRANSFORMS[choice.transform].lower()] if len({each.transform for each in alike}) > 1 else []
        return ", ".join(parts + ([f"lag {choice.lag}"] if len({each.lag for each in alike}) > 1 else []))

    return {
        model: {name: title(inputs, name) for name in inputs.settings.columns} for model, inputs in compared.items()
    }


def _is_term(title: str) -> bool:
    return covariate_name(title) != title or is_calendar_term(title)


def compare(compared: Mapping[str, Inputs], runner: Runner) -> SideBySide:
    estimators = {name: inputs.estimator(runner.memo) for name, inputs in compared.items()}
    found = side_by_side({name: inputs.model for name, inputs in compared.items()}, estimators, runner)
    return replace(found, titles=_titles(compared))


def _by_evidence(values: pd.Series) -> str:
    (best, top), (second, next_best) = values.nlargest(2).items()
    lead = f"{amount(top - next_best, 1)} in log evidence"
    if top - next_best >= _CLEAR_LEAD:
        return f"The data favour “{best}”, which leads “{second}” by {lead}."
    return f"The data do not clearly choose between “{best}” and “{second}”, which differ by {lead}."


def _by_criteria(table: pd.DataFrame) -> str:
    close = min(table[name].nsmallest(2).diff().iloc[1] for name in ("aic", "bic")) < _CLOSE
    return preference(f"“{table.aic.idxmin()}”", f"“{table.bic.idxmin()}”", close)


def finding(found: SideBySide) -> str:
    """Fits are ranked only against those by the same estimator."""
    table, sentences = found.table, []
    groups = {kind: table[table.converged & (table.estimator == kind)] for kind in ("bayes", "ml")}
    for kind, rows in groups.items():
        if len(rows) > 1:
            sentence = _by_evidence(rows.log_evidence) if kind == "bayes" else _by_criteria(rows)
            if rows.method.nunique() > 1:
                sentence += " Their likelihoods are computed by different methods, which may be all the difference."
            among = "the Bayesian fits" if kind == "bayes" else "the maximum-likelihood fits"
            sentences.append(sentence if len(rows) == len(table) else f"Among {among} that converged: {sentence}")
    return " ".join(sentences) or "These fits cannot be ranked: that needs two that converged, by the same estimator."


def sample_note(found: SideBySide, compared: Mapping[str, Inputs], labels: Labels) -> str:
    index = next(iter(found.results.values())).data.index
    cut = any(len(inputs.sample.counts) > len(index) for inputs in compared.values())
    return (
        f"All are fitted to the {plural(len(index), labels.period)} that they share, {span_text(*index[[0, -1]])}"
        f"{', so some differ from the fits that you kept' if cut else ''}. Each numbers its own regimes."
    )


def differences(compared: Mapping[str, Inputs]) -> pd.DataFrame:
    """The settings in which the models differ."""
    table = pd.DataFrame({name: tables.settings(inputs)["Value"] for name, inputs in compared.items()})
    return table[table.nunique(axis=1) > 1].rename_axis("Setting")


def criteria(found: SideBySide) -> pd.DataFrame:
    headings = {
        "parameters": "Parameters",
        "llf": "Log-likelihood",
        "aic": "AIC",
        "bic": "BIC",
        "log_evidence": "Log evidence",
    }
    table = tables.headed(found.table, headings).dropna(axis=1, how="all")
    return table.assign(Converged=found.table.converged.map({True: "Yes", False: "No"})).rename_axis("Model")


def _in_words(table: pd.DataFrame, found: SideBySide) -> pd.DataFrame:
    return tables.by_parameter(table, Labels(), found.terms)


def coefficients(found: SideBySide) -> pd.DataFrame:
    """With all their digits."""
    table, words = found.coefficients, {"estimate": "estimate", "std_error": "std. error", "note": "note"}
    return _in_words(table.set_axis([f"{model}: {words[part]}" for model, part in table.columns], axis=1), found)


def _number(value: float) -> str:
    return (amount(value, 3) if value == 0 or 0.005 <= abs(value) < 100 else significant(value)).replace("-", "−")


def printed_coefficients(found: SideBySide) -> pd.DataFrame:
    def cell(row: pd.Series) -> str:
        if pd.isna(row.estimate):
            return "–"
        return f"{_number(row.estimate)} ({row.note if pd.notna(row.note) else _number(row.std_error)})"

    table = found.coefficients
    return _in_words(pd.DataFrame({model: table[model].apply(cell, axis=1) for model in found.results}), found)


def probabilities(found: SideBySide, labels: Labels) -> pd.DataFrame:
    table = found.smoothed_probabilities
    return tables.by_period(
        table.set_axis([f"Probability of regime {j}: {model}" for model, j in table.columns], axis=1), labels
    )
