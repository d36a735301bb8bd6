"""How every page begins, and the guard that keeps tracebacks off it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.inputs import Inputs
from mspllar.errors import InputError
from mspllar.models.switching import is_compiled
from mspllar.sections.blocks import Blocks
from mspllar.sections.counts import credits_in_words, fixed_in_words
from mspllar.sections.fit import chart_before_draws, needless_regimes
from mspllar.sources.catalogue import OFFLINE_COPIES
from mspllar.sources.periods import period_label
from mspllar.text import listed, plain
from mspllar.ui import navigation, session
from mspllar.ui.discarding import download_counts_again
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import undo_bar
from mspllar.ui.workspace import Workspace

_STYLE = Path(__file__).with_name("style.css").read_text("utf-8")
UNEXPECTED = "Something went wrong here. Your data and settings are kept, and the server's log has the details."
_COMPILING = "Compiling the model for this computer. This takes up to half a minute, the first time only."


@contextmanager
def guarded() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        show.error(error)
    except Exception:
        logging.getLogger("mspllar").exception("A page failed")
        show.error(UNEXPECTED)


@contextmanager
def working(message: str, estimator: str | None = None) -> Iterator[None]:
    """`estimator` is the one that the work uses, if not the visitor's."""
    with st.spinner(
        message if is_compiled(estimator or session.current().settings.estimator) else _COMPILING, show_time=True
    ):
        yield


def prepare_first_screen() -> None:
    """Fit and weigh what a first visitor sees, and load what draws it, before they ask."""
    visitor = session.Session.from_link({}, Workspace())
    visitor.store.load(visitor.settings.keys, refresh=False)
    analysis = visitor.analysis()
    chart_before_draws(analysis.switching, analysis.labels).to_json()
    _ = analysis.result.search_warnings, analysis.result.smoothed_probabilities
    evidence = analysis.keep(analysis.weigh())
    # These compile what the other pages need.
    _ = analysis.one_regime_suffices, evidence.shares(), analysis.maximum_likelihood.bse


def style() -> None:
    st.html(f"<style>{_STYLE}</style>")


def begin(name: str, beside_title: Callable[[], None] | None = None) -> session.Session:
    if not session.has_started():
        # Until st.navigation has once been called, a fresh server runs a linked script of pages/ without app.py.
        navigation.chosen_page()
        st.rerun()
    visitor = session.current()
    visitor.begin_page(name)
    visitor.uses_sidebar = name not in navigation.LEARN
    st.set_page_config(page_title=f"{navigation.title(name)} · mspllar")
    with st.container():
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            st.title(plain(navigation.title(name)), anchor=False, width="content")
            if beside_title:
                beside_title()
        keeper = visitor.workspace.keeper
        show.warnings([*visitor.notices, keeper.problem if keeper else ""])
        undo_bar(visitor)
        if visitor.uses_sidebar:
            out_of_date(visitor)
            visitor.fetch(visitor.settings.keys)
            unavailable(visitor, visitor.settings.keys, "The model leaves out")
            fixed_values(visitor)
    return visitor


def out_of_date(visitor: session.Session) -> None:
    if visitor.series.note:
        with show.row("center"):
            st.caption(plain(visitor.series.note), width="content")
            hint = "Asks for the latest counts."
            st.button(
                "Download again",
                "retry counts",
                hint,
                visitor.attempt,
                (download_counts_again, visitor),
                type="tertiary",
            )


def fixed_values(visitor: session.Session) -> None:
    """On every page, since the sidebar does not show them, and they may be why a fit is refused."""
    if not (fixed := visitor.settings.specification.fixed):
        return
    try:
        inputs = visitor.inputs()
        used = fixed_in_words(inputs)
        idle = [pair for pair in fixed if pair not in inputs.specification.fixed]
    except InputError:
        used = "; ".join(f"{label} = {value:g}" for label, value in fixed)
        idle = []
    sentences = [
        f"Fixed, not estimated: {used}." if used else "",
        f"This model has no {listed(dict(idle))} to fix." if idle else "",
    ]
    with show.row("center"):
        st.markdown(plain(" ".join(sentences)), width="content")
        hint = "Estimates every parameter again."
        st.button("Release", "release fixed", hint, lambda: visitor.change(fixed=()), icon=":material/lock_open:")


