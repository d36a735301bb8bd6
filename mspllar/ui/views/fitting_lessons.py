"""Lessons 4 to 6: how the model is fitted, and how that can mislead."""

import time
from functools import partial

import streamlit as st

from mspllar.models.switching import filter_step, most_surprising
from mspllar.sections.blocks import Table
from mspllar.sections.lessons import (
    alarms_finding,
    evidence_chart,
    expectations,
    false_alarms_chart,
    filter_chart,
    histories_chart,
    histories_finding,
    simpler_model,
    step_finding,
    step_table,
    within_chance,
)
from mspllar.sources.frequency import period_label
from mspllar.studies import teaching
from mspllar.ui import page
from mspllar.ui.navigation import page_link
from mspllar.ui.session import Session
from mspllar.ui.sharing import shared
from mspllar.ui.sharing.turns import TURNS
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound, in_url

_MOST_DRAWN = 10  # months of histories
_PLAYED_STEPS = 24
_STEP_SECONDS = 1.2
_MOST_LABELLED = 1000


def paths(visitor: Session) -> None:
    months = visitor.controls["months"]
    show.lead(histories_finding(months))
    in_url(st.select_slider, "Months", "months", help="The US series has 393.")
    histories = teaching.histories(min(months, _MOST_DRAWN))
    show.chart(histories_chart(histories), "The expected count along every history of two regimes")
    show.text(
        f"Only the first {_MOST_DRAWN} months are drawn." if months > _MOST_DRAWN else "",
        "Every history here sees the same counts. But feedback makes this month's expectation depend on last month's, "
        "so each has its own. Fitting needs the chance of the counts, the likelihood, which is a sum over them all. "
        "The model's authors get round that by merging the histories every month, into one average for each regime.",
    )
    with st.expander("The merging, in equations"):
        st.markdown(
            r"The filter keeps a probability $p_i$ and an average log-mean $\bar\eta_i$ for each regime. The chance of "
            r"moving from regime $i$ to $j$ is $\gamma_{ij}$. Each month, for every such move:"
        )
        st.latex(
            r"""\begin{aligned}
            &\text{Predict} & \eta_{ij} &= d_j + a_j\bar\eta_i + b_j\log(1+y_{t-1}) + \beta_j^\top x_t \\
            &\text{Weigh} & w_{ij} &= \underbrace{p_i\,\gamma_{ij}}_{\text{prior}}\;
                \underbrace{\text{Poisson}(y_t \mid e^{\eta_{ij}})}_{\text{evidence}} \\
            &\text{Merge} & p_j &\propto \textstyle\sum_i w_{ij} \\
            & & \bar\eta_j &= \textstyle\sum_i w_{ij}\eta_{ij} \big/ \sum_i w_{ij}
            \end{aligned}"""
        )
        st.markdown(
            "This is the *extended Hamilton-Gray filter*. The sum of the weights is the chance of that month's count, "
            "and the product of those chances is the likelihood. Merging loses a little. The *exact* method merges "
            "only histories that are nearly equal, and narrows that margin until the answer stops changing."
        )
        page_link("estimates", "See the size of the error for the current fit")
    show.note("An illustration, with made-up coefficients.")


