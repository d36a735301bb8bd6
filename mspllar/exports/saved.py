"""The saved-analysis file: JSON that reopens, with no network, to the same numbers. See docs/saved-analyses.md."""

import json
from dataclasses import replace
from typing import Any

import pandas as pd

from mspllar.analysis.computing.assembly import Analysis, Inputs
from mspllar.analysis.computing.shelf import CURRENT
from mspllar.analysis.state.plan import MOST_SHELVED, Plan, ShelvedModel
from mspllar.analysis.state.series import OWN, CountSeries, example_series, is_downloaded, span_of
from mspllar.analysis.state.settings import Settings, usual_choice
from mspllar.checks import one_of
from mspllar.errors import InputError
from mspllar.exports.saved_plan import read_amounts, read_plan, write_amounts, write_plan
from mspllar.exports.saved_values import read_table, read_values, write_table, write_values
from mspllar.inference.estimator import Estimate
from mspllar.limits import MAX_FILE_BYTES, MAX_SERIES
from mspllar.memo import Memo
from mspllar.models.fit import restored
from mspllar.models.mspllar import MSPLLAR
from mspllar.sources.breakdown import Breakdown
from mspllar.sources.catalogue import FILE_PREFIX, Covariate
from mspllar.sources.counts import counts_key
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.amounts import obvious_amounts

FORMAT = "mspllar-analysis"
VERSION = 9
_COVARIATE_TEXTS = ("key", "title", "unit", "origin", "credit", "summary", "note")


def _write_covariate(covariate: Covariate) -> dict[str, Any]:
    return {name: getattr(covariate, name) for name in _COVARIATE_TEXTS} | write_values(covariate.values)


def _write_shelved(model: ShelvedModel, written: list[Covariate]) -> dict[str, Any]:
    others = [_write_covariate(each) for each in model.covariates.values() if not any(each is one for one in written)]
    return {"name": model.name, "settings": model.settings.to_dict(), "covariates": others}


def _write_breakdown(parts: Breakdown) -> dict[str, Any]:
    exposure = None if parts.exposure is None else write_table(parts.exposure)
    return {"grouping": parts.grouping, "note": parts.note, "counts": write_table(parts.counts), "exposure": exposure}


def to_json(analysis: Analysis) -> bytes:
    inputs = analysis.inputs
    result = analysis.result
    series = inputs.series
    estimate = result.estimate
    assert estimate is not None
    keys = inputs.settings.keys
    own = [each for key, each in inputs.covariates.items() if key in keys or key.startswith(FILE_PREFIX)]
    search = {name: getattr(estimate, name) for name in ("converged", "starts", "starts_at_best")}
    counts = {name: getattr(series, name) for name in ("title", "credit", "window", "origin")}
    column = analysis.plan.losses.column or obvious_amounts(series.amounts)  # a list's other columns may be private
    counts["amounts"] = write_amounts(series.amounts[column]) if column in series.amounts else None
    counts["breakdown"] = series.breakdown and _write_breakdown(series.breakdown)
    counts["reading"] = {name: dict(each) if name == "where" else each for name, each in series.reading.items()}
    document = {
        "format": FORMAT,
        "version": VERSION,
        "settings": inputs.settings.to_dict(),
        "estimates": {"parameters": result.parameters.to_dict(), "llf": result.llf} | search,
        "counts": counts | write_values(series.counts),
        "covariates": [*map(_write_covariate, own)],
        "plan": write_plan(analysis.plan),
        "shelf": [_write_shelved(each, own) for each in analysis.plan.shelved_for(inputs.settings.data)],
    }
    content = json.dumps(document, allow_nan=False).encode()
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"The analysis is over the {MAX_FILE_BYTES >> 20} MB that can be reopened. Upload fewer columns."
        )
    return content


def _read_breakdown(saved: dict[str, Any], index: pd.Index) -> Breakdown:
    counts = read_table(saved["counts"])
    exposure = read_table(saved["exposure"]) if saved["exposure"] else None
    tables = [counts] if exposure is None else [counts, exposure]
    if not all(each.index.equals(index) and each.columns.equals(counts.columns) for each in tables):
        raise InputError("Its breakdown must have the periods of its counts, and one exposure for each series.")
    if not 2 <= counts.shape[1] <= MAX_SERIES:
        raise InputError(f"Its breakdown must have 2 to {MAX_SERIES} series.")
    return Breakdown(str(saved["grouping"]), counts, exposure, str(saved["note"]))


