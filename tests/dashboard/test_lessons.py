"""The lessons, the lab and the glossary, run without a browser."""

import pytest

from mspllar.studies import teaching
from mspllar.ui.views import lessons as fitting
from tests.apps import assert_readable, lead, opened, press, visit, words

pytestmark = pytest.mark.usefixtures("through_app_py", "nothing_is_logged")


def lesson(query):
    app = opened(query, "how_it_works")
    assert_readable(app)
    return app


def link_of(app):
    return "&".join(f"{name}={text if isinstance(text, str) else text[0]}" for name, text in app.query_params.items())


def test_new_noise_comes_back_from_its_link():
    app = lesson("")
    first = lead(app)
    assert lead(press(app, "Draw new noise")) != first
    assert link_of(app) == "noise=2"
    assert lead(lesson("noise=2")) == lead(app)
    assert link_of(press(app, "Next lesson: The echo")) == "lesson=2"
    assert link_of(visit(app, "data")) == ""


def test_the_echo_follows_its_sliders_and_stays_stable():
    app = lesson("lesson=2&b=0")
    assert "leaves no echo" in lead(app)
    assert "One extra default brings" in lead(app.slider("b").set_value(0.9).run())
    assert link_of(app) == "lesson=2&a=0.05&b=0.9"
    assert link_of(app.slider("a").set_value(0.6).run()) == "lesson=2&a=0.6&b=0.35"


def test_the_truth_is_hidden_until_a_guess():
    app = lesson("lesson=3")
    assert "simulated with" not in words(app.markdown)
    assert "True expected" not in app.get("plotly_chart")[0].proto.spec
    assert lead(app.segmented_control("guess").set_value(teaching.mystery(2).cause).run()).startswith(
        "You guessed right"
    )
    assert "the evidence favours" in words(app.markdown)
    assert_readable(app)
    assert "Guess first" in lead(press(app, "Another series"))
    assert link_of(app) == "lesson=3&mystery=3"


def test_paths_are_counted_past_those_drawn():
    app = lesson("lesson=4&months=10")
    assert lead(app) == "Two regimes over 10 months make 1,024 possible histories."
    assert "takes 37 years" in lead(app.select_slider("months").set_value(60).run())


def test_the_filter_opens_on_its_biggest_surprise_and_plays_to_the_end(monkeypatch):
    monkeypatch.setattr(fitting, "_STEP_SECONDS", 0)
    assert "goes from" in lead(lesson("lesson=5"))
    app = lesson("lesson=5&step=390")
    assert lead(press(app, "Back")).startswith("In 2017-05")
    assert lead(press(app, "Play")).startswith("In 2017-09")
    assert "goes from" in lead(press(lesson("lesson=5&v=2&regimes=1"), "Use two regimes"))


def test_false_alarms_are_counted():
    assert "of 100 simulated series that have none" in lead(lesson("lesson=6"))


def test_a_bad_control_in_a_link_is_named_and_ignored():
    app = opened("lesson=2&a=nan&b=0.5&months=13", "how_it_works")
    assert "“a=nan” was ignored. It must be a number from 0.0 to 0.9" in words(app.warning)
    assert link_of(app) == "lesson=2&b=0.5"


def test_the_lab_and_its_link():
    app = opened("periods=100&draw=3", "simulation_lab")
    assert_readable(app)
    assert "a + b is 1.40" in words(app.slider("a2").set_value(0.9).run().error)
    assert link_of(app) == "periods=100&draw=3&a2=0.9"
    app.segmented_control("lab preset").set_value(1).run().segmented_control("study").set_value("many").run()
    app.select_slider("replications").set_value(100).run()
    again = opened(link_of(app), "simulation_lab")
    assert lead(press(app, "Run the study")).startswith("Over 100 simulated series")
    assert lead(press(again, "Run the study")) == lead(app)


def test_the_glossary_is_searched():
    app = opened(page="glossary")
    assert_readable(app)
    assert app.text_input[0].set_value("FRAILTY").run().markdown[-1].value.startswith("**Hidden risk.**")
    assert app.text_input[0].set_value("p values").run().markdown[-1].value.startswith("**p-value.**")
    assert "No entry mentions “*x*”" in words(app.text_input[0].set_value("*x*").run().markdown)
