"""One visitor's state. Nothing here is shared, except estimates filed under a hash of their data."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from mspllar.analysis import link
from mspllar.analysis.assembly import Analysis, Inputs, analyse
from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.series import FILE_PREFIX, OWN, CountSeries, example_series
from mspllar.analysis.settings import Settings, first_settings
from mspllar.errors import InputError
from mspllar.exports.contents import Section
from mspllar.memo import Memo

Value = TypeVar("Value")

SEARCHES = Memo(capacity=2000)
_KEY = "mspllar_session"


@dataclass(eq=False)
class Session:
    settings: Settings
    notices: list[str]  # shown until the settings or the page next change
    store: CovariateStore = field(default_factory=CovariateStore)
    own_series: CountSeries | None = None
    earlier_settings: dict[str, Settings] = field(default_factory=dict)  # by data set
    studies: dict[str, Section] = field(default_factory=dict)  # run on the current analysis; exported with it
    kept: dict[str, Any] = field(default_factory=dict)  # uploads, jobs and the like, by name
    _page: str = ""
    _latest: tuple[Inputs, Analysis | str] | None = None

    @property
    def series(self) -> CountSeries:
        return self.own_series if self.settings.data == OWN and self.own_series else example_series(self.settings.data)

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
        open_columns, self.notices = self.store.columns, []
        self.settings = settings.keeping(lambda key: key in open_columns or not key.startswith(FILE_PREFIX))

    def change(self, **values: Any) -> None:
        self.update(lambda settings: settings.changed(**values))

    def switch_data(self, key: str) -> None:
        """Each data set keeps its own settings."""
        self.update(lambda _: self.earlier_settings.get(key) or first_settings(example_series(key)))

    def use_own(self, series: CountSeries, exposure: str) -> None:
        self.own_series = series
        first = first_settings(series, self.store.columns[exposure].values if exposure else None)
        kept = {"k_regimes": self.settings.specification.k_regimes, "estimator": self.settings.estimator}
        self.update(lambda _: first.changed(exposure=exposure, **kept))

    def reopen(self, analysis: Analysis) -> None:
        inputs = analysis.inputs
        self.store.restore(inputs.covariates)
        if not inputs.series.is_example:
            self.own_series = inputs.series
        self.update(lambda _: inputs.settings)
        self._latest, self.studies = (self.inputs(), analysis), {}

    @property
    def covariate_files(self) -> list[str]:
        """All but the file of the counts."""
        return [name for name in self.store.files if not self.own_series or name != self.own_series.title]

    def close_files(self) -> None:
        for name in self.covariate_files:
            del self.store.files[name]
        self.kept.pop("upload of covariates", None)
        self.change()

    def record(self, section: Section) -> None:
        self.studies[section.title] = section

    def forget(self, *titles: str) -> None:
        """A view drops its studies and records those that it still shows, so that no export holds a stale one."""
        for title in titles:
            self.studies.pop(title, None)

    def remembered(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The latest value under `name`, computed anew if its key has changed."""
        return self.kept.setdefault(name, Memo(capacity=1)).get(key, compute)

    def fetch(self, keys: Iterable[str], refresh: bool = False) -> None:
        """Load what is not yet in the store, with progress if that takes the network."""
        place = st.empty()

        def progress(done: int, total: int) -> None:
            if done < total:
                place.progress(done / total, f"Downloading from FRED: {done} of {total} series")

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
                latest = inputs, analyse(inputs, SEARCHES)
            except InputError as error:
                latest = inputs, str(error)
            self._latest, self.studies = latest, {}
        if isinstance(latest[1], str):
            raise InputError(latest[1])
        return latest[1]


def has_started() -> bool:
    return _KEY in st.session_state


def current() -> Session:
    """The visitor's session. A new one takes its settings from the link."""
    if not has_started():
        st.session_state[_KEY] = Session(*link.from_query(st.query_params))
    return st.session_state[_KEY]


def write_link() -> None:
    query = link.to_query(current().settings)
    if query != st.query_params.to_dict():
        st.query_params.from_dict(query)
