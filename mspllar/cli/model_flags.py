"""From the flags that the commands share to a model's inputs, and to a fitted analysis."""

import argparse
import re
from dataclasses import replace
from pathlib import Path

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.fitted import Analysis, analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.labels import TERMS, is_term
from mspllar.analysis.plan import Plan
from mspllar.analysis.series import CountSeries, current_series, file_covariates, file_series, is_downloaded, span_of
from mspllar.analysis.settings import OPTIONS, Choice, Settings, first_settings, split_lag, usual_choice
from mspllar.cli import file_options, note, outputs
from mspllar.cli.parser import PLAIN, given_flags, read_counts_file
from mspllar.errors import InputError
from mspllar.exports.saved import Saved, read_saved
from mspllar.samples.frames import covariate_name
from mspllar.sources.catalogue import CATALOGUE, FILE_PREFIX
from mspllar.sources.counts import counts_key, is_counts_key
from mspllar.sources.files import ReadOptions, read_table
from mspllar.sources.files.formats import expanded, load_bytes
from mspllar.sources.periods import period_label
from mspllar.sources.scenarios import Scenarios
from mspllar.sources.scenarios.collection import joined_history
from mspllar.text import listed


def key_of(name: str, store: CovariateStore) -> str:
    """A column of a file comes before a FRED id of the same name."""
    columns = {key.removeprefix(FILE_PREFIX).casefold(): key for key in store.columns}
    columns |= {covariate_name(column): key for column, key in columns.items()}  # as `fit` prints them
    if FILE_PREFIX + name in store.columns or name.casefold() in columns:
        return FILE_PREFIX + name if FILE_PREFIX + name in store.columns else columns[name.casefold()]
    try:
        return usual_choice(name.removeprefix(FILE_PREFIX)).key
    except InputError:
        raise InputError(f"There is no covariate {name!r}. {_columns(store)}") from None


def _columns(store: CovariateStore) -> str:
    names = ", ".join(repr(key.removeprefix(FILE_PREFIX)) for key in store.columns)
    return f"The files' columns are: {names or 'none'}."


def _choice(text: str, store: CovariateStore) -> Choice:
    name, *more = [text] if FILE_PREFIX + text in store.columns else text.rsplit("~", 2)
    choice = usual_choice(key_of(name, store))
    if not (name.isupper() or choice.key in store.columns or choice.key in CATALOGUE):  # a mistyped column
        raise InputError(f"There is no covariate {name!r}. {_columns(store)} Write a FRED id in capitals.")
    if more[1:] and not more[1].isdecimal():
        raise InputError(f"In {text!r} the lag must be a whole number.")
    return replace(choice, transform=more[0], lag=int(more[1]) if more[1:] else 0) if more else choice


def _covariates(arguments: argparse.Namespace, before: Settings, store: CovariateStore) -> tuple[Choice, ...]:
    """Each of the two flags replaces the covariates of its own role."""
    of_mean, drivers = (
        [*dict.fromkeys(_choice(text, store) for text in texts if text != "none")]
        if texts
        else [replace(before.columns[name], role="mean") for name in names]
        for texts, names in ((arguments.covariate, before.exog_names), (arguments.tvtp, before.drivers))
    )
    in_mean = [replace(each, role="both") if each in drivers else each for each in of_mean]
    return (*in_mean, *(replace(each, role="transitions") for each in drivers if each not in of_mean))


def _term(name: str, store: CovariateStore) -> str:
    """A file's column may be named without its prefix."""
    key, _ = split_lag(name)
    is_own = name in TERMS.keys() - {"seasons"} or (is_term(name) and FILE_PREFIX + name not in store.columns)
    return name if is_own else key_of(key, store) + name[len(key) :]


def _label(label: str, store: CovariateStore) -> str:
    found = re.fullmatch(r"(tvtp\.)?(.+)(\[[\d,]+\])", label)
    is_column = found and found[2] not in TERMS and FILE_PREFIX + split_lag(found[2])[0] in store.columns
    return f"{found[1] or ''}{FILE_PREFIX}{found[2]}{found[3]}" if found and is_column else label


def fixed_values(texts: list[str]) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for text in (each for given in texts if given != "none" for each in re.split(r"(?<=[\d.]),(?!\d\])", given)):
        label, _, value = map(str.strip, text.rpartition("="))
        if label in fixed:
            raise InputError(f"--fix gives {label} twice.")
        try:
            fixed[label] = float(value)
        except ValueError:
            raise InputError(f"--fix takes a parameter and a number, such as 'b[1]=0', not {text!r}.") from None
    return fixed


def _from_counts_file(
    path: Path, content: bytes, arguments: argparse.Namespace, store: CovariateStore, earlier: CountSeries | None = None
) -> Inputs:
    table = read_counts_file(content, path.name, arguments, earlier)
    note(*table.notes)
    arguments.reading = table.summary  # for `say_reading`
    series = file_series(table, path.name)
    exposure = "" if table.exposure is None else f"{FILE_PREFIX}{table.exposure.name}"
    store.restore(store.columns | file_covariates(table, path.name))
    if exposure:
        note(f"The exposure is {store.columns[exposure].title!r}. To fit without it, give --exposure-column ''.")
    if len(table.covariates.columns) and not (arguments.covariate or arguments.tvtp or arguments.counts):
        note(f"No covariate is used. {_columns(store)} Add one with --covariate.")
    return Inputs(series, {}, first_settings(series, table.exposure).changed(exposure=exposure))


