"""Colours that hold for colour-blind readers, on light and dark backgrounds, and text that stays text."""

import html
import textwrap

# From the palette of Okabe and Ito, the blue lightened for dark backgrounds.
REGIMES = ("#1F83C6", "#E0690B", "#009E73", "#CC79A7", "#C9A800")
# For whatever is not a regime.
GREY, PURPLE, TEAL, AMBER = "#8A8F98", "#9061D6", "#1AA6A6", "#E0A030"
UNCLEAR = "#8C6BB1"  # for a line where no regime is clear; the counts behind it are grey
RECESSION = "rgba(190,165,90,0.22)"
OTHERS = (PURPLE, TEAL, "#B5835A", "#D6547E", GREY)
SCENARIOS = (TEAL, PURPLE, "#B5835A", "#D6547E", *REGIMES)  # a chart of scenarios shows no regime


def regime_colour(regime: int) -> str:
    return REGIMES[regime - 1]


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def literal(text: str, width: int | None = None) -> str:
    """Plotly reads tags in labels, so they are escaped. `width` wraps the text to at most three lines."""
    lines = textwrap.wrap(text, width, max_lines=3, placeholder="…") if width else [text]
    return "<br>".join(html.escape(line, quote=False) for line in lines)
