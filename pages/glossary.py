"""The terms that the pages use. The manual has the same text."""

import re

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.locations import GLOSSARY
from mspllar.text import plain
from mspllar.ui import page
from mspllar.ui.widgets import show


def _simplified(text: str) -> str:
    return " ".join(text.casefold().replace("-", " ").split())


page.begin("glossary")
_, lead, *paragraphs = GLOSSARY.read_text("utf-8").strip().split("\n\n")
show.lead(lead)
wanted = st.text_input("Find a term", type="search", live=True, width=360, help="Looks in the definitions too.").strip()
if wanted:
    stem = _simplified(wanted).removesuffix("s")
    found = [each for each in paragraphs if each.startswith("**") and stem in _simplified(each)]
    paragraphs = sorted(found, key=lambda each: stem not in _simplified(each.split("**")[1]))
text = re.sub("^## ", "### ", "\n\n".join(paragraphs), flags=re.MULTILINE)
st.markdown(text or plain(f"No entry mentions “{wanted}”."), anchors=False, width=820)
