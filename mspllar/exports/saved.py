"""The saved-analysis file: JSON that reopens, with no network, to the same numbers. See docs/saved-analyses.md."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec

from mspllar.analysis.fitted import Analysis, analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.losses import SINGLE
from mspllar.analysis.plan import MOST_SHELVED, Plan, ShelvedModel
from mspllar.analysis.series import OWN, CountSeries, example_series, is_downloaded, span_of
from mspllar.analysis.settings import Settings, usual_choice
from mspllar.analysis.shelf import CURRENT
from mspllar.errors import InputError, one_of
from mspllar.exports.plain_data import from_plain, to_plain
from mspllar.forecasting.losses import as_amounts
from mspllar.inference.estimator import Estimate
from mspllar.limits import MAX_FILE_BYTES
from mspllar.memo import Memo
from mspllar.models.fit import Fit, saved_estimate
from mspllar.models.mspllar import MSPLLAR
from mspllar.sources.catalogue import FILE_PREFIX, Covariate
from mspllar.sources.counts import counts_key
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.amounts import obvious_amounts

FORMAT = "mspllar-analysis"
VERSION = 9
_NOT_WRITTEN = ("key", "note", "counts")  # of a series


class _Estimates(msgspec.Struct):
    parameters: dict[str, Any]
    llf: float
    converged: bool
    starts: int
    starts_at_best: int


class _Shelved(msgspec.Struct):
    name: str
    settings: Settings
    covariates: list[Covariate]  # only those that the current model does not have


class _Document(msgspec.Struct):
    settings: Settings
    estimates: _Estimates | None
    counts: CountSeries
    covariates: list[Covariate]
    plan: Plan
    shelf: list[_Shelved]


class Saved(NamedTuple):
    """An analysis, which has no `result` if its model was refused."""

    inputs: Inputs
    plan: Plan
    result: Fit | None = None


def _covariates_in(document: dict[str, Any]) -> list[dict[str, Any]]:
    return [each for model in (document, *document["shelf"]) for each in model["covariates"]]


def to_json(analysis: Analysis | Saved) -> bytes:
    """A series' name, frequency, start and values stand beside its title, and not a level below."""
    inputs = analysis.inputs
    series = inputs.series
    own = {key: each for key, each in inputs.covariates.items() if key in inputs.used or key.startswith(FILE_PREFIX)}
    shelf = []
    for model in analysis.plan.shelved_for(inputs.settings.data):
        others = [each for key, each in model.covariates.items() if each is not own.get(key)]
        shelf.append(_Shelved(model.name, model.settings, others))
    estimates = msgspec.convert(saved_estimate(analysis.result)._asdict(), _Estimates) if analysis.result else None
    plan = replace(analysis.plan, shelf=(), files=replace(analysis.plan.files, notes=()))
    document = to_plain(_Document(inputs.settings, estimates, series, list(own.values()), plan, shelf))
    for covariate in _covariates_in(document):
        covariate.update(covariate["values"])
    counts = document["counts"]
    document["counts"] = {name: value for name, value in counts.items() if name not in _NOT_WRITTEN} | counts["counts"]
    column = plan.losses.column or obvious_amounts(series.amounts)  # a list's other columns may be private
    document["counts"]["amounts"] = to_plain(series.amounts[column].dropna()) if column in series.amounts else None
    content = msgspec.json.encode({"format": FORMAT, "version": VERSION} | document)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"The analysis is over the {MAX_FILE_BYTES >> 20} MB that can be reopened. Upload fewer columns."
        )
    return content


def migrate(document: dict[str, Any]) -> dict[str, Any]:
    """From any earlier version to this one. What a version merely added has a default in its dataclass."""
    version = document["version"]
    document = {"plan": {}, "shelf": []} | document
    plan = document["plan"]
    if 3 <= version < 7:
        plan["losses"] = {"sizes": SINGLE, "amount": plan["amount"], "rate": plan["loss_rate"]}
    if 3 <= version < 9:
        plan["files"] = {"tables": plan["files"], "history": {each["name"]: each for each in plan["history"]}}
        if plan["losses"]["rate"] == 1:  # it stood for no rate
            plan["losses"]["rate"] = None
    return document


