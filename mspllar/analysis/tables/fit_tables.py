"""An analysis as tables with words for headings, the same on a page and in an export."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from mspllar.analysis.computing.assembly import Analysis, Inputs
from mspllar.analysis.sentences.fit_sentences import fixed_values, predictor_name
from mspllar.analysis.state.settings import OPTIONS
from mspllar.analysis.words.labels import PREDICTIONS, Labels, span_text
from mspllar.analysis.words.regime_names import regime_name
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.diagnostics import autocorrelations
from mspllar.models.fit import Fit, Prediction
from mspllar.models.switching import Result
from mspllar.sources.catalogue import CATALOGUE, Entry
from mspllar.sources.downloads import service_of
from mspllar.sources.frequency import frequency_of
from mspllar.sources.transforms import TRANSFORMS
from mspllar.text import capitalised, plural

PARTS = {
    "level": "Level and calendar",
    "systematic": "Systematic risk",
    "contagion": "Contagion",
    "hidden_risk": "Hidden risk",
    "total": "Total",
}
PERCENT_ENDS = {"estimate": "%", "lower": "lower", "upper": "upper"}
_ACTING = {"mean": "", "transitions": ", on the switching", "both": ", on the mean and the switching"}
_ENDS = {"lower": "Lower 95%", "upper": "Upper 95%"}


def by_parameter(
    table: pd.DataFrame, labels: Labels, terms: Mapping[str, ParameterName], result: Fit | None = None
) -> pd.DataFrame:
    regimes = max(name.regimes[0] for name in terms.values())
    return table.rename(index=lambda label: labels.parameter(terms[label], regimes, result)).rename_axis("Parameter")


def by_regime(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(index=partial(regime_name, result)).rename_axis("Regime")


def headed(table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """Just these columns, under their headings."""
    return table[list(headings)].rename(columns=headings)


def coefficients(result: Fit, labels: Labels, named: bool = False) -> pd.DataFrame:
    """A `named` regime has its word. Files do without, so that a row's label survives a refit."""
    table = result.conf_int().set_axis(["Lower 95%", "Upper 95%"], axis=1)
    # Zero is not a hypothesis of interest for a probability or a dispersion.
    signed = result.pvalues.notna() & np.array([name.scale == "linear" for name in result.model.terms.values()])
    if len(draws := result.draws) > 1:
        first = pd.DataFrame({"Median": draws.median(), "Std. deviation": result.bse})
        table = first.join(table).assign(**{"Probability above 0": (draws > 0).mean().where(signed)})
    else:
        table.insert(0, "Estimate", result.params)
        table.insert(1, "Std. error", result.bse)
        table["p-value"] = result.pvalues.where(signed)
    if result.missing_errors:
        table["Note"] = pd.Series(result.missing_errors).str.capitalize().reindex(table.index, fill_value="")
    return by_parameter(table, labels, result.model.terms, result if named else None)


def wald_test(result: Result) -> pd.DataFrame:
    tests = result.contagion_test()
    headings = {"b": "Contagion (b)", "std_error": "Std. error", "z": "z", "p_value": "p-value, b > 0"}
    return by_regime(result, headed(tests, headings | {"p_two_sided": "p-value, two-sided"}))


def regimes(result: Result, labels: Labels) -> pd.DataFrame:
    headings = {
        "mean_count": "Mean count",
        "share": f"Share of {labels.period}s",
        "long_run_share": "Share in the long run",
        "duration": f"Expected duration, {labels.period}s",
        "persistence": "Persistence (a + b)",
    }
    return by_regime(result, headed(result.regime_table(), headings))


def transitions(result: Result) -> pd.DataFrame:
    numbers = range(1, result.k_regimes + 1)
    origins = pd.Index([regime_name(result, j) for j in numbers], name="From")
    return pd.DataFrame(result.transition_matrix.to_numpy(), origins, [f"Chance of regime {j} next" for j in numbers])