def _read_series(saved: dict[str, Any], key: str) -> CountSeries:
    counts = read_values(saved)
    MSPLLAR(counts)  # refuses values that are not counts
    parts = _read_breakdown(saved["breakdown"], counts.index) if saved.get("breakdown") else None
    if key in EXAMPLES and counts.equals((example := example_series(key)).counts):
        is_bundled = parts is None or (example.breakdown and parts.counts.equals(example.breakdown.counts))
        return example if is_bundled else replace(example, breakdown=parts)
    first, last = saved["window"]
    # A download keeps its key, so that it can be brought up to date.
    origin = str(saved.get("origin", ""))
    key = counts_key(key) if origin and is_downloaded(key) else OWN
    series = CountSeries(key, str(saved["title"]), str(saved["credit"]), counts, (str(first), str(last)), origin)
    if parts is None and key in EXAMPLES:  # before format 9, the states were saved only once they had been viewed
        parts = EXAMPLES[key].breakdown().mapped(lambda table: table.reindex(counts.index))
    series = replace(series, breakdown=parts, reading=ReadOptions.given(saved.get("reading", {})).of_meaning)
    series = replace(series, window=span_of(series.within(series.window).index))
    return replace(series, amounts=read_amounts(saved["amounts"]).to_frame()) if saved.get("amounts") else series


def _read_covariate(saved: dict[str, Any]) -> Covariate:
    texts = {name: str(saved[name]) for name in _COVARIATE_TEXTS}
    one_of("A covariate's key", texts["key"], [usual_choice(texts["key"]).key])
    one_of("A covariate's summary", texts["summary"], ("mean", "return", "volatility"))
    return Covariate(values=read_values(saved), **texts)


def _read_shelved(saved: dict[str, Any], inputs: Inputs) -> ShelvedModel:
    """It lists only the covariates that the current model does not have."""
    settings = replace(Settings.from_dict(saved["settings"]), data=inputs.series.key)
    known = {**inputs.covariates, **{each.key: each for each in map(_read_covariate, saved["covariates"])}}
    return ShelvedModel(str(saved["name"]), settings, Inputs(inputs.series, known, settings).used)


def _rebuild(document: dict[str, Any], memo: Memo) -> Analysis:
    settings = Settings.from_dict(document["settings"])
    saved = document["estimates"]
    series = _read_series(document["counts"], settings.data)
    covariates = {each.key: each for each in map(_read_covariate, document["covariates"])}
    inputs = Inputs(series, covariates, replace(settings, data=series.key))
    search = saved["converged"] is True, int(saved["starts"]), int(saved["starts_at_best"])
    result = restored(inputs.model, inputs.estimator(memo), Estimate(saved["parameters"], float(saved["llf"]), *search))
    plan = read_plan(document["plan"]) if document["version"] >= 3 else Plan()
    if document["version"] >= 5:
        plan = replace(plan, shelf=tuple(_read_shelved(each, inputs) for each in document["shelf"]))
        if len({each.name for each in plan.shelf} - {CURRENT}) < len(plan.shelf) or len(plan.shelf) > MOST_SHELVED:
            raise InputError(f"Its shelf must hold at most {MOST_SHELVED} models, each with a name of its own.")
    return Analysis(inputs, result, memo, plan)


def from_json(content: bytes, memo: Memo | None = None) -> Analysis:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"The file is over the limit of {MAX_FILE_BYTES >> 20} MB.")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError("This is not a saved analysis, or it is damaged: it is not complete JSON.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("This JSON file is not an analysis saved by mspllar.")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError("The saved analysis is damaged: it has no valid version number.")
    if version > VERSION:
        raise InputError(
            f"This analysis was saved by a newer mspllar (format {version}; this one reads up to {VERSION}). "
            "Upgrade to open it."
        )
    try:
        return _rebuild(document, memo or Memo())
    except InputError as error:
        raise InputError(f"The saved analysis is damaged. {error}") from None
    except KeyError as error:
        raise InputError(f"The saved analysis is damaged: {str(error)[:80]} is missing.") from None
    except (ValueError, TypeError, AttributeError, OverflowError, IndexError):
        raise InputError("The saved analysis is damaged: one of its entries has the wrong form.") from None
