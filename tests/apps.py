"""Running the pages without a browser."""

import re

from streamlit.testing.v1 import AppTest

from mspllar.locations import APP
from mspllar.ui.navigation import TITLES

RAW = re.compile(r"\bnan\b|\binf\b|_OFFLINE|file:|gamma\[|k_regimes|np\.|\w\[\d\]|(\d{3},){5}|\d{18}|is present")


def opened(query="", page="overview"):
    app = AppTest.from_file(APP, default_timeout=300)
    app.query_params.update(pair.split("=") for pair in query.split("&") if pair)
    return visit(app, page)


def visit(app, page):
    app.switch_page(f"pages/{page}.py").run()
    assert app.title[0].value == TITLES[page]
    assert not app.exception
    return app


def words(elements):
    return " ".join(each.value for each in elements).replace("\\", "").replace("\u2060", "")


def lead(app):
    return words(each for each in app.main.markdown if each.value.startswith("#### ")).removeprefix("#### ")


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.error
    return app


def settings_of(app):
    return app.session_state["mspllar_session"].settings


def assert_readable(app):
    assert words(app.error) == ""
    assert len(lead(app).split()) > 4
    cells = " ".join(table.value.to_csv(index=False) for table in app.table).replace("\\", "")
    assert not RAW.findall(words([*app.markdown, *app.caption, *app.warning, *app.subheader]) + cells)
    kinds = ("selectbox", "multiselect", "slider", "number_input", "text_input", "toggle", "button", "radio")
    assert [widget.label for kind in kinds for widget in getattr(app, kind) if not widget.help] == []
