"""The charts of `Result.plot`, which has no dashboard to say what is counted."""

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mspllar.analysis.words.labels import Labels
from mspllar.charts import fit, residuals, series, switching
from mspllar.charts.style import literal
from mspllar.errors import InputError
from mspllar.models.diagnostics import diagnose
from mspllar.models.switching import Result
from mspllar.sources.frequency import frequency_of

_ECHO_STEPS = 24


def _diagnostics(result: Result, labels: Labels) -> go.Figure:
    checked = diagnose(result)
    panels = {
        "Residuals, one step ahead": residuals.residual_chart(result, "one_step", recessions=False),
        "Their autocorrelation": series.autocorrelation_chart(result.residuals("one_step"), labels),
        "PIT histogram": residuals.pit_chart(checked),
        "Q-Q plot": residuals.qq_chart(checked),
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


def _effect(result: Result, covariate: str | None) -> go.Figure:
    if not result.data.exog_names:
        raise InputError("The model has no covariate in its mean, so there is no effect to plot.")
    name = covariate or result.data.exog_names[0]
    return fit.effect_chart(result, name, recessions=False).update_layout(
        yaxis_title_text=literal(f"Effect of {name}", 20)
    )


def chart_of(result: Result, kind: str, covariate: str | None) -> go.Figure:
    name = result.data.name
    labels = Labels("counts" if name == "count" else name, frequency_of(result.data.index).noun)
    if covariate is not None and kind not in ("effect", "switching"):
        raise InputError('Only the charts "effect" and "switching" take a covariate.')
    charts = {
        "fit": lambda: fit.overview_chart(result, labels, recessions=False),
        "coefficients": lambda: fit.coefficient_chart(result, labels),
        "decomposition": lambda: fit.decomposition_chart(result, recessions=False),
        "effect": lambda: _effect(result, covariate),
        "echo": lambda: fit.echo_chart(result, labels, _ECHO_STEPS),
        "switching": lambda: (
            switching.against(result, labels, covariate) if covariate else switching.over_time(result, labels, False)
        ),
        "diagnostics": lambda: _diagnostics(result, labels),
    }
    return charts[kind]().update_layout(template="plotly_white")
