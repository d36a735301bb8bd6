"""The covariates that one user has at hand: downloaded, offline, from their files or from a saved analysis."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from mspllar.analysis.series import as_covariates, readable
from mspllar.errors import InputError
from mspllar.memo import Memo
from mspllar.sources.catalogue import FILE_PREFIX, Covariate, entry_for, is_among, load_covariates
from mspllar.sources.downloads.fetch import fred_listings, is_under_way, key_in_use
from mspllar.sources.downloads.series import IN_THE_BACKGROUND, Listing

MOST_FILES = 12
MOST_DOWNLOADS = 100
_SAVED = "a saved analysis"
HISTORY = "of scenario history"


def _told_apart(column: Covariate, file_name: str) -> Covariate:
    place = f" in {file_name.removeprefix('of ')}"
    return replace(column, key=column.key + place, title=column.title + place)


@dataclass(eq=False)
class CovariateStore:
    api_key: str = field(default="", repr=False)
    loaded: dict[str, Covariate] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)  # remembered, or every rerun would wait for FRED again
    files: dict[str, dict[str, Covariate]] = field(default_factory=dict)
    wait: float | None = None  # the seconds after which a download goes on in the background
    _listings: Memo = field(default_factory=partial(Memo, capacity=MOST_DOWNLOADS))

    @property
    def columns(self) -> dict[str, Covariate]:
        return {key: each for columns in self.files.values() for key, each in columns.items()}

    @property
    def covariates(self) -> dict[str, Covariate]:
        return self.loaded | self.columns

    def beside(self, own: Mapping[str, Covariate]) -> dict[str, Covariate]:
        """What is at hand for a series with covariates of its `own`. A file's column of the same name is renamed."""
        found = dict(own)
        for name, columns in self.files.items():
            for key, each in columns.items():
                differs = key in own and not is_among(each, own)
                column = _told_apart(each, name) if differs else each
                found.setdefault(column.key, column)
        return found | {key: each for key, each in self.loaded.items() if key not in own}

    def title(self, key: str) -> str:
        if key.startswith(FILE_PREFIX):
            return f"{readable(key.removeprefix(FILE_PREFIX))} (your file)"
        return entry_for(key).title

    def reasons(self, keys: Iterable[str]) -> list[str]:
        """Why those of `keys` that failed did so, with the titles that share a reason together."""
        titles: dict[str, list[str]] = {}
        for key in filter(self.problems.__contains__, keys):
            titles.setdefault(self.problems[key], []).append(self.title(key))
        return [f"{'; '.join(group)}. {reason}" for reason, group in titles.items()]

    def use_key(self, api_key: str) -> None:
        """What failed without it is tried again."""
        self.api_key = api_key
        self.problems = {}
        self._listings = Memo(capacity=MOST_DOWNLOADS)

    def listings(self, words: str, is_id: bool = False) -> list[Listing] | str:
        """As `fred_listings` gives them. Without a key there are none."""
        if not (api_key := key_in_use(self.api_key)):
            return []
        return self._listings.get((words, is_id), partial(fred_listings, words, api_key, is_id))

    def awaited(self, keys: Iterable[str]) -> list[str]:
        """Those that lack a download which went on in the background."""
        notes = {key: each.note for key, each in self.loaded.items()} | self.problems
        return [key for key in keys if IN_THE_BACKGROUND in notes.get(key, "")]

    def has_arrived(self, key: str) -> bool:
        return not any(is_under_way(each, self.api_key) for each in entry_for(key).downloads)

    def load(self, keys: Iterable[str], refresh: bool, progress: Callable[[int, int], None] | None = None) -> None:
        keys = [key for key in keys if not key.startswith(FILE_PREFIX)]
        arrived = list(filter(self.has_arrived, self.awaited(keys)))
        wanted = [key for key in keys if refresh or key in arrived or not (key in self.loaded or key in self.problems)]
        if not wanted:
            return
        loaded, problems = load_covariates(
            wanted, api_key=self.api_key, refresh=refresh, progress=progress, wait=self.wait
        )
        if len(self.loaded) + len(self.problems) > MOST_DOWNLOADS:
            self.loaded = {key: self.loaded[key] for key in keys if key in self.loaded}
            self.problems = {}
        self.loaded |= loaded
        self.problems = {key: why for key, why in (self.problems | problems).items() if key not in self.loaded}

    def add_file(self, name: str, columns: Mapping[str, Covariate]) -> dict[str, str]:
        """Replaces a file of that name. Returns each column's key in the store, which differs if it was taken."""
        if name not in self.files and len(self.files) >= MOST_FILES:
            raise InputError(f"At most {MOST_FILES} files can be open at once. Close some on the Covariates page.")
        self.files.pop(name, None)
        taken = self.columns
        added = {key: _told_apart(each, name) if key in taken else each for key, each in columns.items()}
        self.files[name] = {each.key: each for each in added.values()}
        return {key: each.key for key, each in added.items()}

    def add_history(self, columns: Iterable[pd.Series]) -> None:
        """The history in scenario files. It replaces an earlier one, but never a column from another file."""
        new = as_covariates(columns, HISTORY)
        taken = self.columns
        self.restore({key: each for key, each in new.items() if taken.get(key, each).origin == each.origin}, HISTORY)

    def restore(self, covariates: Mapping[str, Covariate], file_name: str = _SAVED) -> None:
        """These covariates, such as a saved analysis's, take the place of any with the same keys."""
        columns = {key: each for key, each in covariates.items() if key.startswith(FILE_PREFIX)}
        self.loaded |= {key: each for key, each in covariates.items() if key not in columns}
        self.problems = {key: why for key, why in self.problems.items() if key not in covariates}
        others = {
            name: {key: each for key, each in file.items() if key not in columns} for name, file in self.files.items()
        }
        self.files = {name: file for name, file in (others | {file_name: columns}).items() if file}