@st.fragment(run_every=1)
def _rerun_on_arrival(store: CovariateStore, keys: list[str]) -> None:
    if any(map(store.has_arrived, keys)):
        st.rerun()


def unavailable(visitor: session.Session, keys: Sequence[str], consequence: str) -> None:
    if awaited := [key for key in visitor.store.awaited(keys) if key not in visitor.work.covariates]:
        _rerun_on_arrival(visitor.store, awaited)
    if failed := [key for key in keys if key in visitor.store.problems and key not in visitor.work.covariates]:
        show.warnings(f"{consequence} {reason}" for reason in visitor.store.reasons(failed))
        hint = "The covariates marked offline, and your own files, need no network."
        if st.button("Try again", f"retry {consequence}", hint):
            visitor.fetch(failed, refresh=True)
            st.rerun()


def doubts_of(analysis: Analysis) -> list[str]:
    return analysis.labels.notes(analysis.result.search_warnings, analysis.result)


def fitted(cautions: bool = True, doubts: bool = True) -> Analysis:
    """The current analysis. Raises InputError, which `guarded` shows, if the settings cannot be fitted.

    The `cautions` are about the data and, with `doubts`, about the fit.
    """
    with st.container():
        with working("Fitting the model"):
            analysis = session.current().analysis()
            of_fit = doubts_of(analysis) if doubts else []
        if cautions:
            stale = [f"{each.title}: {each.note}" for each in analysis.inputs.covariates.values() if each.note]
            show.warnings([*of_fit, *stale])
            sample_notes(analysis.inputs)
    return analysis


def doubt_regimes(analysis: Analysis, place: DeltaGenerator) -> None:
    """It may take a further fit, so it is called after the first chart, for a place kept beside it."""
    with place.container():
        with working("Checking whether one regime would do", "ml"):
            doubts = needless_regimes(analysis)
        show.warnings(doubts)


def sample_notes(inputs: Inputs) -> None:
    for note in inputs.sample.notes:
        show.info(note)
    keys = inputs.settings.keys
    cut = period_label(inputs.sample.counts.index[-1]) != inputs.settings.window[1]
    newer = {old: new for new, old in OFFLINE_COPIES.items() if old in keys and new not in keys}
    if cut and newer and inputs.same_as(session.current().inputs()):
        choices = tuple(replace(each, key=newer.get(each.key, each.key)) for each in inputs.settings.covariates)
        st.button(
            "Use FRED's up-to-date copy",
            help="The offline covariates end in 2018.",
            on_click=lambda: session.current().change(covariates=choices),
        )


def credit(analysis: Analysis) -> None:
    inputs = analysis.inputs
    show.note("Sources.", credits_in_words(inputs.credits), "Recessions: NBER." if inputs.labels.recessions else "")
    if inputs.uses_fred:
        show.fred_notice()


def has_draws(analysis: Analysis) -> bool:
    """Makes any that the fit needs, and warns if they are unsound. False if the visitor stopped that."""
    result = analysis.result
    with st.container():
        if not result.is_sampled:
            offer = "Make the draws", "Regime probabilities, intervals and forecasts need them."
            jobs.study(
                "Drawing from the posterior",
                analysis,
                lambda runner: result.sample(runner.map),
                offer,
                at_once=True,
                urgent=True,
            )
        if result.is_sampled:
            show.warnings(result.sampling_warnings)
    return result.is_sampled


def with_draws(analysis: Analysis, doubts: bool = False) -> Analysis:
    """The page ends here without them. `doubts` are those that `fitted` left out."""
    with st.container():
        show.warnings(doubts_of(analysis) if doubts else [])
    if not has_draws(analysis):
        st.stop()
    return analysis


def show_study(title: str, section: Callable[[Analysis], Blocks], lead_place: DeltaGenerator | None = None) -> None:
    """And keeps it for the exports."""
    visitor = session.current()
    show.blocks(section(visitor.analysis()), {} if lead_place is None else {"lead": lead_place})
    visitor.keep_study(title, section)
