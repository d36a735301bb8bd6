"""The charts of `Result.plot`, which has no dashboard to say what is counted."""

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mspllar.analysis.labels import Labels
from mspllar.errors import InputError
from mspllar.models.diagnostics import diagnose
from mspllar.models.switching import Result
from mspllar.sections.canvas import literal
from mspllar.sections.counts import autocorrelation_chart
from mspllar.sections.diagnostics import pit_chart, qq_chart, residual_chart
from mspllar.sections.effects.chosen_model import decomposition_chart, echo_chart, effect_chart
from mspllar.sections.effects.switching import chances_against, chances_over_time
from mspllar.sections.estimates import coefficient_chart
from mspllar.sections.fit import overview_chart
from mspllar.sources.periods import frequency_of

_ECHO_STEPS = 24


def _diagnostics(result: Result, labels: Labels) -> go.Figure:
    checked = diagnose(result)
    panels = {
        "Residuals, one step ahead": residual_chart(result, "one_step", labels),
        "Their autocorrelation": autocorrelation_chart(result.residuals("one_step"), labels),
        "PIT histogram": pit_chart(checked),
        "Q-Q plot": qq_chart(checked),
    }
    grid = make_subplots(2, 2, subplot_titles=list(panels), vertical_spacing=0.18)
    for number, panel in enumerate(panels.values()):
        cell = {"row": number // 2 + 1, "col": number % 2 + 1}
        for trace in panel.data:
            grid.add_trace(trace, **cell)
        for rule in panel.layout.shapes:
            grid.add_hline(rule.y0, line=rule.line, **cell)
        grid.update_xaxes(title=panel.layout.xaxis.title, **cell).update_yaxes(title=panel.layout.yaxis.title, **cell)
    return grid.update_layout(height=620, showlegend=False, margin={"l": 10, "r": 10, "t": 40, "b": 10})


def _effect(result: Result, labels: Labels, covariate: str | None) -> go.Figure:
    if not result.data.exog_names:
        raise InputError("The model has no covariate in its mean, so there is no effect to plot.")
    name = covariate or result.data.exog_names[0]
    return effect_chart(result, name, labels).update_layout(yaxis_title_text=literal(f"Effect of {name}", 20))


def chart_of(result: Result, kind: str, covariate: str | None) -> go.Figure:
    name = result.data.name
    labels = Labels("counts" if name == "count" else name, frequency_of(result.data.index).noun)
    if covariate is not None and kind not in ("effect", "switching"):
        raise InputError('Only the charts "effect" and "switching" take a covariate.')
    charts = {
        "fit": lambda: overview_chart(result, labels),
        "coefficients": lambda: coefficient_chart(result, labels),
        "decomposition": lambda: decomposition_chart(result, labels),
        "effect": lambda: _effect(result, labels, covariate),
        "echo": lambda: echo_chart(result, labels, _ECHO_STEPS),
        "switching": lambda: (
            chances_against(result, labels, covariate) if covariate else chances_over_time(result, labels)
        ),
        "diagnostics": lambda: _diagnostics(result, labels),
    }
    return charts[kind]().update_layout(template="plotly_white")