def episodes(result: Result, labels: Labels) -> pd.DataFrame:
    headings = {"start": "From", "end": "To", "length": f"{capitalised(labels.period)}s", "mean_count": "Mean count"}
    return by_regime(
        result, headed(result.episodes().set_index("regime"), headings | {"probability": "Probability, mean"})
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


def checks(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (check.name, "Passes" if check.passed else "Fails", check.statistic, check.p_value, check.reading)
        for check in analysis.checks
    ]
    return pd.DataFrame(rows, columns=["Check", "Result", "Statistic", "p-value", "Reading"]).set_index("Check")


def by_period(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    return table.rename_axis(index=capitalised(labels.period), columns=None)


def sample(inputs: Inputs) -> pd.DataFrame:
    aligned, labels = inputs.sample, inputs.labels
    exposure = [] if aligned.exposure is None else [aligned.exposure.rename("Exposure")]
    columns = [aligned.counts.rename(capitalised(labels.noun)), aligned.exog.rename(columns=labels.term), *exposure]
    return by_period(pd.concat(columns, axis=1), labels)


def _kinds(result: Fit) -> dict[Prediction, str]:
    """Of prediction, each as it stands within a heading."""
    kinds = PREDICTIONS if isinstance(result, Result) else ["one_step"]
    return {kind: name.lower().replace("viterbi", "Viterbi") for kind, name in PREDICTIONS.items() if kind in kinds}


def predictions(result: Fit, labels: Labels) -> pd.DataFrame:
    columns = {"Count": result.counts}
    columns |= {f"Prediction, {name}": result.predict(kind) for kind, name in _kinds(result).items()}
    if isinstance(result, Result):
        columns |= {"Most probable regime": result.regimes, "Regime on the Viterbi path": result.viterbi()}
        for kind in ("smoothed", "filtered", "predicted"):
            probabilities = getattr(result, f"{kind}_probabilities")
            columns |= {f"Probability of regime {j}, {kind}": probabilities[j] for j in probabilities}
    return by_period(pd.DataFrame(columns), labels)


def residuals(analysis: Analysis) -> pd.DataFrame:
    columns = {f"Pearson, {name}": analysis.result.residuals(kind) for kind, name in _kinds(analysis.result).items()}
    return by_period(pd.DataFrame(columns | {"Quantile": analysis.diagnostics.quantile_residuals}), analysis.labels)


def effects(result: Result, labels: Labels) -> pd.DataFrame:
    parts = [result.decompose().rename(columns=PARTS).add_suffix(f" ({predictor_name(result)})")]
    headings = {"effect": "effect", "lower": "lower 95%", "upper": "upper 95%"}
    for key in result.data.exog_names:
        parts.append(headed(result.effect_path(key), headings).add_prefix(f"{labels.term(key)}: "))
    return by_period(pd.concat(parts, axis=1), labels)


def echo(result: Result, labels: Labels, steps: int) -> pd.DataFrame:
    headings = {"estimate": f"Extra {labels.noun} within {plural(steps, labels.period)}", **_ENDS}
    table = result.echo(steps)
    table["half_within"] = table.half_within.where(table.estimate != 0)
    return by_regime(result, headed(table, headings | {"half_within": f"Half within, {labels.period}s"}))


def at_once_and_later(labels: Labels, steps: int) -> dict[str, int]:
    return {"At once": 1, f"After {plural(steps, labels.period)}": steps}


def percent_effects(result: Result, labels: Labels, keys: Sequence[str], steps: int) -> pd.DataFrame:
    tables = [
        headed(result.covariate_effects(after), PERCENT_ENDS).add_prefix(f"{when}, ")
        for when, after in at_once_and_later(labels, steps).items()
    ]
    table = pd.concat(tables, axis=1).loc[list(keys)].rename(index=labels.term, level=0)
    return table.rename(index=partial(regime_name, result), level=1).rename_axis(["Covariate", "Regime"])


def switching_effects(result: Result, labels: Labels) -> pd.DataFrame:
    table = headed(result.switching_effects(), {"estimate": "Factor on the odds", **_ENDS})
    if table["Lower 95%"].isna().any():
        labels_of_rows = [f"tvtp.{name}[{i},{j}]" for name, i, j in table.index]
        table["Note"] = [result.missing_errors.get(label, "").capitalize() for label in labels_of_rows]
    return table.rename(index=labels.term, level=0).rename_axis(["Covariate", "From regime", "To regime"])


def switching(result: Result, labels: Labels) -> pd.DataFrame:
    chances, ends = result.switching_chances(), {"estimate": "", "lower": ", lower 95%", "upper": ", upper 95%"}
    headings = [f"Chance of moving from regime {i} to {j}{ends[end]}" for i, j, end in chances.columns]
    return by_period(chances.set_axis(headings, axis=1), labels)


def description(counts: pd.Series) -> pd.DataFrame:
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


def credits(inputs: Inputs) -> pd.DataFrame:
    return pd.DataFrame({"Source": inputs.credits}).rename_axis("Series")


def _served_by(entry: Entry) -> str:
    if entry.other_id:
        return capitalised(service_of(entry.other_id).name)
    return f"FRED: {', '.join(entry.downloads)}" if entry.downloads else "Offline"


def catalogue() -> pd.DataFrame:
    rows = [(each.title, _served_by(each), TRANSFORMS[each.transform], each.note) for each in CATALOGUE.values()]
    return pd.DataFrame(rows, columns=["Covariate", "From", "Usual transform", "Note"]).set_index("Covariate")


def settings(inputs: Inputs) -> pd.DataFrame:
    chosen, labels, index = inputs.settings, inputs.labels, inputs.sample.counts.index
    covariates = [
        f"{inputs.covariates[each.key].title}: {TRANSFORMS[each.transform].lower()}, lag {each.lag}{_ACTING[each.role]}"
        for each in chosen.covariates
    ]
    values = chosen.values | vars(inputs.specification)
    values |= {
        "covariates": "; ".join(covariates),
        "exposure": labels.term(chosen.exposure),
        "shared": "; ".join(map(labels.term, values["shared"])),
        "fixed": fixed_values(inputs),
        "trend": inputs.has_trend,
    }
    rows = {"Counts": inputs.series.title, "Sample": f"{span_text(*index[[0, -1]])}, {frequency_of(index).adjective}"}
    rows |= {each.title: each.in_words(values[name]) or "None" for name, each in OPTIONS.items() if chosen.heeds(name)}
    return pd.DataFrame({"Value": rows}).rename_axis("Setting")
