import pytest

from tests.apps import assert_readable, lead, opened, press, words

QUICK = "v=2&regimes=1&estimator=ml&window=2000-01~2012-12"


@pytest.mark.slow
def test_each_kind_of_amounts_can_be_chosen_and_none_is_lost():
    app = opened(QUICK, "forecast")
    assert "1,199 cases of “Liabilities, $ million” (Florida-UCLA-LoPucki" in words(app.caption)
    app.file_uploader("amounts uploader").set_value(("two.csv", b"assets,staff\n5,70\n2,9\n8,3\n", "text/csv")).run()
    assert "3 cases of “assets” (the file two.csv)" in words(app.button("amounts answer 0").click().run().caption)
    app.selectbox("loss sizes").set_value("From a mean and a median").run()
    app.number_input("Mean amount").set_value(5).run().number_input("Median amount").set_value(9).run()
    assert ("at least the median" in words(app.warning), "Losses" in words(app.subheader)) == (True, False)
    assert "a mean of 5 and a median of 2" in words(app.number_input("Median amount").set_value(2).run().caption)
    assert "cases of “assets”" in words(app.selectbox("loss sizes").set_value("Drawn from two.csv").run().caption)
    assert_readable(app)


@pytest.mark.slow
def test_a_scenario_file_is_asked_about_and_read_in_another_way():
    app, text = opened(QUICK, "forecast"), b"Date;Calm;Rough\n2013Q1;1.250;2.500\n2013Q2;1.125;3.750\n"
    app.file_uploader[0].set_value([("CREDIT_SPREAD.csv", text, "text/csv")]).run()
    press(app, next(each.label for each in app.button if "three decimals" in each.label))
    app.selectbox("scenario file to correct").set_value("CREDIT_SPREAD.csv").run()
    assert "“Calm”" in lead(app.toggle("by column").set_value(True).run())
    assert_readable(app)
