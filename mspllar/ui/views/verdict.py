"""The verdict on the Overview. It is weighed in the background, and fills in after the chart."""

from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.tables import study_tables
from mspllar.errors import InputError
from mspllar.exports import contents
from mspllar.studies.evidence import evidence_key
from mspllar.studies.verdict import WORDINGS, Evidence
from mspllar.ui import session
from mspllar.ui.widgets import jobs, show

_JOB, _EVIDENCE = "Weighing the evidence", "evidence"
_WAITING = ("Weighing the evidence for contagion…", "The verdict will appear here. Everything else is ready to use.")
_UNASKED = "Is there contagion? The evidence has not been weighed yet."


class Verdict:
    """Made where the headline belongs. `finish` writes the rest, wherever it is called."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._place = analysis, st.empty()
        self._key = evidence_key(analysis.inputs.model, analysis.inputs.settings.seed)
        job = jobs.current(_JOB, self._key)
        if evidence := analysis.views.peek(_EVIDENCE):
            self._announce(evidence)
        elif job.stopped.is_set() if job else not analysis.weighs_quickly:
            self._offer()
        elif job and job.outcome.done() and job.outcome.exception() is None:
            self._announce(job.outcome.result())
        else:
            self._headline(*_WAITING)

    def _headline(self, lead: str, detail: str) -> None:
        with self._place.container():
            show.lead(lead)
            show.text(detail)

    def _offer(self) -> None:
        self._headline(_UNASKED, "The button is under the chart.")

    def _announce(self, evidence: Evidence) -> None:
        self._headline(evidence.headline(self._analysis.labels.noun), " ".join([evidence.detail(), *evidence.remarks]))

    def finish(self) -> None:
        analysis, purpose = self._analysis, "With so many periods or covariates this can take a few minutes."
        try:
            offer = "Weigh the evidence", purpose
            evidence = analysis.views.peek(_EVIDENCE) or jobs.study(
                _JOB, self._key, analysis.weigh, offer, analysis.weighs_quickly
            )
        except InputError as error:
            self._headline("There is no verdict on contagion.", analysis.labels.in_words(str(error)))
            return
        if evidence is None:
            self._offer()
            return
        self._announce(analysis.views.get(_EVIDENCE, lambda: evidence))
        _details(analysis, evidence)


def _details(analysis: Analysis, evidence: Evidence) -> None:
    section, labels = analysis.views.get("verdict", lambda: contents.verdict(analysis, evidence)), analysis.labels
    session.current().keep_study(section, partial(contents.verdict, evidence=evidence))
    show.heading("Why do the counts cluster?", "An explanation gains probability by having predicted the counts well.")
    show.chart(section.charts["Rival explanations"], "The rival explanations, ranked by probability")
    show.text(evidence.robustness())
    show.note(
        section.method, "The verdict depends on the counts, covariates, exposure and lags, and on no other setting."
    )
    with st.expander("The numbers"):
        for title, table in section.tables.items():
            show.table(table, title)
    show.heading("The hidden risk", "Also called frailty: a risk that all share and that the covariates miss.")
    show.text(
        f"If the explanation is {WORDINGS[evidence.risk_explanation].phrase}, the risk multiplies the expected "
        f"{labels.noun} by this much."
    )
    show.chart(section.charts["The hidden risk"], "The hidden risk over time")
    show.csv_button(partial(study_tables.hidden_risk, evidence, labels), "Hidden risk", "The hidden risk, CSV")
