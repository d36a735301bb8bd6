"""`mspllar fit`: print a fit and the verdict on contagion."""

import argparse
import json
import re
from dataclasses import replace

import pandas as pd

from mspllar.analysis.computing.assembly import Inputs
from mspllar.analysis.sentences import restriction_sentences
from mspllar.analysis.state.covariate_store import CovariateStore
from mspllar.analysis.state.settings import MAX_SEED, OVERDISPERSED, Settings
from mspllar.analysis.words.labels import span_text
from mspllar.cli import note
from mspllar.cli.model_flags import chosen, fitted, fixed_values, say_reading
from mspllar.cli.outputs import save
from mspllar.cli.parser import parser_for
from mspllar.errors import InputError
from mspllar.inference import Estimator, Search
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.samples.frames import covariate_name
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.sources.frequency import period_label
from mspllar.studies import weigh_evidence
from mspllar.studies.verdict import Evidence
from mspllar.text import amount

# Flags may be shortened. These short forms would otherwise also fit a newer flag.
_SHORTENED = {"--covariate": r"--cova[riat]*", "--count-column": "--cou(nt?)?", "--where": "--w", "--frequency": "--fr"}
_SHORTENED["--covariate-file"] = "--covariate-"


def _arguments(words: list[str]) -> argparse.Namespace:
    defaults = "the paper's: two Poisson regimes with lag 1, feedback and no covariate, by maximum likelihood"
    parser = parser_for("fit", "Fit the model to counts, and weigh the evidence for contagion.", defaults)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    test = "a Wald test, such as 'b[1] = b[2]'"
    parser.add_argument("--test", action="append", default=[], metavar="EQUATIONS", help=test)
    parser.add_argument("--viterbi", action="store_true", help="also give the most probable path of regimes")
    parser.add_argument("--no-verdict", action="store_true", help="skip weighing the evidence for contagion")
    # A mistyped column is refused, and not sent to FRED as an id.
    parser.set_defaults(first_settings=lambda series, _=None: Settings(series.key, series.window), any_case=False)
    for whole, short in _SHORTENED.items():
        words = [re.sub(f"^{short}(?==|$)", whole, word) for word in words]
    return parser.parse_args(words)


def _model(inputs: Inputs, arguments: argparse.Namespace) -> MSPLLAR:
    """A file's columns keep their own names. A flag that names a coefficient which the model lacks is refused."""

    def bare(name: str) -> str:
        return re.sub(rf"{FILE_PREFIX}(.+?)(?=(\[[\d,]+\])?$)", lambda found: covariate_name(found[1]), name)

    known = inputs.specification
    fixed = fixed_values(arguments.fix).items() if arguments.fix else known.fixed
    shared, pairs = map(bare, arguments.shared or known.shared), ((bare(label), value) for label, value in fixed)
    model = inputs.model_of(replace(known, shared=tuple(shared), fixed=tuple(pairs)), bare)
    given = [name for name in map(covariate_name, arguments.tvtp or ()) if name in model.data.drivers]
    drivers = list(dict.fromkeys([*given, *model.data.drivers]))  # in the order of the flags
    return model.with_data(model.data.with_roles(model.data.exog_names, drivers))


def _as_json(result: Result, evidence: Evidence | None, noun: str, arguments: argparse.Namespace) -> str:
    def numbers(values: pd.Series) -> dict[str, float | None]:
        return {name: None if pd.isna(value) else value for name, value in values.items()}

    measures = ("nobs", "k_regimes", "k_params", "llf", "aic", "bic", "mse", "converged")
    document = {name: getattr(result, name) for name in measures}
    document |= {"params": numbers(result.params), "bse": numbers(result.bse), "estimator": result.estimator}
    document |= {} if pd.isna(result.log_evidence) else {"log_evidence": result.log_evidence}
    document["verdict"] = evidence and {
        "headline": evidence.headline(noun),
        **{name: getattr(evidence, name) for name in ("contagion", "some_regimes_only", "converged", "remarks")},
        "explanations": evidence.table.to_dict("index"),
        "sensitivity": evidence.sensitivity.to_dict("index"),
    }
    if arguments.test:
        document["tests"] = {text: result.wald_test(text)._asdict() for text in arguments.test}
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


def _weighed(model: MSPLLAR, seed: int) -> Evidence | None:
    """A series too short for a verdict still gets its fit."""
    try:
        return weigh_evidence(model, seed)
    except InputError as error:
        note(f"There is no verdict on contagion. {error}")
        return None


def run(words: list[str]) -> None:
    arguments = _arguments(words)
    # Only a saved analysis limits the seed.
    large_seed = vars(arguments).pop("seed") if (arguments.seed or 0) > MAX_SEED and not arguments.save else None
    inputs, saved = chosen(arguments, CovariateStore())
    if inputs.specification.family == "poisson" and (ratio := inputs.dispersion) > OVERDISPERSED:
        note(f"Neighbouring counts vary {amount(ratio, 1)} times as much as a Poisson allows. Try --family negbin.")
    model, seed, noun = _model(inputs, arguments), large_seed or inputs.settings.seed, inputs.series.noun
    result = Estimator(Search(seed), inputs.settings.cov_type, inputs.settings.estimator).fit(model)
    asked = [f"{text}: {restriction_sentences.wald_test(result, text)}" for text in arguments.test]
    asked += [_path(result)] if arguments.viterbi else []
    evidence = None if arguments.no_verdict else _weighed(model, seed)
    if arguments.save:
        save(fitted(inputs, saved), arguments)
    if arguments.json:
        print(_as_json(result, evidence, noun, arguments))
    else:
        print(result.summary(), *asked, *([evidence.summary(noun)] if evidence else []), sep="\n\n")

    say_reading(arguments)
