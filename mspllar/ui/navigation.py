"""The pages, in order. A page's name is its URL."""

import streamlit as st

from mspllar.locations import PAGES
from mspllar.sources.breakdown import UNNAMED
from mspllar.text import plain
from mspllar.ui import session

BY_SERIES = "sectors"  # it is named for the grouping of the series in view, and listed only if there is one
ANALYSIS = ("overview", "data", "covariates", "estimates", "effects", "diagnostics", "compare", "forecast", "export")
LEARN = ("how_it_works", "simulation_lab", "the_paper", "glossary")  # these have no sidebar
TITLES = {name: name.replace("_", " ").capitalize() for name in (*ANALYSIS, *LEARN)}
_FIRST = ANALYSIS[0]


def grouping() -> str:
    return session.current().series.grouping if session.has_started() else ""


def title(name: str) -> str:
    return f"By {grouping() or UNNAMED}" if name == BY_SERIES else TITLES[name]


def page(name: str) -> st.Page:
    first = name == _FIRST
    is_listed = name != BY_SERIES or grouping()
    return st.Page(
        PAGES / f"{name}.py",
        title=plain(title(name)) if name == BY_SERIES else title(name),
        url_path="home" if first else name,
        default=first,
        visibility="visible" if is_listed else "hidden",
    )


def _to_first_page() -> None:
    """Streamlit serves the first page at / only, and would call /overview not found."""
    st.switch_page(page(_FIRST), query_params=st.query_params.to_dict())


def chosen_page() -> st.Page:
    """Along the top, which leaves the whole sidebar to the model at 720 pixels."""
    names = (*ANALYSIS[:-1], BY_SERIES, ANALYSIS[-1])
    groups = {"": [page(name) for name in names], "Learn": [page(name) for name in LEARN]}
    groups[""].append(st.Page(_to_first_page, title=TITLES[_FIRST], url_path=_FIRST, visibility="hidden"))
    return st.navigation(groups, position="top")


def page_link(name: str, label: str) -> None:
    st.page_link(page(name), label=label, icon=":material/arrow_forward:")
