"""The verdict on the Overview. It is weighed in the background, and fills in after the chart."""

from dataclasses import replace
from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.state.settings import Settings
from mspllar.errors import InputError
from mspllar.models.explanations.catalogue import OF_ONE_SERIES
from mspllar.sections.verdict import explanations, headline
from mspllar.studies.verdict import Evidence
from mspllar.text import chance
from mspllar.ui import session
from mspllar.ui.views import weighing
from mspllar.ui.widgets import jobs, show

_WAITING = ("Weighing the evidence for contagion…", "The verdict will appear here. Everything else is ready to use.")
_UNASKED = "Is there contagion? The evidence has not been weighed yet."


class Headline:
    """Made where the headline belongs. `weigh` fills that in, and `finish` writes the rest wherever it is called."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._place = st.empty()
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
        with self._place.container():
            show.blocks(headline(self._analysis, evidence))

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
        section = analysis.views.get(
            ("verdict", len(evidence.sensitivity)), lambda: list(explanations(analysis, evidence))
        )
        with show.blocks(section)["explanations"]:
            _explanation_buttons(evidence)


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
            title = OF_ONE_SERIES[name].title
            change = partial(_as_explanation, evidence, name)
            hint = (
                "It gets the usual priors, and your own seasons and trend, so it is close to the one that was weighed."
            )
            arguments = change, f"“{title}” took the place of your model."
            st.button(f"{title}: {chance(probability)}", f"open {name}", hint, visitor.update, arguments)
