"""What one browser has on the server, in all its tabs."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar
from weakref import WeakKeyDictionary

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.series import current_series
from mspllar.analysis.settings import Settings, first_settings
from mspllar.errors import InputError
from mspllar.sections.blocks import Blocks
from mspllar.sources.counts import CURRENT
from mspllar.sources.downloads import fetch
from mspllar.sources.examples import EXAMPLES
from mspllar.text import unused
from mspllar.ui.keeping import Keeper
from mspllar.ui.work import Record, Work
from mspllar.ui.workers import Job, JobList

MOST_SERIES, MOST_UNDOS = 12, 20  # series besides the examples


def _new_store() -> CovariateStore:
    return CovariateStore(wait=fetch.PAGE_SECONDS)


class _Watcher(Protocol):
    is_here: bool
    wanted: dict[Job, Settings | None]


Tab = TypeVar("Tab", bound=_Watcher)


class Discard(NamedTuple, Generic[Tab]):
    sentence: str  # says what went
    undo: Callable[[Tab], None]


@dataclass(eq=False)
class Workspace(Generic[Tab]):
    kept_for: float = float("inf")  # seconds after the last tab has gone
    keeper: Keeper | None = None  # a shared server has none
    store: CovariateStore = field(default_factory=_new_store)  # offered to every series
    works: dict[str, Work] = field(default_factory=dict)
    # What is computed for a series stays here, for as long as that is open or can be brought back.
    jobs: WeakKeyDictionary[Work, JobList] = field(default_factory=WeakKeyDictionary)
    studies: WeakKeyDictionary[Record, dict[str, Callable[[Analysis], Blocks]]] = field(
        default_factory=WeakKeyDictionary
    )
    lesson_jobs: JobList = field(default_factory=JobList)  # of the pages that have no sidebar
    discards: deque[Discard[Tab]] = field(default_factory=lambda: deque(maxlen=MOST_UNDOS))
    tabs: list[Tab] = field(default_factory=list)

    @property
    def exceeds_a_link(self) -> bool:
        """Whether there is anything to lose."""
        works = self.works.copy().values()
        has_studies = any(jobs.any_asked_for for jobs in self._job_lists)
        return bool(self.store.api_key or self.store.files or has_studies or any(work.exceeds_a_link for work in works))

    @property
    def _job_lists(self) -> list[JobList]:
        return [self.lesson_jobs, *filter(None, map(self.jobs.get, self.works.copy().values()))]

    @property
    def names(self) -> dict[str, str]:
        """Of the series to choose from, by key."""
        offered = {key: each.title for kind in (EXAMPLES, CURRENT) for key, each in kind.items()}
        return offered | {key: work.name for key, work in self.works.copy().items()}

    def work_on(self, key: str) -> Work:
        """An example or a download is opened if need be. It is downloaded once, so that a fit keeps its counts."""
        if key not in self.works:
            series = current_series(key, self.store.api_key, wait=self.store.wait)
            self.add(Work(key, series.title, series, first_settings(series)))
        return self.works[key]

    def add(self, work: Work, in_place_of: Work | None = None) -> None:
        """Under a name of its own. Only a download that was merely looked at makes room for it."""
        others = [each for each in self.works.values() if each.key != work.key and each is not in_place_of]
        counted = [each for each in others if each.key not in EXAMPLES]
        if work.key not in EXAMPLES and len(counted) >= MOST_SERIES:
            in_place_of = next((each for each in counted if not (each.is_changed or each.exceeds_a_link)), None)
            if in_place_of is None:
                raise InputError(f"At most {MOST_SERIES} of your series can be open at once. Close one under Data.")
        if in_place_of:
            self.remove(in_place_of)
        taken = {title for key, title in self.names.items() if key != work.key}
        work.name = unused(work.name, taken)
        if (before := self.works.get(work.key, work)) is not work:
            self.remove(before)
        self.works[work.key] = work

    def remove(self, work: Work) -> None:
        self.jobs.get(work, JobList()).drop_unfinished()
        self.works.pop(work.key, None)

    def tend_jobs(self) -> None:
        """A job runs while a tab that is here wants it."""
        for jobs in self._job_lists:
            jobs.tend(lambda job: any(tab.is_here and job in tab.wanted for tab in self.tabs))

    def release(self) -> None:
        for work in self.works.copy().values():
            self.remove(work)
        self.lesson_jobs.drop_unfinished()
        self.store = _new_store()
        self.tabs = []
        self.discards.clear()
