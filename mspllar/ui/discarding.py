"""The actions that take something away. Undoing one brings that back, and loses nothing that was done since."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from mspllar.analysis import url
from mspllar.analysis.losses import FILE
from mspllar.analysis.plan import ShelvedModel
from mspllar.analysis.series import CountSeries, current_series
from mspllar.analysis.settings import Settings, first_settings
from mspllar.analysis.shelf import name_on_shelf, with_model
from mspllar.sources.catalogue import FILE_PREFIX, Covariate, is_among
from mspllar.text import listed, plural
from mspllar.ui.session import Session
from mspllar.ui.work import Work
from mspllar.ui.workspace import Discard


def reset_settings(visitor: Session) -> None:
    visitor.update(lambda _: first_settings(visitor.series), "The settings were reset.")


def return_to(visitor: Session, shelved: ShelvedModel) -> None:
    """Those of its covariates that have since been closed or changed come back."""
    work = visitor.work
    at_hand = visitor.covariates
    settings = visitor.settings
    lacking = {key: each for key, each in shelved.covariates.items() if not is_among(each, at_hand)}
    displaced = {key: work.covariates.get(key) for key in lacking}
    was_kept = name_on_shelf(work.plan, visitor.inputs())

    def restore(visitor: Session) -> None:
        visitor.work.covariates = {key: each for key, each in (visitor.work.covariates | displaced).items() if each}
        visitor.go_back(settings, shelved.settings)

    work.covariates |= lacking
    visitor.use(shelved.settings)
    if not was_kept or any(displaced.values()):
        visitor.discarded(f"“{shelved.name}” took the place of the model that you were working on.", restore)


def take_off_shelf(visitor: Session, shelved: ShelvedModel) -> None:
    def restore(visitor: Session) -> None:
        visitor.change_plan(shelf=with_model(visitor.work.plan, shelved))

    visitor.change_plan(shelf=tuple(each for each in visitor.work.plan.shelf if each is not shelved))
    visitor.discarded(f"“{shelved.name}” was taken off the shelf.", restore)


def open_in_place(visitor: Session, work: Work, sentence: str) -> None:
    """`sentence` is said if the same series was open, and had been worked on."""
    before = visitor.workspace.works.get(work.key)
    visitor.workspace.add(work)
    visitor.enter(work)
    if before and before.is_changed:
        _series_went(visitor, before, sentence)


def _series_went(visitor: Session, work: Work, sentence: str) -> None:
    swapped = f"The other “{work.name}” was put away, with the changes made to it."
    visitor.discard = Discard(sentence, lambda visitor: open_in_place(visitor, work, swapped))
    visitor.workspace.discards.append(visitor.discard)


def close_series(visitor: Session) -> None:
    work = visitor.work
    workspace = visitor.workspace
    visitor.enter(workspace.work_on(url.FIRST_DATA))
    workspace.remove(work)
    models = f", with its {plural(len(work.plan.shelf), 'kept model')}" if work.plan.shelf else ""
    _series_went(visitor, work, f"“{work.name}” was closed{models}.")


def _use_counts(visitor: Session, series: CountSeries) -> None:
    work = visitor.work
    before = visitor.series
    models = tuple(replace(each, settings=each.settings.carried_over(before, series)) for each in work.plan.shelf)
    settings = visitor.settings.carried_over(before, series)
    work.series = series
    work.plan = replace(work.plan, shelf=models)
    visitor.use(settings)


def download_counts_again(visitor: Session) -> None:
    before = visitor.series
    _use_counts(visitor, current_series(before.key, visitor.store.api_key, refresh=True, wait=visitor.store.wait))
    if not before.counts.equals(visitor.series.counts):
        visitor.discarded("The download replaced the earlier counts.", lambda visitor: _use_counts(visitor, before))


def download_covariates_again(visitor: Session) -> None:
    """They then take the place of any copies that came in a saved analysis."""
    store = visitor.store
    before = visitor.covariates
    keys = [key for key in visitor.settings.keys if not key.startswith(FILE_PREFIX)]
    visitor.fetch(keys, refresh=True)
    fresh = [key for key in keys if key in store.loaded and not store.loaded[key].note]
    visitor.work.covariates = {key: each for key, each in visitor.work.covariates.items() if key not in fresh}
    if old := {key: each for key, each in before.items() if key in fresh and not is_among(each, store.loaded)}:
        sentence = f"The download replaced the earlier values of {listed(each.title for each in old.values())}."
        visitor.discarded(sentence, lambda visitor: visitor.work.covariates.update(old))


def _with_columns_of(earlier: Settings, settings: Settings, keys: set[str]) -> Settings:
    """With those of these columns that the earlier model used."""
    lost = tuple(choice for choice in earlier.covariates if choice.key in keys - set(settings.keys))
    order = [*earlier.keys, *settings.keys]
    covariates = sorted(settings.covariates + lost, key=lambda choice: order.index(choice.key))
    exposure = settings.exposure or (earlier.exposure if earlier.exposure in keys else "")
    return settings.changed(covariates=tuple(covariates), exposure=exposure)


def _files_went(
    visitor: Session, files: Mapping[str, Mapping[str, Covariate]], earlier: Settings, sentence: str
) -> None:
    def restore(visitor: Session) -> None:
        for name, columns in files.items():
            add_covariate_file(visitor, name, columns)
        keys = {key for columns in files.values() for key in columns}
        discard = visitor.discard
        visitor.update(lambda settings: _with_columns_of(earlier, settings, keys))
        visitor.discard = discard

    visitor.discarded(sentence, restore)


def add_covariate_file(visitor: Session, name: str, columns: Mapping[str, Covariate], is_reread: bool = False) -> None:
    """It replaces a file of that name. Another reading of the same file loses only the columns that a model used."""
    old = visitor.store.files.get(name, {})
    settings = visitor.settings
    visitor.store.add_file(name, columns)
    new = visitor.store.files[name]
    is_lost = visitor.settings != settings if is_reread else not all(is_among(each, new) for each in old.values())
    if is_lost:
        _files_went(visitor, {name: old}, settings, f"The earlier columns of {name} were replaced.")


def close_covariate_files(visitor: Session) -> None:
    files = visitor.store.files
    settings = visitor.settings
    visitor.store.files = {}
    visitor.uploads = {role: pair for role, pair in visitor.uploads.items() if pair[1].name not in files}
    _files_went(visitor, files, settings, f"Closed: {listed(name.removeprefix('of ') for name in files)}.")


def use_amounts(visitor: Session, amounts: pd.Series, file_name: str) -> None:
    before = visitor.work.plan.losses
    visitor.change_losses(sizes=FILE, file=amounts, file_name=file_name)
    if (old := before.file) is not None and not old.equals(amounts):
        sentence = f"The amounts in {file_name} replaced those from {before.file_name}."
        visitor.discarded(sentence, lambda visitor: use_amounts(visitor, old, before.file_name))
