"""One visitor's state. What visitors share is in `shared`."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import InitVar, dataclass, field, replace
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mspllar.analysis.computing.assembly import Analysis, Inputs
from mspllar.analysis.state import page_controls, url
from mspllar.analysis.state.covariate_store import CovariateStore
from mspllar.analysis.state.plan import Plan, ShelvedModel
from mspllar.analysis.state.series import OWN, CountSeries, current_series, example_series, is_downloaded
from mspllar.analysis.state.settings import Settings, first_settings
from mspllar.errors import InputError
from mspllar.exports.section import Section
from mspllar.memo import Memo
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.sources.counts import counts_key
from mspllar.ui.sharing import shared

Value = TypeVar("Value")

_KEY = "mspllar_session"
_MOST_SERIES = 12
_SHELF = "the shelf"


@dataclass(eq=False)
class Session:
    query: InitVar[Mapping[str, str]]  # of the link that the visitor came by
    settings: Settings = field(init=False)
    notices: list[str] = field(init=False)  # shown until the settings or the page next change
    controls: dict[str, Any] = field(init=False)  # of the lessons and the lab
    store: CovariateStore = field(default_factory=CovariateStore)
    own_series: CountSeries | None = None
    downloaded: dict[str, CountSeries] = field(default_factory=dict)  # or restored from a saved analysis
    plan: Plan = field(default_factory=Plan)
    earlier_settings: dict[str, Settings] = field(default_factory=dict)  # by data set
    studies: dict[str, Section] = field(default_factory=dict)  # run on the current analysis; exported with it
    scratch: dict[str, Any] = field(default_factory=dict)  # uploads and the like, by name
    jobs: dict[str, Any] = field(default_factory=dict)  # background work, by name
    uses_sidebar: bool = True  # whether the settings apply to what the page now shows
    steps_to_play: int = 0  # in the lesson on the filter
    reopenings: int = 0  # a view's own controls start again from each saved analysis
    _page: str = ""
    _latest: tuple[Inputs, Analysis | str] | None = None

    def __post_init__(self, query: Mapping[str, str]) -> None:
        self.settings, self.notices = url.from_query(query, self.series_for)
        self.controls, notes = page_controls.from_query(query)
        self.notices += notes

    @property
    def series(self) -> CountSeries:
        return self.series_for(self.settings.data)

    def series_for(self, key: str, refresh: bool = False) -> CountSeries:
        """A download is made once, so that a fit keeps its counts."""
        if not is_downloaded(key):
            return self.own_series if key == OWN and self.own_series else example_series(key)
        if refresh or key not in self.downloaded:
            series = current_series(key, self.store.api_key, refresh)
            self.downloaded = dict(list(self.downloaded.items())[1 - _MOST_SERIES :]) | {key: series}
        return self.downloaded[key]

    def notices_for(self, page: str) -> list[str]:
        if self._page not in ("", page):
            self.notices = []
        self._page = page
        return self.notices

    def update(self, change: Callable[[Settings], Settings]) -> None:
        try:
            settings = change(self.settings)
        except InputError as error:
            self.notices = [str(error)]
            return
        self.earlier_settings[self.settings.data] = self.settings
        if settings.data != self.settings.data:
            self._leave_series()
        open_columns, self.notices = self.store.columns, []
        self.settings = settings.keeping(lambda key: key in open_columns or not key.startswith(FILE_PREFIX))

    def change(self, **values: Any) -> None:
        self.update(lambda settings: settings.changed(**values))

    def change_plan(self, **values: Any) -> None:
        try:
            self.plan = replace(self.plan, **values)
        except InputError as error:
            self.notices = [str(error)]

    def _leave_series(self) -> None:
        self.change_plan(steps=None, replay_from="", threshold=None, compared={})

    def switch_data(self, key: str) -> None:
        """Each data set keeps its own settings."""

        def switched(_: Settings) -> Settings:
            series = self.series_for(key if key == OWN else counts_key(key))
            return self.earlier_settings.get(series.key) or first_settings(series)

        self.update(switched)

    def download_counts_again(self) -> None:
        before = self.series
        self.update(lambda settings: settings.carried_over(before, self.series_for(before.key, refresh=True)))

    def use_own(self, series: CountSeries, exposure: str) -> None:
        self.own_series = series
        self._leave_series()
        self.change_plan(shelf=tuple(each for each in self.plan.shelf if each.settings.data != OWN))
        first = first_settings(series, self.store.columns[exposure].values if exposure else None)
        same = {"k_regimes": self.settings.specification.k_regimes, "estimator": self.settings.estimator}
        self.update(lambda _: first.changed(exposure=exposure, **same))

    def call_counts(self, noun: str) -> None:
        """What the user's own series counts."""
        if self.own_series and noun.strip():
            self.own_series = replace(self.own_series, counts=self.own_series.counts.rename(" ".join(noun.split())))

    def reopen(self, analysis: Analysis) -> None:
        inputs = analysis.inputs
        self.store.restore(inputs.covariates)
        if inputs.series.key == OWN:
            self.own_series = inputs.series
        elif is_downloaded(inputs.series.key):
            self.downloaded[inputs.series.key] = inputs.series
        self.update(lambda _: inputs.settings)
        elsewhere = tuple(each for each in self.plan.shelf if each.settings.data != inputs.settings.data)
        self.plan, self.reopenings = replace(analysis.plan, shelf=elsewhere + analysis.plan.shelf), self.reopenings + 1
        self._latest, self.studies = (self.inputs(), analysis), {}

    def return_to(self, shelved: ShelvedModel) -> None:
        """Those of its covariates that have since been closed or changed come back."""
        at_hand = self.store.covariates
        if lacking := {key: each for key, each in shelved.covariates.items() if at_hand.get(key) is not each}:
            self.store.restore(self.store.files.get(_SHELF, {}) | lacking, _SHELF)
        self.update(lambda _: shelved.settings)

    @property
    def covariate_files(self) -> list[str]:
        """All but the file of the counts."""
        return [name for name in self.store.files if not self.own_series or name != self.own_series.title]

    def close_files(self) -> None:
        for name in self.covariate_files:
            del self.store.files[name]
        self.scratch.pop("upload of covariates", None)
        self.change()

    def record(self, section: Section) -> None:
        self.studies[section.title] = section

    def forget(self, *titles: str) -> None:
        """A view drops its studies and records those that it still shows, so that no export holds a stale one."""
        for title in titles:
            self.studies.pop(title, None)

    def remembered(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The latest value under `name`, computed anew if its key has changed."""
        return self.scratch.setdefault(name, Memo(capacity=1)).get(key, compute)

    def fetch(self, keys: Iterable[str], refresh: bool = False) -> None:
        """Load what is not yet in the store, with progress if that takes the network."""
        place = st.empty()

        def progress(done: int, total: int) -> None:
            if done < total:
                place.progress(done / total, f"Downloading: {done} of {total} series")

        self.store.load(keys, refresh, progress)
        place.empty()

    def inputs(self) -> Inputs:
        """The current choices, less any covariate that is not at hand."""
        at_hand = self.store.covariates
        settings = self.settings.keeping(at_hand.__contains__)
        covariates = {key: each for key, each in at_hand.items() if key in settings.keys or key.startswith(FILE_PREFIX)}
        inputs = Inputs(self.series, covariates, settings)
        return self._latest[0] if self._latest and self._latest[0].same_as(inputs) else inputs

    def analysis(self) -> Analysis:
        """The current fit, made only if something has changed."""
        inputs, latest = self.inputs(), self._latest
        if latest is None or latest[0] is not inputs:
            try:
                latest = inputs, shared.analysis_of(inputs)
            except InputError as error:
                latest = inputs, str(error)
            if self._latest and not self._latest[0].same_covariates_as(inputs):
                self.change_plan(edited=None)
            self.change_plan(backtest=None, rolling_width=None)
            self._latest, self.studies = latest, {}
        if isinstance(latest[1], str):
            raise InputError(latest[1])
        return latest[1]


def has_started() -> bool:
    return _KEY in st.session_state


def current() -> Session:
    """The visitor's session. A new one takes its settings from the link."""
    if not has_started():
        st.session_state[_KEY] = Session(st.query_params)
    return st.session_state[_KEY]


def write_url(page: str) -> None:
    """After the browser's Back or Forward, a lesson and the lab first take their controls from the link."""
    visitor, context = current(), get_script_run_ctx()
    if context and context.is_history_navigation:
        earlier = page_controls.from_query(st.query_params)[0]
        visitor.controls |= {name: earlier[name] for name in page_controls.in_view(earlier, page)}
    query = page_controls.to_query(visitor.controls, page) | url.to_query(visitor.settings)
    if query != st.query_params.to_dict() and not visitor.steps_to_play:  # or each step would enter the history
        st.query_params.from_dict(query)
