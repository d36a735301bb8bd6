"""The models that the visitor has kept, beside the current one."""

from dataclasses import replace
from functools import partial

import streamlit as st

from mspllar.analysis.fitted import QUICK_PERIODS, Analysis
from mspllar.analysis.plan import ShelvedModel
from mspllar.analysis.shelf import CURRENT, compare_shelved, name_on_shelf, shelved_models, with_shelved
from mspllar.sections.contents import SHELF
from mspllar.sections.shelf import shelf_section
from mspllar.text import plain
from mspllar.ui import discarding, navigation, page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound

_LONGEST_NAME = 30


def keep_button(visitor: Session, analysis: Analysis, with_way_there: bool = False) -> None:
    def keep() -> None:
        visitor.attempt(lambda: visitor.change_plan(shelf=with_shelved(visitor.work.plan, analysis.inputs)))

    name = name_on_shelf(visitor.work.plan, analysis.inputs)
    with show.row("center"):
        label = plain(f"Kept as “{name}”") if name else "Keep this fit"
        hint = "Puts it on the shelf. Change something, and see the two side by side under Compare."
        st.button(label, "keep fit", hint, keep, disabled=bool(name), icon=":material/bookmark_add:")
        hint = "It is under Compare."
        if with_way_there and visitor.work.plan.shelf and st.button("See the shelf", help=hint, type="tertiary"):
            visitor.views["compare view"] = "shelf"
            st.switch_page(navigation.page("compare"))


def _rename(visitor: Session, shelved: ShelvedModel, name: str) -> None:
    name = " ".join(name.split())
    taken = [each.name for each in visitor.work.plan.shelf if each is not shelved]
    if name in ("", CURRENT, *taken):
        visitor.notices = [f"Each model needs a name of its own, other than “{CURRENT}”."]
    else:
        visitor.change_plan(
            shelf=tuple(replace(each, name=name) if each is shelved else each for each in visitor.work.plan.shelf)
        )


def _controls(visitor: Session, analysis: Analysis) -> None:
    for number, shelved in enumerate(visitor.work.plan.shelf):
        with show.row():
            binding = bound(f"kept name {number}", shelved.name, partial(_rename, visitor, shelved))
            hint = "As it appears in the tables."
            st.text_input(f"Name of model {number + 1}", max_chars=_LONGEST_NAME, width=260, help=hint, **binding)
            is_current = shelved.name == name_on_shelf(visitor.work.plan, analysis.inputs)
            hint = "Makes this the current model."
            use, remove = (
                partial(each, visitor, shelved) for each in (discarding.return_to, discarding.take_off_shelf)
            )
            st.button("Go back to it", f"use kept {number}", hint, use, disabled=is_current)
            st.button("Remove", f"remove kept {number}", "Takes it off the shelf.", remove)


def _comparison(visitor: Session, analysis: Analysis) -> None:
    compared = shelved_models(visitor.work.plan, analysis.inputs)
    if len(compared) == 1:
        first = "Keep this fit," if CURRENT in compared else "This fit is on the shelf. Now"
        show.lead(f"{first} change a setting, and the two will stand side by side here.")
        return
    key = (analysis.inputs.key, *visitor.work.plan.shelf)
    at_once = analysis.result.nobs <= QUICK_PERIODS
    offer = "Compare", "Fits each model to the sample that they share."
    if found := jobs.study(SHELF, key, partial(compare_shelved, compared), offer, at_once):
        show.blocks(shelf_section(compared, found))
        show.download(
            "The table in LaTeX", found.to_latex, "mspllar-models.tex", "Coefficients and criteria, for a paper."
        )


def view(visitor: Session, analysis: Analysis) -> None:
    # The controls are drawn first, so that they are there to remove whatever makes the comparison fail.
    keep_button(visitor, analysis)
    place = st.container()
    if visitor.work.plan.shelf:
        show.heading("On the shelf", "A saved analysis keeps the shelf, and so does a link to public data.")
    _controls(visitor, analysis)
    with place, page.guarded():
        _comparison(visitor, analysis)
