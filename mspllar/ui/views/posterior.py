"""A Bayesian fit's draws, made in the background with progress."""

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.ui.widgets import jobs, show


def has_draws(analysis: Analysis) -> bool:
    """Makes any that the fit needs, and warns if they are unsound. False if the visitor stopped that."""
    result = analysis.result
    with st.container():
        if not result.is_sampled:
            purpose = "Intervals, bands and forecasts need them."
            offer = "Make the draws", purpose
            jobs.study(
                "Posterior draws", analysis, lambda runner: result.sample(runner.map), offer, at_once=True, urgent=True
            )
        if result.is_sampled:
            show.warnings(result.sampling_warnings)
    return result.is_sampled


def with_draws(analysis: Analysis) -> Analysis:
    """The page ends here without them."""
    if not has_draws(analysis):
        st.stop()
    return analysis
