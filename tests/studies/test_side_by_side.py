import re
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mspllar import MSPLLAR, InputError, studies
from mspllar.analysis.plan import Plan
from mspllar.analysis.shelf import compare_shelved, shelved_models, with_shelved
from mspllar.sections.shelf import differences, printed_coefficients, shelf_finding
from tests.analyses import from_url

HOSTILE = r"[*] 5% & \input{x}_$#~^"


@pytest.fixture(scope="module")
def found(defaults):
    wave = pd.Series(1e6 * np.sin(np.arange(393) / 9), defaults.index, name=HOSTILE)
    models = {
        HOSTILE: MSPLLAR(defaults[:"2010"], wave, 1, "zinb", lags=(1, 12)).fit(estimator="bayes"),
        "Driven": MSPLLAR(defaults["1990":], exog_tvtp=wave, feedback=False, fixed={"b[1]": 0}),
    }
    return studies.compare_models(models)


def test_each_is_refitted_to_the_common_sample_by_its_own_estimator(found, defaults):
    alone = found.results["Driven"].model
    same = MSPLLAR(defaults["1990":"2010"], exog_tvtp=alone.data.covariates, feedback=False).fit(fixed={"b[1]": 0})
    assert found.table.loc["Driven", ["nobs", "bic"]].tolist() == [252, pytest.approx(same.bic)]
    assert found.table.estimator.tolist() == ["bayes", "ml"]
    assert found.coefficients.loc["b[2]", "Driven"][:2].tolist() == pytest.approx(
        [same.params["b[2]"], same.bse["b[2]"]]
    )
    assert found.coefficients.loc["b[1]", (HOSTILE, "estimate")] == found.results[HOSTILE].draws["b[1]"].median()
    assert list(found.coefficients.index[:6]) == ["a[1]", "b[1]", "b[2]", "b12[1]", "d[1]", "d[2]"]
    assert found.smoothed_probabilities.shape == (252, 3)


def test_the_latex_is_well_formed_and_text_stays_text(found):
    latex = found.to_latex()
    bare = re.sub(r"\\[&%$#_{}]", "", latex)
    assert (bare.count("{"), bare.count("$") % 2) == (bare.count("}"), 0)
    assert not re.search(r"[%#~]|\\input|^[\[*]|\bnan\b", bare, re.MULTILINE)
    assert not re.search(r"[_^]", re.sub(r"\$[^$]*\$", "", bare))
    assert {line.count("&") for line in bare.splitlines() if line.endswith(r"\\")} == {2}
    assert rf"$b_{{2}}$ &  & ${found.results['Driven'].params['b[2]']:.3f}$ \\" in latex
    assert ("(fixed)" in latex, r"\times 10^{-" in latex, latex.isascii()) == (True, True, True)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("number", [2, 6])
def test_the_latex_compiles_and_keeps_to_the_page(defaults, tmp_path, number):
    titles = ["Ölpreis ≥ 5%", "失業率 🙂", "a_very_long_name_of_a_column_without_any_spaces", "Spread " * 12, *"uvwxyz"]
    exog = pd.DataFrame(
        np.random.default_rng(0).normal(size=(len(defaults), 10)) * np.logspace(-4, 5, 10), defaults.index, titles
    )
    names = [
        "β = 0",
        "Støve's “own” model, with every covariate that we could find",
        r"\input{x} & 100%",
        "[a]",
        "*",
        "ψ²",
    ]
    models = {
        name: MSPLLAR(defaults, exog, k_regimes=1 if at else 2, lags=(), feedback=False)
        for at, name in enumerate(names[:number])
    }
    latex = studies.compare_models(models).to_latex()
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}", "ascii")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "t.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        check=False,
    )
    assert run.returncode == 0, run.stdout[-1500:]
    assert not re.findall("Overfull.*|Float too large.*", run.stdout)


def test_models_of_other_counts_are_refused(defaults):
    for other, words in (
        (defaults + 1, "different counts"),
        (defaults.to_numpy(), "all be undated"),
        (defaults.set_axis(defaults.index + 500), "no period"),
        (defaults[:20], "cannot be fitted"),
    ):
        with pytest.raises(InputError, match=words):
            studies.compare_models({"one": MSPLLAR(defaults), "other": MSPLLAR(other)})


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"estimator": "bayes", "log_evidence": [-10, -14, -20]}, "favour “A”, which leads “B” by 4.0"),
        ({"estimator": "bayes", "log_evidence": [-10, -14, -9]}, "do not clearly choose between “C” and “A”"),
        ({"aic": [1, 5, 9], "bic": [1, 2, 9]}, "both prefer “A”, but narrowly."),
        ({"aic": [1, 5, 9], "bic": [1, 5, 9], "method": ["ehg", "exact", "ehg"]}, "by different methods"),
        ({"aic": [1, 5, 9], "bic": [9, 5, 1]}, "AIC prefers “A”; BIC"),
        (
            {"aic": [1, 5, 9], "bic": [1, 5, 9], "converged": [False, True, True]},
            "that converged: AIC and BIC both prefer “B”.",
        ),
        ({"estimator": ["ml", "bayes", "ml"], "converged": [True, True, False]}, "cannot be ranked"),
    ],
)
def test_only_like_is_ranked_against_like(columns, words):
    table = pd.DataFrame({"estimator": "ml", "converged": True, "method": "ehg"} | columns, list("ABC"))
    assert words in shelf_finding(SimpleNamespace(table=table))


def test_a_covariate_that_enters_differently_has_rows_of_its_own():
    first, second = (from_url(regimes="1", covariates=each).inputs for each in ("TBILL~level~0", "TBILL~difference~0"))
    plan = replace(Plan(), shelf=with_shelved(Plan(), first))
    compared = shelved_models(plan, second)
    table = printed_coefficients(compare_shelved(compared, studies.Runner()))
    assert (table.iloc[3:] == "–").to_numpy().tolist() == [[False, True], [True, False]]
    assert list(differences(compared).index) == ["Covariates"]
