"""`mspllar fit`: print a fit and the verdict on contagion."""

import argparse
import json
import re
from dataclasses import replace

import pandas as pd

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.labels import span_text
from mspllar.analysis.settings import OVERDISPERSED
from mspllar.cli import note
from mspllar.cli.model_flags import chosen, fitted, fixed_values, say_reading, starting_point
from mspllar.cli.outputs import save
from mspllar.cli.parser import parser_for
from mspllar.errors import InputError
from mspllar.inference.estimator import Estimator, Search
from mspllar.memo import Memo
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import WALD_ASSUMES, Result
from mspllar.samples.frames import covariate_name
from mspllar.sections.restrictions import restriction_finding
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.sources.periods import period_label
from mspllar.studies import weigh_evidence
from mspllar.studies.verdict import Evidence
from mspllar.text import amount


def _arguments(words: list[str]) -> argparse.Namespace:
    parser = parser_for("fit", "Fit the model to counts, and weigh the evidence for contagion.")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    test = "a Wald test, such as 'b[1] = b[2]'"
    parser.add_argument("--test", action="append", default=[], metavar="EQUATIONS", help=test)
    papers = "also make the paper's test of b > 0, by maximum likelihood. It rejects far too often to be a verdict"
    parser.add_argument("--papers-test", action="store_true", help=papers)
    parser.add_argument("--viterbi", action="store_true", help="also give the most probable path of regimes")
    parser.add_argument("--no-verdict", action="store_true", help="skip weighing the evidence for contagion")
    return parser.parse_args(words)


def _model(inputs: Inputs, arguments: argparse.Namespace) -> MSPLLAR:
    """A file's columns keep their own names. A flag that names a coefficient which the model lacks is refused."""

    def bare(name: str) -> str:
        return re.sub(rf"{FILE_PREFIX}(.+?)(?=(\[[\d,]+\])?$)", lambda found: covariate_name(found[1]), name)

    known = inputs.specification
    fixed = fixed_values(arguments.fix).items() if arguments.fix else known.fixed
    shared = map(bare, arguments.shared or known.shared)
    pairs = ((bare(label), value) for label, value in fixed)
    return inputs.model_of(replace(known, shared=tuple(shared), fixed=tuple(pairs)), bare)


def _papers_test(inputs: Inputs, result: Result) -> pd.DataFrame:
    maximum = result if result.estimator == "ml" else Estimator(Search(inputs.settings.seed)).fit(result.model)
    return maximum.contagion_test()


def _papers_test_in_words(inputs: Inputs, result: Result) -> str:
    lines = []
    for regime, test in _papers_test(inputs, result).iterrows():
        outcome = f"p = {test.p_value:.3g} for b > 0, {test.p_two_sided:.3g} two-sided"
        lines.append(f"Wald test in regime {regime}: {'cannot be made' if pd.isna(test.p_value) else outcome}")
    return "\n".join([*lines, WALD_ASSUMES]) if lines else "This model has no contagion term (b) to test."


def _as_json(inputs: Inputs, result: Result, evidence: Evidence | None, arguments: argparse.Namespace) -> str:
    def numbers(values: pd.Series) -> dict[str, float | None]:
        return {name: None if pd.isna(value) else value for name, value in values.items()}

    measures = ("nobs", "k_regimes", "k_params", "llf", "aic", "bic", "mse", "converged")
    document = {name: getattr(result, name) for name in measures}
    document |= {"params": numbers(result.params), "bse": numbers(result.bse), "estimator": result.estimator}
    if result.estimator == "bayes":
        document |= {"medians": numbers(result.draws.median()), "log_evidence": result.log_evidence}
    document["verdict"] = evidence and {
        "headline": evidence.headline(inputs.series.noun, inputs.series.grouping),
        **{name: getattr(evidence, name) for name in ("contagion", "some_regimes_only", "converged", "remarks")},
        "overturned": evidence.overturned,
        "explanations": evidence.table.to_dict("index"),
        "sensitivity": evidence.sensitivity.to_dict("index"),
    }
    if arguments.test:
        document["tests"] = {text: result.wald_test(text)._asdict() for text in arguments.test}
    if arguments.papers_test:
        document["papers_test"] = {regime: numbers(row) for regime, row in _papers_test(inputs, result).iterrows()}
    if arguments.viterbi:
        document["viterbi"] = {period_label(period): regime for period, regime in result.viterbi().items()}
    return json.dumps(document | {"parameters": result.parameters.to_dict(), "notes": result.notes}, indent=2)


def _path(result: Result) -> str:
    path = result.viterbi()
    spells = path.groupby(path.diff().ne(0).cumsum())
    lines = [f"  Regime {spell.iloc[0]}: {span_text(*spell.index[[0, -1]])}" for _, spell in spells]
    return "\n".join(
        [f"Viterbi path{', approximate because of feedback' if result.specification.path_dependent else ''}:", *lines]
    )


def _weighed(model: MSPLLAR, inputs: Inputs) -> Evidence | None:
    """A series too short for a verdict still gets its fit."""
    try:
        return weigh_evidence(model, inputs.settings.seed, parts=inputs.panel)
    except InputError as error:
        note(f"There is no verdict on contagion. {error}")
        return None


def run(words: list[str]) -> None:
    arguments = _arguments(words)
    store = CovariateStore()
    start, saved = starting_point(arguments, store)
    inputs = chosen(arguments, store, start, saved)
    if inputs.specification.family == "poisson" and (ratio := inputs.dispersion) > OVERDISPERSED:
        note(f"Neighbouring counts vary {amount(ratio, 1)} times as much as a Poisson allows. Try --family negbin.")
    model = _model(inputs, arguments)
    result = inputs.estimator(Memo()).fit(model)
    asked = [f"{text}: {restriction_finding(result, text)}" for text in arguments.test]
    asked += [_papers_test_in_words(inputs, result)] if arguments.papers_test and not arguments.json else []
    asked += [_path(result)] if arguments.viterbi else []
    evidence = None if arguments.no_verdict else _weighed(model, inputs)
    if arguments.save:
        save(fitted(inputs, saved), arguments)
    if arguments.json:
        print(_as_json(inputs, result, evidence, arguments))
    else:
        verdict = [evidence.summary(inputs.series.noun, inputs.series.grouping)] if evidence else []
        print(result.summary(), *asked, *verdict, sep="\n\n")
    say_reading(arguments)
