"""Opening and closing scenarios. Whatever that takes away can be brought back."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from mspllar.analysis.covariate_store import HISTORY
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.sources.scenarios import Scenarios
from mspllar.sources.scenarios.collection import agree, joined_history
from mspllar.text import listed
from mspllar.ui.session import Session
from mspllar.ui.upload import ScenarioFile, ScenarioUpload


def _offered(visitor: Session) -> dict[str, pd.Series]:
    """The history's columns are offered to every series, so another may be using them."""
    return {str(each.values.name): each.values for each in visitor.store.files.get(HISTORY, {}).values()}


def _offer(visitor: Session, history: Mapping[str, pd.Series]) -> None:
    work = visitor.work
    keys = {f"{FILE_PREFIX}{name}" for name in history}
    visitor.store.add_history(history.values())
    outdated = [key for key, each in work.covariates.items() if key in keys and each.origin.endswith(HISTORY)]
    work.covariates = {key: each for key, each in work.covariates.items() if key not in outdated}


def _is_within(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    return agree(old, new) and {*old} <= {*new} and bool(old.dropna(how="all").index.isin(new.index).all())


def _use(visitor: Session, new: Scenarios, history: Mapping[str, pd.Series]) -> None:
    """`history` takes the place of any of the same name."""
    work = visitor.work
    before = visitor.work.plan.files
    plan = work.plan.with_files(replace(new, history={}))
    earlier = {**before.history, **_offered(visitor)}
    if history:
        _offer(visitor, {**earlier, **history})
    work.plan = replace(plan, files=replace(plan.files, history={**before.history, **history}))
    work.is_changed = True
    tables = {name: each for name, each in before.tables.items() if not _is_within(each, plan.files.tables[name])}
    past = {
        name: each
        for name, each in earlier.items()
        if name in history and not _is_within(each.to_frame(), history[name].to_frame())
    }
    if tables or past:
        what = listed([*(f"“{name}”" for name in tables), *(["values of the history"] if past else [])])
        old = Scenarios(tables, files=before.files)
        visitor.discarded(f"The new files replaced {what}.", lambda visitor: _use(visitor, old, past))


def add(visitor: Session, new: Scenarios) -> None:
    known = {**visitor.work.plan.files.history, **_offered(visitor)}
    history, notes = joined_history({name: known[name] for name in new.history if name in known}, new.history)
    _use(visitor, replace(new, notes=(*new.notes, *notes)), history)


def receive(visitor: Session, files: list[ScenarioFile]) -> None:
    upload = ScenarioUpload(tuple(files), visitor.work.plan.files, _offered(visitor))
    add(visitor, upload.scenarios)
    visitor.work.scenario_upload = upload


def read_again(visitor: Session, old: ScenarioFile, new: ScenarioFile) -> None:
    """What its first reading brought is taken back. The file stays at hand, so that reading is one choice away."""
    work = visitor.work
    upload = visitor.work.scenario_upload
    if upload and old in upload.files:
        upload = replace(upload, files=tuple(new if each is old else each for each in upload.files))
        _ = upload.before | upload.scenarios  # refuses too many, before anything has changed
        work.plan = replace(work.plan, files=upload.before, readings={**work.plan.readings, new.name: new.reading})
        work.scenario_upload = upload
        work.plan = work.plan.with_files(upload.scenarios)
        _offer(visitor, _offered(visitor) | joined_history(upload.offered, work.plan.files.history)[0])


def close(visitor: Session) -> None:
    before = visitor.work.plan

    def restore(visitor: Session) -> None:
        _use(visitor, before.files, {})
        files = visitor.work.plan.files
        choices = {name: getattr(before, name) for name in ("scenarios", "match", "steps", "start")}
        visitor.change_plan(files=replace(files, history={**before.files.history, **files.history}), **choices)

    visitor.work.plan = before.without_files()
    visitor.work.scenario_upload = None
    visitor.discarded(f"Closed: {listed(f'“{name}”' for name in before.files.tables)}.", restore)
