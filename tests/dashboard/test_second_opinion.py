"""What is said of a total once its series have a verdict of their own. The counts are SIMULATED."""

from copy import copy
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest

from mspllar import Parameters, simulate
from mspllar.analysis.computing.by_series import by_series
from mspllar.analysis.sentences.second_opinion import second_opinion
from mspllar.exports.contents import all_tables
from mspllar.exports.saved import from_json
from mspllar.memo import Memo
from tests.apps import lead, opened, press, visit, words
from tests.dashboard.test_by_series import VERSION_8

pytestmark = pytest.mark.usefixtures("through_app_py", "nothing_is_logged")


@pytest.fixture(scope="module")
def saved():
    return from_json(VERSION_8.read_bytes())


def led_by(leader, saved):
    split = copy(by_series(saved).weigh())
    split.table = split.table.assign(probability=1.0 * (split.table.index == leader))
    return split


@pytest.mark.parametrize(
    ("total", "leader", "before", "after"),
    [
        (0.99, "risks_alone", "could overturn it", "Contagion is unproven"),
        (0.85, "risks_alone", "could overturn it", "Contagion is unproven"),
        (0.1, "within", "", "do show it"),
        (0.99, "between", "could overturn it", ""),
        (0.1, "risks_alone", "", ""),
        (0.5, "risks_alone", "", ""),
    ],
)
def test_verdicts_that_point_opposite_ways_are_set_side_by_side(saved, total, leader, before, after):
    analysis = replace(saved, memo=Memo(), found=[])
    assert not any(second_opinion(analysis))
    analysis.memo.get(saved.evidence_key, lambda: SimpleNamespace(contagion=total, converged=True))
    first = second_opinion(analysis)
    assert (before in first.reminder, bool(first.reminder), first.disagreement) == (True, bool(before), "")
    analysis.memo.get(by_series(analysis).key, lambda: led_by(leader, saved))
    second = second_opinion(analysis)
    assert (after in second.disagreement, bool(second.disagreement), second.reminder) == (True, bool(after), "")
    assert bool(second.doubt) == ("unproven" in after)


@pytest.mark.slow
def test_no_page_or_export_goes_on_crediting_a_contagion_that_the_series_do_not_show(saved):
    total = simulate(Parameters([0.5], b=[0.7]), 400, seed=0)["count"].to_numpy()
    halves = pd.DataFrame({"year": range(1601, 2001), "north": total // 2, "south": total - total // 2})
    app = opened("covariates=none&v=3", "data")
    app.file_uploader[0].set_value(("simulated.csv", halves.to_csv(index=False).encode(), "text/csv")).run()
    press(app, next(each.label for each in app.button if each.label.startswith(("All of them", "Open all"))))

    def said():
        pages = {
            name: words([*visit(app, name).markdown, *app.caption, *app.warning])
            for name in ("overview", "effects", "forecast")
        }
        analysis = app.session_state["mspllar_session"].analysis()
        return pages | {"workbook": " ".join(all_tables(analysis, {})["Findings"].Finding)}

    claims = ("Contagion is probable", "contagion accounts for", "One extra is followed", "understates capital")
    before = said()
    assert all("could overturn it" in text for text in before.values())
    assert all(claim in before["workbook"] for claim in claims)

    with mock.patch("mspllar.analysis.sentences.second_opinion._verdict_by_series") as split:
        split.return_value = led_by("risks_alone", saved)
        for text in said().values():
            assert "Contagion is unproven" in text
            assert [claim for claim in (*claims, "could overturn it") if claim in text] == []
        assert "Contagion may account for up to" in lead(visit(app, "effects")).replace("contagion", "Contagion")
