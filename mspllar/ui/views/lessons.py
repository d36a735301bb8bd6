"""The six lessons: why counts cluster, how the model is fitted, and how that can mislead."""

import time
from functools import partial

import streamlit as st

from mspllar.analysis.page_controls import CONTROLS
from mspllar.analysis.series import example_series
from mspllar.models.mspllar import MSPLLAR
from mspllar.sections.blocks import Table
from mspllar.sections.lessons import (
    CAUSES,
    STORIES,
    alarms_finding,
    beyond_noise,
    causes_chart,
    causes_finding,
    dropped_default_chart,
    evidence_chart,
    expectations,
    false_alarms_chart,
    filter_chart,
    guess_finding,
    histories_chart,
    histories_finding,
    lesson_echo,
    mystery_chart,
    noise_chart,
    noise_finding,
    simpler_model,
    step_finding,
    step_table,
    within_chance,
)
from mspllar.sources.periods import period_label
from mspllar.studies import teaching, weigh_evidence
from mspllar.studies.teaching import filter_step, most_surprising
from mspllar.ui import page, shared
from mspllar.ui.navigation import page_link
from mspllar.ui.session import Session
from mspllar.ui.turns import TURNS
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound, in_url

_MOST_PERSISTENCE = 0.95


def _following(visitor: Session, name: str) -> int:
    return visitor.controls[name] % CONTROLS[name].high + 1


def noise(visitor: Session) -> None:
    counts = teaching.noise(visitor.controls["noise"])
    real = example_series("defaults")
    show.lead(noise_finding(counts))
    hint = "Ten more years of independent counts."
    st.button(
        "Draw new noise",
        help=hint,
        on_click=lambda: visitor.controls.update(noise=_following(visitor, "noise")),
        type="primary",
        icon=":material/casino:",
    )
    show.chart(noise_chart(counts), "Simulated noise, with its busiest and calmest months marked")
    show.text(
        "Chance alone makes crises and lulls. A cluster means something only if it is more than chance would make.",
        beyond_noise(real.within(real.window)),
    )
    show.note(f"The chart is simulated. US corporate defaults: {real.credit}.")


def echo(visitor: Session) -> None:
    values = visitor.controls

    def make_room(name: str) -> None:
        values[name] = min(values[name], round(_MOST_PERSISTENCE - values["b" if name == "a" else "a"], 2))

    make_room("a")
    extra = teaching.echo(values["a"], values["b"])
    show.lead(lesson_echo(extra))
    limit = f"The other slider gives way if a + b would pass {_MOST_PERSISTENCE}: from 1 on, the model is not stable."
    labels = {"b": "Contagion (b): the first month's echo", "a": "Feedback (a): how much carries on"}
    for column, (name, other) in zip(st.columns(2, gap="large"), [("b", "a"), ("a", "b")], strict=True):
        in_url(column.slider, labels[name], name, partial(make_room, other), step=0.05, help=limit)
    show.chart(dropped_default_chart(extra), "The extra defaults that follow one extra default")
    st.latex(
        r"""\eta_t = \underbrace{d}_{\text{level}} + \underbrace{a\,\eta_{t-1}}_{\text{feedback}}
        + \underbrace{b\log(1+Y_{t-1})}_{\text{contagion}}
        + \underbrace{\beta^\top x_t}_{\text{economy}}"""
    )
    show.note(
        "Y is a month's count, η the log of its expected value, and x measures the economy.",
        f"The chart is an illustration at {teaching.MEAN:g} defaults a month; Effects has the echo in real data.",
    )


def guess(visitor: Session) -> None:
    number = visitor.controls["mystery"]
    guessed = visitor.controls["guess"]
    mystery = teaching.mystery(number)
    question = "These simulated defaults cluster for one reason. Which is it? Guess first."
    show.lead(guess_finding(guessed, mystery.cause) if guessed else question)
    with show.row("center"):
        names = CAUSES
        in_url(st.segmented_control, "Your guess", "guess", format_func=names.get, label_visibility="collapsed")
        st.button(
            "Another series",
            help=f"This is number {number}. Everyone with the same link sees the same one.",
            on_click=lambda: visitor.controls.update(mystery=_following(visitor, "mystery"), guess=None),
            icon=":material/casino:",
        )
    if not guessed:
        show.chart(mystery_chart(mystery, revealed=False), "A simulated series whose cause is hidden")
        st.markdown(
            "**Contagion:** each default makes more defaults likely. **Regimes:** calm and troubled spells take turns. "
            "**A hidden risk:** something that nobody measures drifts up and down."
        )
        return
    left, right = st.columns([2, 1])
    with left:
        show.chart(mystery_chart(mystery, revealed=True), "The simulated series and its true expected counts")
    sentence = st.empty()
    with sentence:
        show.text(STORIES[mystery.cause])
    with right:
        model = MSPLLAR(mystery.counts)
        purpose = "The same weighing as on the Overview."
        offer = "Weigh the evidence", purpose
        if evidence := jobs.study("Weighing the causes", number, partial(weigh_evidence, model), offer, at_once=True):
            chances = teaching.chances_of_causes(evidence)
            show.chart(causes_chart(chances, mystery.cause), "The probability of each cause")
            with sentence:
                show.text(STORIES[mystery.cause], causes_finding(chances, mystery.cause))
    show.note(
        f"The Overview would say: {evidence.headline('defaults')}" if evidence else "",
        "Before the counts are seen, contagion has a 50% chance. Its bar includes mixtures with the other causes.",
    )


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
