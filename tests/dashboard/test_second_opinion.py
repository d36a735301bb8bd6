"""A total that leans toward contagion is checked against its parts before anything says so."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration.panels import _dealt_out
from mspllar import MSPLLAR, PanelModel, load_analysis, studies
from mspllar.cli import main
from mspllar.exports.spreadsheets import all_tables
from tests.apps import lead, opened, visit, words

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("through_app_py", "nothing_is_logged")]
CLAIMS = ("Contagion is probable", "contagion accounts for", "One extra is followed", "understates capital")


def test_no_page_export_or_command_credits_the_bank_failures_with_contagion(tmp_path, capsys):
    app = opened("v=3&data=bank_failures&regimes=1")
    assert lead(app).startswith("Contagion is unproven")
    texts = [words([*visit(app, name).markdown, *app.caption]) for name in ("overview", "effects", "forecast")]
    analysis = app.session_state["mspllar_session"].analysis()
    tables = all_tables(analysis, {})
    for text in [*texts, " ".join(tables["Findings"].Finding)]:
        assert "by state show little sign" in text
        assert [claim for claim in CLAIMS if claim in text] == []

    evidence = analysis.evidence
    assert evidence.overturned > 0.95 > 0.2 > evidence.contagion
    assert (evidence.table.contagion.any(), evidence.table.probability.sum()) == (False, pytest.approx(1))
    assert (evidence.attribution().contagion == 0).all()
    assert "With contagion and without" not in tables

    saved = tmp_path / "saved.json"
    assert main(["fit", "bank_failures", "--regimes", "1", "--json", "--save", str(saved)]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"]["headline"] == evidence.headline("bank failures", "state")
    assert load_analysis(saved).panel is not None


def test_parts_that_bear_out_a_contagion_change_nothing():
    panel = _dealt_out("steady", 0)
    total, runner = MSPLLAR(panel.sum(axis=1)), studies.Runner()
    alone = studies.weigh_evidence(total, other_priors=False, runner=runner)
    checked = studies.weigh_evidence(total, parts=PanelModel(panel), other_priors=False, runner=runner)
    assert (alone.contagion > 0.8, checked.overturned, checked.remarks) == (True, None, ())
    pd.testing.assert_frame_equal(checked.table, alone.table)


def test_pooling_keeps_the_largest_series_and_every_event():
    counts = pd.DataFrame(np.random.default_rng(0).poisson([1, 9, 2, 8, 3], (30, 5)), columns=list("abcde"))
    pooled = PanelModel(counts, exposure=counts + 10).pooled(3).fit()
    assert list(pooled.counts) == ["b", "d", "3 others"]
    assert pooled.counts.sum(axis=1).tolist() == counts.sum(axis=1).tolist()
    assert pooled.data.exposure.sum() == (counts + 10).sum(axis=None)
