"""Opening a file. It becomes a series beside the others, and takes over what still fits from an earlier reading."""

import hashlib
from dataclasses import replace

from mspllar.analysis.series import (
    OWN,
    CountSeries,
    as_covariates,
    digest,
    file_covariates,
    file_series,
    readable,
    rows_used,
)
from mspllar.analysis.settings import Settings, first_settings, is_short
from mspllar.errors import InputError
from mspllar.exports.saved import read_saved
from mspllar.models.fit import saved_estimate
from mspllar.sources.catalogue import FILE_PREFIX, Covariate, is_among
from mspllar.sources.files import ReadOptions, Table
from mspllar.text import listed, plural
from mspllar.ui import discarding, shared
from mspllar.ui.session import Session
from mspllar.ui.upload import Upload
from mspllar.ui.work import Work

_MOST_NAMED = 8


def _exposure_of(upload: Upload | None) -> str:
    table = upload.table if upload else None
    return f"{FILE_PREFIX}{table.exposure.name}" if isinstance(table, Table) and table.exposure is not None else ""


def _first_settings(work: Work, like: Settings) -> Settings:
    exposure = _exposure_of(work.upload)
    first = first_settings(work.series, work.covariates[exposure].values if exposure else None)
    regimes = 1 if is_short(work.series, first.specification.family) else like.specification.k_regimes
    return first.changed(exposure=exposure, k_regimes=regimes, estimator=like.estimator)


def _settings_after(earlier: Work, settings: Settings, work: Work) -> Settings:
    """Those that were never changed are chosen anew, since the family depends on the counts and their exposure."""
    if settings == _first_settings(earlier, settings):
        return _first_settings(work, settings)
    exposure = _exposure_of(work.upload)
    exposure = settings.exposure if exposure == _exposure_of(earlier.upload) else exposure
    return settings.carried_over(earlier.series, work.series).changed(exposure=exposure)


def _take_over(earlier: Work, work: Work) -> None:
    """The earlier one keeps all that it has. A kept model reads the new file's columns, and stays behind without."""

    def renewed(key: str, before: Covariate) -> Covariate | None:
        return work.covariates.get(key) if before.origin == f"the file {earlier.series.title}" else before

    shelf = []
    for model in earlier.plan.shelf:
        covariates = {key: new for key, each in model.covariates.items() if (new := renewed(key, each))}
        if len(covariates) == len(model.covariates):
            settings = model.settings.carried_over(earlier.series, work.series)
            shelf.append(replace(model, settings=settings, covariates=covariates))
    work.plan = replace(earlier.plan, shelf=tuple(shelf), compared={})
    work.candidates = earlier.candidates
    work.restriction = earlier.restriction
    changed = [key for key, each in earlier.covariates.items() if not is_among(each, work.covariates)]
    work.typed = {place: values for place, values in earlier.typed.items() if place.split("~", 2)[2] not in changed}


def _named_as_before(series: CountSeries, earlier: Work | None) -> CountSeries:
    """A name typed for the counts, or for their parts, stays while they are the same ones."""
    table = earlier.upload.table if earlier and earlier.upload else None
    if not (earlier and isinstance(table, Table)):
        return series
    if table.counts is not None and table.counts.name == series.counts.name:
        series = replace(series, counts=series.counts.rename(earlier.series.counts.name))
    before = earlier.series.breakdown
    parts = series.breakdown
    if before and parts and {*before.counts} == {*parts.counts}:
        series = replace(series, breakdown=replace(parts, grouping=before.grouping))
    return series


def _read_again(visitor: Session, known: Work, work: Work) -> None:
    """The same counts of the same file. A column that the model uses stays, even if this reading lacks it."""
    visitor.enter(known)
    settings = _settings_after(known, visitor.settings, work)
    used = {key: each for key, each in known.covariates.items() if key in (*settings.keys, settings.exposure)}
    known.covariates = used | work.covariates
    known.series = replace(
        known.series,
        amounts=work.series.amounts,
        breakdown=work.series.breakdown,
        reading=work.series.reading,
        book=work.series.book,
    )
    known.upload = work.upload
    is_changed = known.is_changed
    visitor.use(settings)
    known.is_changed = is_changed


def as_before(visitor: Session, upload: Upload) -> Upload:
    """A new edition of an open file keeps its reading, and so its grouping, if that still suits it."""
    namesakes = [each for each in visitor.workspace.works.values() if each.upload and each.upload.name == upload.name]
    earlier = visitor.work if visitor.work in namesakes else next(reversed(namesakes), None)
    if not (earlier and earlier.upload) or earlier.upload.content == upload.content:
        return upload
    alike = replace(upload, options=ReadOptions(**earlier.upload.options.of_meaning))
    return upload if type(alike.table) is InputError else alike