def the_filter(visitor: Session) -> None:
    visitor.fetch(visitor.settings.keys)
    page.unavailable(visitor, visitor.settings.keys, "The model leaves out")
    analysis = page.fitted(cautions=False)
    if analysis.switching.k_regimes == 1:
        show.lead("Your model has one regime, so there is nothing to infer.")
        st.button(
            "Use two regimes", help="On every page.", on_click=lambda: visitor.change(k_regimes=2), type="primary"
        )
        return
    fit = analysis.switching
    labels = analysis.labels
    index = analysis.result.data.index
    result = analysis.views.get("at the estimates", partial(fit.model.evaluate, fit.parameters))
    surprise = most_surprising(result) + 1
    last = len(index)
    now = min(visitor.controls["step"] or surprise, last)
    to_play = min(visitor.steps_to_play, last - now)
    visitor.steps_to_play = 0  # whatever interrupts this run pauses

    def go_to(step: int, steps_to_play: int = 0) -> None:
        visitor.controls["step"] = step
        visitor.steps_to_play = min(steps_to_play, last - step)

    step = filter_step(result, now - 1)
    opening = filter_step(result, surprise - 1).table
    show.lead(step_finding(step, result, (opening.posterior - opening.prior).idxmax()))
    with show.row():
        label, icon = ("Pause", ":material/pause:") if to_play else ("Play", ":material/play_arrow:")
        play = partial(go_to, now + (not to_play), 0 if to_play else _PLAYED_STEPS - 1)
        hint = f"Up to {_PLAYED_STEPS} {labels.period}s at a time."
        st.button(label, label, hint, play, type="primary", icon=icon, disabled=now == last, width=100)
        st.button("Back", help="One step earlier.", on_click=go_to, args=(now - 1,), disabled=now == 1)
        st.button("Next", help="One step later.", on_click=go_to, args=(now + 1,), disabled=now == last)
        steps = sorted({*range(1, last, last // _MOST_LABELLED + 1), now, last})
        names = dict(zip(steps, map(period_label, index[[each - 1 for each in steps]]), strict=True))
        hint = f"The lesson opens on {period_label(index[surprise - 1])}, whose count moved the probabilities most."
        title = labels.period.capitalize()
        binding = bound("filter step", now, go_to)
        st.select_slider(title, options=steps, format_func=names.get, help=hint, **binding)
    show.chart(filter_chart(result, step, now - 1, labels), "Counts and regime probabilities so far")
    show.text(
        expectations(step, result),
        "The regime under which the count was likelier gains probability: that is Bayes' rule.",
    )
    if (arithmetic := st.expander("The arithmetic of this step", key="filter arithmetic", on_change="rerun")).open:
        with arithmetic:
            show.chart(evidence_chart(result, step, labels), "The count each regime expected")
            show.table(Table("Filter step", step_table(step, result)))
            show.text(
                "Prior times evidence, rescaled to add up to 100%, gives the posterior. The chances of switching then "
                "turn it into the next prior. Smoothing, on the Overview, runs back from the end so that later counts "
                "have their say."
            )
    known = "Here its coefficients are taken as known, so it is surer of the regimes than the Overview is."
    show.note("This lesson uses the model chosen on the Overview.", known if fit.estimator == "bayes" else "")
    page.credit(analysis)
    if to_play:
        with TURNS.aside():
            time.sleep(_STEP_SECONDS)
        st.empty()  # lets Streamlit end this run if the visitor has pressed something
        go_to(now + 1, to_play - 1)
        st.rerun()


def false_alarms(visitor: Session) -> None:
    regimes = visitor.controls["fitted"]
    lead = st.empty()
    with lead:
        show.lead(f"Fit the model to {teaching.FITS} series of pure noise. How often will it find contagion?")
    titles = {1: "Fit one regime", 2: "Two regimes", 3: "Three regimes"}
    unlabelled = partial(st.segmented_control, label_visibility="collapsed")
    in_url(unlabelled, "Regimes to fit", "fitted", format_func=titles.get, required=True)
    offer = "Fit the noise", "By maximum likelihood, with the paper's test."
    fits = jobs.study(
        "Fitting noise",
        regimes,
        lambda runner: shared.SEARCHES.get(("false alarms", regimes), partial(teaching.false_alarms, regimes, runner)),
        offer,
        at_once=True,
    )
    if fits is None:
        return
    with lead:
        show.lead(alarms_finding(fits, regimes))
    show.chart(false_alarms_chart(fits), "The contagion estimated in each series of noise")
    if regimes == 1:
        show.text(
            "Maximum likelihood takes the coefficients that fit best: the highest peak.",
            within_chance(fits),
            "Now allow two regimes.",
        )
    else:
        show.text(
            "A spare regime can pick out the few months that happen to look contagious. The search keeps the best of "
            "very many such choices, and the test then acts as if there had been only one.",
            simpler_model(fits),
            "The verdict on the Overview averages over all the coefficients, "
            "so a narrow, lucky peak counts for little.",
        )
    show.note(
        f"Each series is {teaching.FITTED_MONTHS} simulated months. An alarm is the test of the model's authors "
        "putting b clearly above zero in some regime. A mark shows that b, or without an alarm the regimes' largest."
    )
