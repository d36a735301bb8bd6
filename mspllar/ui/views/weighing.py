"""How a page gets the evidence, and chooses between its average and the visitor's own model."""

from contextlib import suppress
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.computing.assembly import Analysis
from mspllar.errors import InputError
from mspllar.sections.fit import model_weight
from mspllar.studies.verdict import Evidence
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