def _open_counts(visitor: Session, upload: Upload, table: Table) -> str:
    """Returns what there is to say of an earlier reading."""
    workspace = visitor.workspace
    left = visitor.work
    namesakes = [each for each in (*workspace.works.values(), left) if each.upload and each.upload.name == upload.name]
    earlier = namesakes[-1] if namesakes else None
    series = _named_as_before(file_series(table, upload.name), earlier)
    key = f"{upload.digest} {digest(series.counts)}"
    name = f"{upload.name}{rows_used(table)}"
    work = Work(key, name, series, visitor.settings, covariates=file_covariates(table, upload.name), upload=upload)
    is_reread = upload.is_reread and left.upload is not None and left.upload.content == upload.content
    passed_through = left if is_reread and not left.is_changed and left.key != key else None
    if known := workspace.works.get(key):
        if upload.is_reread:
            _read_again(visitor, known, work)
        visitor.enter(known)
        if passed_through:
            workspace.remove(passed_through)
        return ""
    if earlier:
        work.settings = _settings_after(earlier, visitor.settings if earlier is left else earlier.settings, work)
        _take_over(earlier, work)
        passed_through = passed_through if len(work.plan.shelf) == len(earlier.plan.shelf) else None
    else:
        work.settings = _first_settings(work, visitor.settings)
    workspace.add(work, passed_through)
    visitor.enter(work)
    if earlier and not passed_through:
        return (
            f" It is listed as “{work.name}”, and started from the settings of “{earlier.name}”, which was left open."
        )
    return ""


def put_to_use(visitor: Session, upload: Upload, table: Table, role: str) -> None:
    """Also writes the upload's report. Raises InputError, with nothing changed, if too much is open."""
    report = ""
    if table.counts is not None:
        earlier = _open_counts(visitor, upload, table)
        report = f"{upload.name}{rows_used(table)} is now the series being modelled.{earlier}"
        report += f" Its parts are compared under “By {visitor.series.grouping}”." if table.breakdown else ""
        report += "" if table.exposure is None else f" The column “{table.exposure.name}” is its exposure."
    else:
        discarding.add_covariate_file(visitor, upload.name, file_covariates(table, upload.name), upload.is_reread)
        if role == "counts":
            report = f"{upload.name} has no column of counts, so the series being modelled is unchanged."
    if names := [readable(str(name)) for name in table.covariates]:
        named = listed(names) if len(names) <= _MOST_NAMED else plural(len(names), "column")
        report += f" You can now choose {named} under Covariates in the sidebar."
    upload.report = report.strip() or f"{upload.name} has no columns of numbers."
    visitor.uploads[role] = visitor.work, upload
    if table.counts is not None and role == "counts":
        del visitor.uploads[role]  # the series holds it from here on


def _own_part(visitor: Session, name: str) -> Work:
    """A part of the visitor's own counts, with its own exposure."""
    total = visitor.work
    parts = total.series.breakdown
    assert parts is not None
    title = f"{total.series.title}: {name}"
    counts = parts.counts[name].rename(total.series.counts.name)
    own = [] if parts.exposure is None else [parts.exposure[name].rename(f"exposure of {name}")]
    key = " ".join([total.key, name, *map(digest, [counts, *own])])
    if key not in visitor.workspace.works:
        series = CountSeries(OWN, title, total.series.credit, counts, total.series.window, total.series.origin)
        if (book := total.series.book) and name in book.groups:
            series = replace(series, book=book.only(name))
        columns = as_covariates(own, total.series.title)
        first = first_settings(series, next(iter(own), None) if visitor.settings.exposure else None)
        visitor.workspace.add(Work(key, title, series, first, covariates=columns))
    return visitor.workspace.works[key]


def open_part(visitor: Session, name: str) -> None:
    """One series of a breakdown, beside its total, with the total's present window and covariates."""
    total = visitor.work
    settings = visitor.settings
    is_public = total.key == total.series.key
    part = visitor.workspace.work_on(f"{total.key}/{name}") if is_public else _own_part(visitor, name)
    own_exposure = f"{FILE_PREFIX}exposure of {name}"
    exposure = own_exposure if settings.exposure and own_exposure in part.covariates else settings.exposure
    shared = {option: getattr(settings, option) for option in ("window", "covariates", "estimator", "exceptional")}
    was_changed = part.is_changed
    part.covariates |= total.covariates
    visitor.enter(part)
    replaced = "The total's window and covariates took the place of this series' own." if was_changed else ""
    visitor.update(lambda own: own.changed(exposure=exposure, **shared), replaced)


def reopen(visitor: Session, file_name: str, content: bytes) -> None:
    """A saved analysis, as a series of its own."""
    try:
        saved = read_saved(content, shared.SEARCHES)
    except InputError as error:
        raise InputError(f"{file_name}: {error} Your current work is unchanged.") from None
    inputs = saved.inputs
    plan = saved.plan
    settings = inputs.settings.changed(covariates=(*inputs.settings.covariates, *plan.awaited))
    key = hashlib.sha256(content).hexdigest()
    work = Work(key, f"{inputs.series.title}, from {file_name}", inputs.series, settings)
    work.saved = (inputs.key, saved_estimate(saved.result)) if saved.result else None
    work.covariates = dict(inputs.covariates)
    discarding.open_in_place(
        visitor, work, f"{file_name} was opened anew, without the changes that you had made to it."
    )
    visitor.use_plan(plan)
    work.is_changed = False
    visitor.opened = visitor.inputs(), file_name