def say_reading(arguments: argparse.Namespace) -> None:
    """The last line of a command that read a file of counts. It keeps out of JSON."""
    if vars(arguments).get("json"):
        note(arguments.reading)
    elif arguments.reading:
        print(f"\n{arguments.reading}")


def _brought_up_to_date(saved: Inputs, arguments: argparse.Namespace, store: CovariateStore) -> Inputs:
    series = saved.series
    if arguments.counts:
        series = _from_counts_file(arguments.counts, load_bytes(arguments.counts), arguments, store, series).series
    elif arguments.update and is_downloaded(series.key):
        series = current_series(series.key, refresh=True)
        if series.counts.index[-1] < saved.series.counts.index[-1]:
            raise InputError(f"The counts cannot be brought up to date. {series.note}")
    elif arguments.update:
        note("These counts are not downloaded, so they stay as saved. Give a later file with --counts.")
    if arguments.update:
        store.loaded.clear()
        store.load(saved.settings.keys, refresh=True)
    settings = saved.settings if series is saved.series else saved.settings.carried_over(saved.series, series)
    return Inputs(series, {}, settings)


def starting_point(arguments: argparse.Namespace, store: CovariateStore) -> tuple[Inputs, Saved | None]:
    """The counts with their first settings, and the saved analysis that they came in, if any."""
    path = Path(arguments.file)
    is_key = not path.is_file() and is_counts_key(arguments.file)
    content = b"" if is_key else load_bytes(path)
    if content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
        saved = read_saved(content)
        store.restore(saved.inputs.covariates)
        inputs = saved.inputs
        if arguments.update:
            inputs = inputs.with_settings(covariates=(*inputs.settings.covariates, *saved.plan.awaited))
            saved = saved._replace(plan=replace(saved.plan, awaited=()))
        note(saved.plan.without_awaited and f"{saved.plan.without_awaited} Give --update to try again.")
        return _brought_up_to_date(inputs, arguments, store), saved
    if arguments.counts:
        raise InputError("--counts is for a saved analysis. Give the file of counts alone.")
    if not is_key:
        return _from_counts_file(path, content, arguments, store), None
    series = current_series(counts_key(arguments.file), refresh=arguments.update)
    return Inputs(series, {}, first_settings(series)), None


def _window(words: list[str], inputs: Inputs) -> tuple[str, ...]:
    if words == ["all"]:
        return span_of(inputs.series.counts.index)
    if len(words) != 2:
        raise InputError("--window takes the first and the last period, or the word all.")
    return tuple(period_label(inputs.series.period(word)) for word in words)


def chosen(
    arguments: argparse.Namespace,
    store: CovariateStore,
    start: Inputs,
    saved: Saved | None,
    scenarios: Scenarios | None = None,
) -> Inputs:
    """The `starting_point`, as the flags change it."""
    outputs.refuse_overwriting(arguments, is_saved_analysis=saved is not None)
    options = replace(ReadOptions(**file_options.parsed(arguments.covariate_option)), kind="covariates")
    for path in map(Path, map(str, expanded(arguments.covariate_file))):
        with file_options.answered_by("covariate_option"):
            table = read_table(path, options, name=path.name)
        note(*table.notes)
        store.restore(store.columns | file_covariates(table, path.name))
    if scenarios and scenarios.history:
        store.add_history(joined_history(saved.plan.files.history if saved else {}, scenarios.history)[0].values())
    changes = given_flags(arguments, PLAIN)
    describes_a_model = changes.keys() - {"seed", "exceptional"} or arguments.fix or arguments.tvtp
    if describes_a_model:
        changes.setdefault("average", False)
    if any(OPTIONS[name].ml_only for name in changes):
        changes.setdefault("estimator", "ml")
    if arguments.window:
        changes["window"] = _window(arguments.window, start)
    if arguments.covariate or arguments.tvtp:
        changes["covariates"] = _covariates(arguments, start.settings, store)
    if arguments.fix:
        changes["fixed"] = {_label(label, store): value for label, value in fixed_values(arguments.fix).items()}
    if arguments.exceptional:
        changes["exceptional"] = [*map(start.series.spell, arguments.exceptional)]
    if arguments.lags:
        changes["lags"] = sorted(arguments.lags)
    if arguments.shared:
        changes["shared"] = [_term(name, store) for name in arguments.shared]
    settings = start.settings.changed(**changes)
    store.load(settings.keys, refresh=arguments.update and saved is None)
    if reasons := store.reasons(settings.keys):
        raise InputError(" ".join([*reasons, _columns(store) if store.columns else ""]).strip())
    covariates = {key: each for key, each in store.covariates.items() if key in settings.keys or key in store.columns}
    inputs = Inputs(start.series, covariates, settings)
    before = start.settings.specification.fixed
    released = [] if arguments.fix else [pair[0] for pair in before if pair not in inputs.specification.fixed]
    stale = [f"{each.title}: {each.note}" for each in covariates.values() if each.note]
    note(inputs.series.note, f"This model no longer fixes {listed(released)}." if released else "")
    note(*stale, *inputs.sample.notes)
    return inputs


def fitted(inputs: Inputs, saved: Saved | None) -> Analysis:
    """A saved analysis is refitted only if its data or settings change."""
    if saved and saved.result and saved.inputs.with_settings(average=inputs.settings.average).same_as(inputs):
        return Analysis(inputs, saved.result, plan=saved.plan)
    plan = saved.plan if saved else Plan()
    same = saved is not None and saved.inputs.settings.covariates == inputs.settings.covariates
    return replace(analyse(inputs), plan=plan if same else replace(plan, edited=None))