def reopened_series(series: CountSeries) -> CountSeries:
    """An example that is as we ship it is replaced by our copy, whose fits are shared."""
    counts = series.counts
    parts = series.breakdown
    key = series.key
    MSPLLAR(counts)  # refuses values that are not counts
    if parts:
        parts.check(counts.index)
    if series.book:
        series.book.check()
    if key in EXAMPLES and counts.equals((example := example_series(key)).counts):
        is_bundled = parts is None or (example.breakdown and parts.counts.equals(example.breakdown.counts))
        return example if is_bundled else replace(example, breakdown=parts)
    # A download keeps its key, so that it can be brought up to date.
    key = counts_key(key) if series.origin and is_downloaded(key) else OWN
    if parts is None and key in EXAMPLES:  # before format 9, the states were saved only once they had been viewed
        parts = EXAMPLES[key].breakdown().mapped(lambda table: table.reindex(counts.index))
    for _, amounts in series.amounts.items():
        as_amounts(amounts)  # refuses what cannot be drawn from
    window = span_of(series.within(series.window).index)
    reading = ReadOptions.given(series.reading).of_meaning
    return replace(series, key=key, window=window, breakdown=parts, reading=reading)


def _by_key(covariates: list[Covariate]) -> dict[str, Covariate]:
    for each in covariates:
        one_of("A covariate's key", each.key, [usual_choice(each.key).key])
        one_of("A covariate's summary", each.summary, ("mean", "return", "volatility"))
    return {each.key: each for each in covariates}


def _rebuild(document: dict[str, Any], memo: Memo) -> Saved:
    for covariate in _covariates_in(document):
        covariate["values"] = dict(covariate)
    counts = document["counts"]
    amounts = [counts["amounts"]] if counts.get("amounts") else []
    counts.update(key=document["settings"]["data"], counts=dict(counts), amounts=amounts)
    saved = from_plain(document, _Document)
    series = reopened_series(saved.counts)
    inputs = Inputs(series, _by_key(saved.covariates), replace(saved.settings, data=series.key))
    shelf = []
    for each in saved.shelf:
        kept = Inputs(
            series, {**inputs.covariates, **_by_key(each.covariates)}, replace(each.settings, data=series.key)
        )
        shelf.append(ShelvedModel(each.name, kept.settings, kept.used))
    if len({each.name for each in shelf} - {CURRENT}) < len(shelf) or len(shelf) > MOST_SHELVED:
        raise InputError(f"Its shelf must hold at most {MOST_SHELVED} models, each with a name of its own.")
    result = None
    if saved.estimates:
        result = analyse(inputs, memo, Estimate(*msgspec.structs.astuple(saved.estimates))).result
    return Saved(inputs, replace(saved.plan, shelf=tuple(shelf)), result)


def from_json(content: bytes, memo: Memo | None = None) -> Analysis:
    """One without estimates is fitted now, and may be refused again."""
    inputs, plan, result = read_saved(content, memo := memo or Memo())
    return Analysis(inputs, result or analyse(inputs, memo).result, memo, plan)


def read_saved(content: bytes, memo: Memo | None = None) -> Saved:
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
        return _rebuild(migrate(document), memo or Memo())
    except InputError as error:
        raise InputError(f"The saved analysis is damaged. {error}") from None
    except KeyError as error:
        raise InputError(f"The saved analysis is damaged: {str(error)[:80]} is missing.") from None
    except (ValueError, TypeError, AttributeError, OverflowError, IndexError):
        raise InputError("The saved analysis is damaged: one of its entries has the wrong form.") from None
