"""Random sequences of a visitor's actions, against a plain record of what should remain."""

import copy
import tempfile
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import Phase
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from mspllar.analysis.shelf import with_shelved
from mspllar.errors import InputError
from mspllar.exports.saved import to_json
from mspllar.sources.files import ReadOptions, read_table
from mspllar.sources.scenarios import read_scenarios
from mspllar.ui import discarding, opening
from mspllar.ui import scenario_actions as scenarios
from mspllar.ui.keeping import Keeper
from mspllar.ui.session import Session
from mspllar.ui.upload import ScenarioFile, Upload
from mspllar.ui.workspace import MOST_SERIES, Workspace

MONTHS = pd.period_range("2000-01", periods=48, freq="M")
STORM = read_scenarios(b"scenario,x\nStorm,1\nStorm,2\n")


def counts_file(step):
    """Every file has a column x, with values of its own."""
    rows = [f"{month},{k * step % 7},{step + k % 5 / 4},{100.5 + k},{k * k % 3}" for k, month in enumerate(MONTHS)]
    return "\n".join(["month,count,x,size,other", *rows]).encode()


def macro_file(step):
    return "\n".join(["month,z", *(f"{month},{step + k % 9 / 2}" for k, month in enumerate(MONTHS))]).encode()


def new_visitor(workspace=None, **query):
    return Session.from_link({"v": "2", "regimes": "1", "covariates": "none"} | query, workspace or Workspace())


def restarted(folder, problems=()):
    """The tab of a visitor who comes back, on the series that was last in view."""
    workspace = Workspace(keeper=Keeper(folder))
    found = workspace.keeper.restore(workspace.works, workspace.store)
    assert len(found) == len(problems)
    assert all(words in " ".join(found) for words in problems)
    latest = next(iter(workspace.works.values()), None)
    visitor = new_visitor(workspace)
    return replace(visitor, work=latest, _settings=latest.settings) if latest else visitor


@cache
def table_of(name, content, options):
    return read_table(content, options, name=name)


def upload(visitor, name, content, role="counts", **options):
    usual = ReadOptions(count_column="count") if role == "counts" else ReadOptions(kind="covariates")
    file = Upload(name, content, replace(usual, **options), is_reread=bool(options))
    file.table = table_of(name, content, file.options)
    opening.put_to_use(visitor, file, file.table, role)
    return file


def choose(visitor, *keys):
    visitor.update(lambda settings: settings.with_keys(keys))


def keep(visitor):
    visitor.change_plan(shelf=with_shelved(visitor.plan, visitor.inputs()))


def type_in(visitor, value):
    visitor.type_scenario(pd.DataFrame({"file:x": [value]}, MONTHS[-1:] + 1))


@dataclass
class Expected:
    """What a visitor could say of one series."""

    step: int  # of its file; 0 for the example
    noun: str = "events"
    first: str = "2000-01"
    lags: tuple = (1,)
    keys: tuple = ()
    exposure: str = ""
    shelf: list = field(default_factory=list)  # each model's first period
    typed: float | None = None
    scenarios: bool = False

    @property
    def choices(self):
        return self.first, self.lags, self.keys, self.exposure


