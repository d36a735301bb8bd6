"""How a page gets the evidence, which is weighed in the background, and how the Overview tells it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.settings import Settings
from mspllar.errors import InputError
from mspllar.models.explanations.catalogue import OF_ONE_SERIES
from mspllar.sections.fit import model_weight
from mspllar.sections.verdict import explanations, headline
from mspllar.studies.verdict import Evidence
from mspllar.text import chance
from mspllar.ui import session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound

JOB = "Weighing the evidence"
_OFFER = "Weigh the evidence", "With so many periods or covariates this can take a few minutes."
_BASES = {True: "All explanations", False: "The chosen model"}


def job_key(analysis: Analysis) -> object:
    return analysis.evidence_key, analysis.result.data.fingerprint(), analysis.series.breakdown


def weighed(analysis: Analysis) -> Evidence | None:
    """With progress, or a button if it takes long. Raises InputError if the data cannot be weighed."""
    if analysis.found:
        return analysis.found[-1]
    weigh = partial(analysis.weigh, other_priors=False)
    evidence = jobs.study(JOB, job_key(analysis), weigh, _OFFER, analysis.weighs_quickly)
    return evidence and analysis.keep(evidence)


def basis_control() -> None:
    visitor = session.current()
    hint = (
        "All explanations: the average of the verdict's rivals, each as far as it is probable. The chosen model: "
        "the one in the sidebar alone, however probable it is."
    )
    binding = bound(f"average on {visitor.page}", visitor.settings.average, lambda new: visitor.change(average=new))
    st.segmented_control("Based on", list(_BASES), required=True, format_func=_BASES.__getitem__, help=hint, **binding)


def followed(analysis: Analysis) -> Evidence | None:
    """The evidence, if the page is to show its average. If that is wanted and cannot be had, this says why."""
    if not analysis.settings.average:
        return None
    with st.container():
        try:
            evidence = weighed(analysis)
            reason = "The evidence has not been weighed yet." if evidence is None else evidence.headline()
        except InputError as error:
            evidence = None
            reason = analysis.labels.in_words(str(error))
        if evidence and evidence.converged:
            return evidence
        show.info("This is the chosen model alone, for want of an average.", reason)
    return None


def say_weight(analysis: Analysis, place: DeltaGenerator, asked: bool = True) -> None:
    """It may wait for the verdict, so it is called last, for a place kept beside the model's figures."""
    with place.container():
        # A page that wants the average has asked already.
        if not (asked and analysis.settings.average) and analysis.weighs_quickly:
            with suppress(InputError):
                weighed(analysis)
        show.text(model_weight(analysis))


_WAITING = ("Weighing the evidence for contagion…", "The verdict will appear here. Everything else is ready to use.")
_UNASKED = "Is there contagion? The evidence has not been weighed yet."


class Headline:
    """Made where the headline belongs. `weigh` fills that in, and `finish` writes the rest wherever it is called."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._place = st.empty()
        job = jobs.current(JOB, job_key(analysis))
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
            evidence = weighed(self._analysis)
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
            tried = jobs.study("Trying other priors", job_key(analysis), analysis.weigh, offer, at_once=True)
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
