"""The verdict on the Overview. It is weighed in the background, and fills in after the chart."""

from dataclasses import replace
from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.sentences import average_sentences
from mspllar.analysis.state.settings import Settings
from mspllar.analysis.tables import average_tables
from mspllar.errors import InputError
from mspllar.exports import averaged
from mspllar.models.explanations.catalogue import OF_ONE_SERIES
from mspllar.studies.verdict import Evidence
from mspllar.text import chance, plural
from mspllar.ui import session
from mspllar.ui.views import weighing
from mspllar.ui.widgets import jobs, show

_WAITING = ("Weighing the evidence for contagion…", "The verdict will appear here. Everything else is ready to use.")
_UNASKED = "Is there contagion? The evidence has not been weighed yet."


class Verdict:
    """Made where the headline belongs. `weigh` fills that in, and `finish` writes the rest wherever it is called."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._place = analysis, st.empty()
        job = jobs.current(weighing.JOB, weighing.job_key(analysis))
        if analysis.found:
            self._announce(analysis.found[-1])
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
        lead = average_sentences.verdict(self._analysis, evidence)
        self._headline(lead, " ".join([evidence.detail(), *evidence.remarks]))

    def weigh(self) -> Evidence | None:
        try:
            evidence = weighing.weighed(self._analysis)
        except InputError as error:
            self._headline("There is no verdict on contagion.", self._analysis.labels.in_words(str(error)))
            return None
        if evidence is None:
            self._offer()
        else:
            self._announce(evidence)
        return evidence

    def finish(self, evidence: Evidence) -> None:
        """The other priors are tried only now, so that the headline does not wait for them."""
        analysis = self._analysis
        if len(evidence.sensitivity) == 1 and evidence.overturned is None:
            offer = "Try other priors", "Weighs the evidence again, with tighter priors and with wider ones."
            tried = jobs.study("Trying other priors", weighing.job_key(analysis), analysis.weigh, offer, at_once=True)
            self._announce(evidence := analysis.keep(tried) if tried else evidence)
        _details(analysis, evidence)


def _as_explanation(evidence: Evidence, name: str, settings: Settings) -> Settings:
    specification = evidence.model(name).specification
    shared = (*specification.shared, *(each for each in settings.specification.shared if each == "seasons"))
    covariates = tuple(replace(each, role="mean") for each in settings.covariates)
    return settings.changed(
        specification=replace(specification, shared=shared), covariates=covariates, estimator="bayes"
    )


def _explanation_buttons(evidence: Evidence) -> None:
    visitor = session.current()
    show.note("Click one to make it the chosen model, with its own chart, estimates and diagnostics.")
    with st.container(horizontal=True):
        for name, probability in evidence.table.probability.items():
            title, change = OF_ONE_SERIES[name].title, partial(_as_explanation, evidence, name)
            hint = (
                "It gets the usual priors, and your own seasons and trend, so it is close to the one that was weighed."
            )
            arguments = change, f"“{title}” took the place of your model."
            st.button(f"{title}: {chance(probability)}", f"open {name}", hint, visitor.update, arguments)


def _details(analysis: Analysis, evidence: Evidence) -> None:
    section = analysis.views.get(("verdict", len(evidence.sensitivity)), lambda: averaged.verdict(analysis, evidence))
    session.current().keep_study(section, partial(averaged.verdict, evidence=evidence))
    show.heading("Why do the counts cluster?", "An explanation gains probability by having predicted the counts well.")
    show.chart(section.charts[averaged.FAMILIES], "The rival explanations, ranked by probability")
    show.text(evidence.robustness())
    show.note(
        section.method,
        "The verdict depends on the counts, covariates, exposure and lags. Another seed would move the probability by "
        f"up to about {plural(max(round(200 * evidence.error), 1), 'percentage point')}.",
    )
    with st.expander("Each explanation"):
        _explanation_buttons(evidence)
        for title, table in section.tables.items():
            show.table(table, title)
    show.heading("The hidden risk", "Also called frailty: a risk that all share and that the covariates miss.")
    show.text(
        f"If the explanation is {OF_ONE_SERIES[evidence.risk_explanation].phrase}, the risk multiplies the expected "
        f"{analysis.labels.noun} by this much."
    )
    show.chart(section.charts[averaged.HIDDEN_RISK], "The hidden risk over time")
    table = partial(average_tables.hidden_risk, evidence.hidden_risk, analysis.labels)
    show.csv_button(table, "Hidden risk", "The hidden risk, CSV")
