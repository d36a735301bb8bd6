"""The model in words and equations, and its filter one period at a time."""

import streamlit as st

from mspllar.analysis import study_findings, study_tables
from mspllar.charts.studies import evidence_chart, filter_so_far_chart
from mspllar.model import filter_step, most_surprising
from mspllar.sources.frequency import period_label
from mspllar.ui import navigation, page, show
from mspllar.ui.controls import choose

page.begin("how_it_works")


def the_model() -> None:
    show.lead(
        "Defaults come in clusters. Is that the economy hitting every firm at once, or one default causing the next?"
    )
    st.markdown("The model has a term for each answer. A period's count is Poisson, and the log of its mean is a sum:")
    st.latex(
        r"""\begin{gathered} Y_t \sim \text{Poisson}(e^{\eta_t}) \\[6pt]
        \eta_t = \underbrace{d}_{\text{level}} + \underbrace{a\,\eta_{t-1}}_{\text{feedback}}
        + \underbrace{b\log(1+Y_{t-1})}_{\text{contagion}}
        + \underbrace{\beta^\top x_t}_{\text{economy}} \end{gathered}"""
    )
    st.markdown(
        r"""
- **Contagion ($b$).** If $b>0$, defaults last month raise the risk this month, even after allowing for the economy.
- **Covariate effects ($\beta$).** The covariates $x_t$, such as bond yields, stand for the risk that all firms share.
- **Feedback ($a$).** The share of last month's log-mean that carries over. A shock still weighs $a^k$ after $k$ months.
- **Level ($d$).** Sets the usual size of the counts.

**Regimes.** All four coefficients take their values from a regime $S_t$ that nobody observes. It moves from regime $i$
to $j$ with probability $\gamma_{ij}$, whatever happened earlier, and so stays in $i$ for $1/(1-\gamma_{ii})$ periods on
average. Contagion can then be strong in one regime and absent in another.

**What it cannot tell you.** A shared risk that is missing from the covariates also makes one month's defaults predict
the next. So $b>0$ is evidence of contagion only as far as the covariates capture the economy. That is why
the verdict on the Overview weighs contagion against a hidden risk.
"""
    )


def the_paths() -> None:
    lead_place = st.container()
    periods = st.slider(
        "Periods", 1, 393, 60, key="path periods", persist_state="session", help="The paper has 393 months."
    )
    with lead_place:
        show.lead(study_findings.paths(periods))
    st.markdown(
        r"""
Feedback makes today's $\eta_t$ depend on yesterday's, which depends on yesterday's regime and on the $\eta$ before
that. So every history of regimes has its own $\eta_t$, and the likelihood is a sum over all $2^T$ histories.

The paper's way out is to **merge** them. It keeps just one probability $p_i$ and one average $\bar\eta_i$ per regime,
and each period takes three steps for every move from regime $i$ to $j$:
"""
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
        r"""
This is the *extended Hamilton-Gray filter*. The sum of the weights is the chance of that period's count, and the
product of those chances is the likelihood.

Merging loses a little, since different histories get the same $\bar\eta$. The *exact* method merges only histories
whose $\eta$ are nearly equal, and narrows that margin until the answer stops changing.
"""
    )
    navigation.link_to("estimates", "See the size of the error for the current fit")


def the_filter() -> None:
    analysis = page.fitted(cautions=False)
    result, labels, index = analysis.result, analysis.labels, analysis.result.data.index
    if result.k_regimes == 1:
        show.lead("With one regime there is nothing to infer. Choose two or more in the sidebar.")
        return
    key, last = f"filter step {index[0]} {len(index)}", len(index) - 1
    st.session_state.setdefault(key, 0)

    def go_to(position: int) -> None:
        st.session_state[key] = min(max(position, 0), last)

    lead_place, now = st.container(), st.session_state[key]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = f"{labels.period.capitalize()} number"
        position = st.slider(
            label, 0, last, key=key, persist_state="session", help="Counted from the start of the sample."
        )
        st.button("Back", help="One period earlier.", on_click=go_to, args=(now - 1,), disabled=now == 0)
        st.button(
            "Next", help="One period later.", on_click=go_to, args=(now + 1,), disabled=now == last, type="primary"
        )
        surprise = most_surprising(result)
        hint = f"Go to {period_label(index[surprise])}, whose count moved the probabilities most."
        st.button("Biggest surprise", help=hint, on_click=go_to, args=(surprise,))
    step = filter_step(result, position)
    with lead_place:
        show.lead(study_findings.filter_step(step))
    left, right = st.columns(2)
    with left:
        show.chart(evidence_chart(step, labels), "The count each regime expected")
    with right:
        show.chart(filter_so_far_chart(result, position), "Counts and posterior probabilities so far")
    show.table(study_tables.filter_step(step), "Filter step")
    show.text(
        "Prior times evidence, rescaled to add up to 100%, gives the posterior. The chances of switching then turn it "
        "into the next prior. Smoothing, on the Overview, runs back from the end so that later counts have their say."
    )
    page.credit(analysis)


VIEWS = {"1. The model": the_model, "2. Too many paths": the_paths, "3. The filter, step by step": the_filter}
VIEWS[
    choose("Lesson", {name: name for name in VIEWS}, "lesson", "Three steps, in the order a class would take them.")
]()
navigation.link_to("simulation_lab", "Try it where the truth is known, in the Simulation lab")