class Visit(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        workspace = Workspace(keeper=Keeper(Path(self.folder.name)))
        self.visitor, self.open, self.here = new_visitor(workspace), {}, "US corporate defaults"
        self.open[self.here] = Expected(0, "defaults", "1985-01")
        self.visitor.change(seed=0)
        self.macro, self.studies, self.undo_last, self.files_saved = None, set(), None, 0

    @property
    def now(self):
        return self.open[self.here]

    def fit(self):
        return self.here, self.now.choices, self.macro if "file:z" in self.now.keys else None

    def did(self, discards=False):
        """Called before the record changes."""
        self.undo_last = copy.deepcopy((self.open, self.here, self.macro)) if discards else None

    def own(self):
        return self.now.step > 0

    def chosen(self, expected):
        return tuple(key for key in expected.keys if key != "file:z" or self.macro)

    def settle(self):
        """A change is made to the settings as they are shown."""
        self.did()
        self.now.keys = self.chosen(self.now)

    @rule(step=st.integers(1, 3))
    def upload_counts(self, step):
        self.did()
        upload(self.visitor, name := f"{step}.csv", counts_file(step))
        self.visitor.change(family="poisson", estimator="ml")
        self.here = name
        self.open.setdefault(name, Expected(step, scenarios=bool(self.visitor.plan.files.tables)))
        self.settle()

    @precondition(lambda self: self.visitor.work.upload)
    @rule(column=st.sampled_from(["size", ""]))
    def read_another_exposure(self, column):
        self.settle()
        before = self.visitor.work.upload.table.exposure is not None
        upload(self.visitor, self.here, counts_file(self.now.step), exposure_column=column)
        if before != bool(column):
            self.now.exposure = column and "file:size"

    @rule(data=st.data())
    def switch(self, data):
        self.did()
        self.here = data.draw(st.sampled_from(sorted(self.open)))
        self.visitor.switch_data({name: key for key, name in self.visitor.workspace.names.items()}[self.here])

    @rule(first=st.sampled_from(["2000-02", "2000-07"]), lags=st.sampled_from([(1,), (1, 2)]))
    def change_the_model(self, first, lags):
        self.settle()
        self.visitor.change(window=(first, self.visitor.settings.window[1]), lags=lags)
        self.now.first, self.now.lags = first, lags

    @precondition(own)
    @rule(with_macro=st.booleans())
    def choose_covariates(self, with_macro):
        self.did()
        self.now.keys = ("file:x", "file:z") if with_macro and self.macro else ("file:x",)
        choose(self.visitor, *self.now.keys)

    @precondition(lambda self: len(self.now.shelf) < 5)
    @rule()
    def keep_the_fit(self):
        self.did()
        keep(self.visitor)
        self.now.shelf.append(self.now.first)

    @precondition(lambda self: "file:x" in self.now.keys)
    @rule(value=st.sampled_from([1.0, 2.0]))
    def type_a_scenario(self, value):
        self.did()
        type_in(self.visitor, value)
        self.now.typed = value

    @rule()
    def add_scenarios(self):
        self.did()
        scenarios.add(self.visitor, STORM)
        self.now.scenarios = True

    @precondition(lambda self: self.chosen(self.now) == self.now.keys and len(self.studies) < 7)
    @rule()
    def run_a_study(self):
        self.did()
        self.visitor.keep_study("Backtest", lambda _: [])
        self.studies.add(self.fit())

    @precondition(own)
    @rule(noun=st.sampled_from(["filings", "claims"]))
    def rename(self, noun):
        self.did()
        self.visitor.call_counts(noun)
        self.now.noun = noun

    @rule(step=st.integers(1, 2))
    def upload_covariates(self, step):
        self.did(discards=self.macro not in (None, step))
        upload(self.visitor, "macro.csv", macro_file(step), "covariates")
        self.macro = step

    @precondition(lambda self: self.own() and self.files_saved < 2 and "file:z" not in self.now.keys and not self.macro)
    @rule()
    def save_and_reopen(self):
        self.did()
        self.files_saved += 1
        name, saved = f"{self.files_saved}.json", replace(self.visitor.analysis(), plan=self.visitor.plan)
        opening.reopen(self.visitor, name, to_json(saved) + b" " * self.files_saved)
        expected, self.here = copy.deepcopy(self.now), f"{self.now.step}.csv, from {name}"
        self.open[self.here] = replace(expected, typed=expected.typed if "file:x" in expected.keys else None)

    def teardown(self):
        self.folder.cleanup()

    @rule()
    def restart(self):
        self.did()
        self.visitor = restarted(Path(self.folder.name))
        self.studies = set()

    @rule()
    def reload(self):
        self.visitor = self.visitor.reloaded()

    @precondition(lambda self: self.now.shelf)
    @rule()
    def remove_a_kept_model(self):
        self.did(discards=True)
        discarding.take_off_shelf(self.visitor, self.visitor.plan.shelf[-1])
        self.now.shelf.pop()

    @precondition(lambda self: self.own() and self.chosen(self.now) == self.now.keys)
    @rule()
    def reset(self):
        self.did(discards=True)
        discarding.reset_settings(self.visitor)
        discard = self.visitor.discard
        self.visitor.change(family="poisson", estimator="ml", k_regimes=1)
        self.visitor.discard = discard
        self.now.first, self.now.lags, self.now.keys, self.now.exposure = Expected(0).choices

    @precondition(lambda self: self.macro)
    @rule()
    def close_covariates(self):
        self.did(discards=True)
        discarding.close_covariate_files(self.visitor)
        self.macro = None

    @precondition(lambda self: self.now.scenarios)
    @rule()
    def close_scenarios(self):
        self.did(discards=True)
        scenarios.close(self.visitor)
        self.now.scenarios = False

    @precondition(own)
    @rule(undo=st.booleans())
    def close_the_series(self, undo):
        self.did(discards=True)
        discarding.close_series(self.visitor)
        closed, self.here = self.here, "US corporate defaults"
        del self.open[closed]
        if undo:
            self.undo()
        else:
            self.undo_last, self.studies = None, {fit for fit in self.studies if fit[0] != closed}

    @precondition(lambda self: self.undo_last)
    @rule()
    def undo(self):
        assert self.visitor.discard.sentence
        self.visitor.undo(self.visitor.discard)
        (self.open, self.here, self.macro), self.undo_last = self.undo_last, None

    @invariant()
    def everything_remains(self):
        self.visitor.keep_work()
        works = {work.name: work for work in self.visitor.workspace.works.values()}
        assert works.keys() == self.open.keys()
        assert self.visitor.work is works[self.here]
        for name, expected in self.open.items():
            tab = (
                self.visitor
                if name == self.here
                else replace(self.visitor, work=works[name], _settings=works[name].settings)
            )
            settings, plan, keys = tab.settings, tab.plan, self.chosen(expected)
            assert (settings.window[0], settings.specification.lags) == (expected.first, expected.lags)
            assert (settings.keys, settings.exposure, tab.series.noun) == (keys, expected.exposure, expected.noun)
            assert [model.settings.window[0] for model in plan.shelf] == expected.shelf
            assert bool(plan.files.tables) == expected.scenarios
            assert (None if plan.edited is None else plan.edited.iloc[0, 0]) == (expected.typed if keys else None)
            first_values = {key: each.values.iloc[0] for key, each in tab.columns.items()}
            assert (first_values.get("file:x", 0), first_values.get("file:z")) == (expected.step, self.macro)
        assert self.fit() not in self.studies or "Backtest" in self.visitor.studies


TestVisit = pytest.mark.slow(Visit.TestCase)
TestVisit.settings = hypothesis_settings(
    max_examples=60, stateful_step_count=40, deadline=None, derandomize=True, phases=[Phase.generate]
)


def test_other_counts_from_the_same_file_take_over_the_work_and_leave_the_first_reading_open():
    visitor = new_visitor()
    upload(visitor, "a.csv", counts_file(1))
    visitor.change(window=("2001-01", "2003-12"), lags=(1, 2))
    choose(visitor, "file:x")
    keep(visitor)
    first, settings = visitor.work, visitor.settings
    assert "left open" in upload(visitor, "a.csv", counts_file(1), count_column="other").report
    assert (visitor.series.counts.sum(), visitor.settings, len(visitor.plan.shelf)) == (32, settings, 1)
    upload(visitor, "a.csv", counts_file(1), frequency="Q")
    assert (visitor.settings.window, visitor.plan.shelf[0].settings.window) == (("2000Q1", "2003Q4"),) * 2
    upload(visitor, "a.csv", counts_file(1), frequency="M")
    assert (visitor.work, visitor.settings) == (first, settings)
    assert [work.name for work in visitor.workspace.works.values()][1:] == ["a.csv"]


def test_a_kept_model_reads_the_columns_of_a_corrected_file():
    visitor = new_visitor()
    upload(visitor, "a.csv", counts_file(1))
    choose(visitor, "file:x")
    keep(visitor)
    upload(visitor, "a.csv", counts_file(2))
    works = list(visitor.workspace.works.values())[1:]
    assert {work.name: work.plan.shelf[0].covariates["file:x"].values.iloc[0] for work in works} == {
        "a.csv": 1,
        "a.csv (2)": 2,
    }


def test_too_many_series_are_refused_and_none_is_dropped():
    visitor = new_visitor()
    for number in range(MOST_SERIES):
        upload(visitor, f"{number}.csv", counts_file(1) + b"\n" * number)
    names = visitor.workspace.names
    with pytest.raises(InputError, match="Close one"):
        upload(visitor, "more.csv", counts_file(2))
    assert visitor.workspace.names == names


def test_two_tabs_share_their_series_and_keep_their_own_settings():
    first = new_visitor()
    second = new_visitor(first.workspace, regimes="3")
    keep(second)
    assert (first.settings.specification.k_regimes, len(first.plan.shelf)) == (1, 1)
    upload(first, "a.csv", counts_file(1))
    second.switch_data(first.work.key)
    discarding.close_series(first)
    second.follow_other_tabs()
    assert (second.work.key, "in another tab" in second.notices[0]) == ("defaults", True)


def test_an_undo_leaves_later_work_alone_and_waits_if_there_is_no_room():
    visitor = new_visitor(fixed="b[1]~0")
    keep(visitor)
    discarding.take_off_shelf(visitor, visitor.plan.shelf[0])
    removal = visitor.discard
    visitor.change(k_regimes=2)
    assert visitor.discard.sentence == "The fixed values were released."
    for _ in range(5):
        keep(visitor)
    with pytest.raises(InputError, match="shelf holds 5"):
        visitor.undo(removal)
    discarding.take_off_shelf(visitor, visitor.plan.shelf[1])
    visitor.undo(removal)
    assert {model.name: model.settings.specification.k_regimes for model in visitor.plan.shelf}["Model 2"] == 1


def test_a_saved_analysis_opened_twice_offers_back_the_changes_made_to_it():
    visitor = new_visitor(estimator="ml")
    content = to_json(visitor.analysis())
    opening.reopen(visitor, "a.json", content)
    keep(visitor)
    opening.reopen(visitor, "a.json", content)
    assert visitor.plan.shelf == ()
    visitor.undo(visitor.discard)
    assert len(visitor.plan.shelf) == 1


def test_undoing_a_reset_offers_back_the_settings_chosen_since():
    visitor = new_visitor(seed="1")
    discarding.reset_settings(visitor)
    reset = visitor.discard
    visitor.change(seed=2)
    visitor.undo(reset)
    assert visitor.settings.seed == 1
    visitor.undo(visitor.discard)
    assert visitor.settings.seed == 2


def test_a_kept_model_brings_back_its_covariate_and_that_can_be_undone():
    visitor = new_visitor()
    upload(visitor, "macro.csv", macro_file(1), "covariates")
    choose(visitor, "file:z")
    keep(visitor)
    upload(visitor, "macro.csv", macro_file(2), "covariates")
    discarding.return_to(visitor, visitor.plan.shelf[0])
    assert {key: each.values.iloc[0] for key, each in visitor.columns.items()} == {
        "file:z": 1,
        "file:z in macro.csv": 2,
    }
    visitor.undo(visitor.discard)
    assert visitor.inputs().used["file:z"].values.iloc[0] == 2


def test_a_history_given_for_another_series_spares_or_offers_back_the_first_ones():
    def add_history(column, value):
        rows = [f"Actual,{month},{value}" for month in MONTHS]
        scenarios.add(visitor, read_scenarios("\n".join([f"scenario,date,{column}", *rows]).encode()))

    def history():
        return {key: each.values.iloc[0] for key, each in visitor.store.columns.items()}

    visitor = new_visitor()
    add_history("spread", 1.5)
    upload(visitor, "a.csv", counts_file(1))
    add_history("rate", 2.5)
    assert history() == {"file:spread": 1.5, "file:rate": 2.5}
    add_history("spread", 3.5)
    visitor.undo(visitor.discard)
    assert history() == {"file:spread": 1.5, "file:rate": 2.5}


def test_a_replaced_file_of_amounts_comes_back_and_other_entries_stay():
    visitor = new_visitor()
    visitor.change_losses(sizes="lognormal", amount=5.0, median=2.0)
    for name, amounts in (("a.csv", [1.0, 2.0]), ("b.csv", [3.0])):
        discarding.use_amounts(visitor, pd.Series(amounts), name)
    visitor.undo(visitor.discard)
    losses = visitor.plan.losses
    assert (losses.amounts(visitor.series).tolist(), losses.amount, losses.median) == ([1, 2], 5, 2)


def test_a_scenario_file_read_in_another_way_takes_back_its_first_reading_alone():
    visitor = new_visitor()
    scenarios.add(visitor, STORM)
    file = ScenarioFile("x.csv", b"Date,Calm,Rough\n2026Q1,4,5\n2026Q2,4,7\n")
    scenarios.receive(visitor, [file, ScenarioFile("empty.csv", b"")])
    assert list(visitor.plan.files.tables) == ["Storm", "x"]
    scenarios.read_again(visitor, file, ScenarioFile(file.name, file.content, by_column=True))
    assert list(visitor.plan.files.tables) == ["Storm", "Calm", "Rough"]


def test_a_revised_history_can_be_undone_and_an_older_one_takes_nothing():
    visitor, rows = new_visitor(), b"Scenario,Date,u\nActual,2020Q1,100\nActual,2020Q2,"
    older, newer = read_scenarios(rows + b"101\n"), read_scenarios(rows + b"102\nActual,2020Q3,103\n")
    scenarios.add(visitor, older)
    scenarios.add(visitor, newer)
    revision = visitor.discard
    scenarios.add(visitor, older)
    assert (visitor.columns["file:u"].values.tolist(), visitor.discard) == ([100, 102, 103], revision)
    visitor.undo(revision)
    assert visitor.columns["file:u"].values.tolist() == visitor.plan.files.history["u"].tolist() == [100, 101]
