"""One tab's view of its visitor's workspace. What all visitors share is in `sharing`."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mspllar.analysis import page_controls, url
from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.plan import Plan
from mspllar.analysis.series import CountSeries
from mspllar.analysis.settings import Settings
from mspllar.errors import InputError
from mspllar.memo import Memo
from mspllar.sections.blocks import Blocks
from mspllar.sources.catalogue import FILE_PREFIX, Covariate
from mspllar.sources.counts import counts_key
from mspllar.sources.downloads.series import IN_THE_BACKGROUND
from mspllar.ui import shared
from mspllar.ui.upload import Upload
from mspllar.ui.work import Record, Work
from mspllar.ui.workers import Job, JobList
from mspllar.ui.workspace import Discard, Workspace

KEY = "mspllar_session"


@dataclass(eq=False)
class Session:
    """Each tab has settings of its own, so that two can show two models of one series."""

    workspace: Workspace["Session"]
    work: Work
    _settings: Settings
    controls: dict[str, Any]  # of the lessons and the lab, which links carry
    notices: list[str]  # shown until the settings or the page next change
    discard: Discard | None = None  # likewise
    views: dict[str, Any] = field(default_factory=dict)  # what each `choose` shows
    uploads: dict[str, tuple[Work, Upload]] = field(default_factory=dict)  # the latest for each role, and where it was
    wanted: dict[Job, Settings | None] = field(default_factory=dict)  # under which, if the sidebar applies to the job
    simulations: Memo = field(default_factory=lambda: Memo(capacity=2))
    opened: tuple[Inputs, str] | None = None  # a saved analysis, and the name of its file
    asked_for_papers_covariates: bool = False
    uses_sidebar: bool = True  # whether the settings apply to what the page now shows
    steps_to_play: int = 0  # in the lesson on the filter
    is_here: bool = True
    page: str = ""
    query: Mapping[str, str] = field(default_factory=dict)  # in the address bar
    _latest: tuple[Inputs, Analysis | str] | None = None
    _unshown: set[str] = field(default_factory=set)

    @classmethod
    def from_link(cls, query: Mapping[str, str], workspace: Workspace) -> "Session":
        settings, notices = url.from_query(query, lambda key: workspace.work_on(key).series)
        controls, notes = page_controls.from_query(query)
        return cls(workspace, workspace.work_on(settings.data), settings, controls, notices + notes)

    def reloaded(self) -> "Session":
        """The same view, for a new connection."""
        own = {name: copy.copy(getattr(self, name)) for name in ("controls", "views", "uploads", "wanted")}
        return replace(self, **own, notices=[], steps_to_play=0, is_here=True, _unshown=set())

    def rest(self) -> None:
        """For a tab that has gone: drops what is large, and can be made again."""
        self._latest = None
        self.opened = None
        self.simulations = Memo(capacity=2)
        self.wanted = {}

    @property
    def series(self) -> CountSeries:
        return self.work.series

    @property
    def store(self) -> CovariateStore:
        return self.workspace.store

    @property
    def covariates(self) -> dict[str, Covariate]:
        """All that are at hand for this series."""
        return self.store.beside(self.work.covariates)

    @property
    def columns(self) -> dict[str, Covariate]:
        """Those of them that came in the visitor's files."""
        return {key: each for key, each in self.covariates.items() if key.startswith(FILE_PREFIX)}

    @property
    def settings(self) -> Settings:
        """Less any column of a file that has been closed."""
        settings = self._settings
        closed = {key for key in (*settings.keys, settings.exposure) if key.startswith(FILE_PREFIX)}
        closed -= self.columns.keys() if closed else set()
        return settings.keeping(lambda key: key not in closed) if closed else settings

    @property
    def jobs(self) -> JobList:
        return self.workspace.jobs.setdefault(self.work, JobList()) if self.uses_sidebar else self.workspace.lesson_jobs

    @property
    def record(self) -> Record:
        return self.work.record_of(self.inputs().key)

    @property
    def studies(self) -> dict[str, Callable[[Analysis], Blocks]]:
        """Those viewed for this fit, by title. Each is told afresh for an export, since the counts can be renamed."""
        return self.workspace.studies.setdefault(self.record, {})

    @property
    def plan(self) -> Plan:
        record = self.record
        edited = self.work.edited(self.settings)
        at_hand = self.covariates
        awaited = tuple(each for each in self.settings.covariates if each.key not in at_hand)
        studies: dict[str, Any] = {"backtest": record.backtest, "rolling_width": record.rolling_width}
        return replace(self.work.plan, edited=edited, awaited=awaited, **studies)

    def begin_page(self, page: str) -> None:
        if self.page not in ("", page):
            self.notices = []
            self.discard = None
        self.page = page
        self._unshown = set()
        # A long study waits at once. A verdict may still hold for the new settings, which only the page can tell.
        current = None, self.settings
        self.wanted = {job: at for job, at in self.wanted.copy().items() if at in current or not job.long}
        self.workspace.tend_jobs()
        self.keep_work()

    def keep_work(self) -> None:
        workspace = self.workspace
        if workspace.keeper:
            workspace.keeper.keep(workspace.works.copy(), workspace.store, self.work.key)

    def end_page(self) -> None:
        """Lets go of work for settings that have been left, unless the page has asked for it again."""
        for title in self._unshown.copy():
            self.studies.pop(title, None)
        current = None, self.settings
        self.wanted = {job: at for job, at in self.wanted.copy().items() if at in current and not job.outcome.done()}
        self._unshown = set()
        self.workspace.tend_jobs()

    def follow_other_tabs(self) -> None:
        """One of them may have closed this series, or opened it anew."""
        if (work := self.workspace.works.get(self.work.key)) is not self.work:
            name = self.work.name
            self.enter(work or self.workspace.work_on(url.FIRST_DATA))
            self.notices = [] if work else [f"{name} was closed, or read in another way, in another tab."]

    def attempt(self, action: Callable[..., object], *arguments: Any) -> None:
        """For a control's callback, which has nowhere to show an error."""
        try:
            action(*arguments)
        except InputError as error:
            self.notices = [str(error)]

    def use(self, settings: Settings) -> None:
        self._settings = self.work.settings = settings
        self.work.is_changed = True
        self.notices = []
        self.discard = None

    def update(self, change: Callable[[Settings], Settings], discarding: str = "") -> None:
        """`discarding` says what goes, for a change that replaces the settings as a whole."""
        before = self.settings
        self.attempt(lambda: self.use(change(before)))
        if before.specification.fixed and not self.settings.specification.fixed:
            discarding = discarding or "The fixed values were released."
        if discarding and self.settings != before:
            self.discarded(discarding, partial(Session.go_back, to=before, left=self.settings))

    def go_back(self, to: Settings, left: Settings) -> None:
        """Undoes the change that `left` these settings. Any made since can be had back in turn."""
        self.update(lambda _: to, "" if self.settings == left else "The earlier settings replaced your later ones.")

    def change(self, **values: Any) -> None:
        self.update(lambda settings: settings.changed(**values))

    def change_plan(self, **values: Any) -> None:
        self.attempt(lambda: setattr(self.work, "plan", replace(self.work.plan, **values)))
        self.work.is_changed = True

    def use_plan(self, plan: Plan) -> None:
        """The reverse of `plan`."""
        self.work.plan = replace(plan, edited=None, backtest=None, rolling_width=None, awaited=())
        self.work.is_changed = True
        record = self.record
        record.backtest = plan.backtest
        record.rolling_width = plan.rolling_width
        record.has_studies |= bool(plan.backtest or plan.rolling_width)
        if plan.edited is not None:
            self.work.type_in(self.settings, plan.edited)

    def change_losses(self, **values: Any) -> None:
        self.attempt(lambda: self.change_plan(losses=replace(self.work.plan.losses, **values)))

    def type_scenario(self, scenario: pd.DataFrame) -> None:
        self.work.type_in(self.settings, scenario)
        self.work.is_changed = True

    def enter(self, work: Work) -> None:
        """A series that has not been worked on is offered the scenario files of the one that is left."""
        left = self.work
        if work is not left:
            left.settings = self._settings
            if left.plan.files.tables and not (work.is_changed or work.saved or work.plan.files.tables):
                work.plan = replace(work.plan, files=left.plan.files, scenarios=left.plan.scenarios)
            self.work = work
            self._settings = work.settings
        self.notices = []
        self.discard = None

    def switch_data(self, key: str) -> None:
        self.attempt(lambda: self.enter(self.workspace.works.get(key) or self.workspace.work_on(counts_key(key))))
        self.notices = [
            f"{each} Choose them again in a moment." if IN_THE_BACKGROUND in each else each for each in self.notices
        ]

    def call_counts(self, noun: str) -> None:
        """What the user's own series counts."""
        if noun.strip():
            self.work.series = replace(self.series, counts=self.series.counts.rename(" ".join(noun.split())))
            self.work.is_changed = True

    def call_parts(self, grouping: str) -> None:
        """What one series of its breakdown is."""
        if grouping.strip() and (parts := self.series.breakdown):
            self.work.series = replace(self.series, breakdown=replace(parts, grouping=" ".join(grouping.split())))
            self.work.is_changed = True

    def discarded(self, sentence: str, restore: Callable[["Session"], None]) -> None:
        """Says what has gone. Undoing it returns to this series, and then calls `restore`."""
        key = self.work.key
        self.work.is_changed = True

        def undo(visitor: Session) -> None:
            if key not in visitor.workspace.works:
                raise InputError("That belongs to a series which has since been closed. Undo the closing first.")
            visitor.enter(visitor.workspace.works[key])
            restore(visitor)

        self.discard = Discard(sentence, undo)
        self.workspace.discards.append(self.discard)

    def undo(self, discard: Discard) -> None:
        """If it is refused, it stays to be tried again."""
        discards = self.workspace.discards
        if discard in discards:
            discard.undo(self)
            if discard in discards:
                discards.remove(discard)

    def keep_study(self, title: str, section: Callable[[Analysis], Blocks]) -> None:
        self.studies[title] = section
        self.record.has_studies = True
        self._unshown.discard(title)

    def review_studies(self, *titles: str) -> None:
        """Those that the page does not keep again leave the exports at its end, so that none holds a stale one."""
        self._unshown.update(titles)

    def fetch(self, keys: Iterable[str], refresh: bool = False) -> None:
        """Load what is not yet at hand, with progress if that takes the network."""
        place = st.empty()

        def progress(done: int, total: int) -> None:
            if done < total:
                place.progress(done / total, f"Downloading: {done} of {total} series")

        self.store.load([key for key in keys if refresh or key not in self.work.covariates], refresh, progress)
        place.empty()

    def inputs(self) -> Inputs:
        """The current choices, less any covariate that is not at hand."""
        at_hand = self.covariates
        settings = self._settings.keeping(at_hand.__contains__)
        covariates = {key: each for key, each in at_hand.items() if key in settings.keys or key.startswith(FILE_PREFIX)}
        inputs = Inputs(self.series, covariates, settings)
        return self._latest[0] if self._latest and self._latest[0].same_as(inputs) else inputs

    def analysis(self) -> Analysis:
        """The current fit, made only if something has changed."""
        inputs = self.inputs()
        latest = self._latest
        saved = self.work.saved
        if latest is None or latest[0] is not inputs:
            try:
                found = shared.analysis_of(inputs, saved[1] if saved and saved[0] == inputs.key else None)
                latest = found.inputs, found  # a shared analysis has its key already
            except InputError as error:
                latest = inputs, str(error)
            self._latest = latest
        if isinstance(latest[1], str):
            raise InputError(latest[1])
        return latest[1]


def has_started() -> bool:
    return KEY in st.session_state


def current() -> Session:
    return st.session_state[KEY]
