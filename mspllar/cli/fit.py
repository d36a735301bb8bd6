"""`mspllar fit`: fit the model to a file."""

import argparse
import json
from pathlib import Path

import pandas as pd

from mspllar.analysis import restrictions
from mspllar.analysis.labels import span_text
from mspllar.analysis.series import file_series
from mspllar.analysis.settings import OVERDISPERSED
from mspllar.checks import whole_number
from mspllar.cli import flag, note
from mspllar.cli.fixing import add_fix_flag, fixed_values
from mspllar.cli.reading import add_reading_flags, read_counts_file
from mspllar.errors import InputError
from mspllar.inference import COV_TYPES, ESTIMATORS, Estimator, Search
from mspllar.models.switching import CHOICES, MSPLLAR, BayesResult, Result
from mspllar.sources.alignment import align
from mspllar.sources.frequency import period_label
from mspllar.studies import weigh_evidence
from mspllar.studies.verdict import Evidence
from mspllar.text import amount


def _parser() -> argparse.ArgumentParser:
    fit = argparse.ArgumentParser("mspllar fit", description="Fit the model to a CSV, TSV or Excel file.")
    fit.add_argument("file", type=Path)
    fit.add_argument("--regimes", type=int, default=2, help="1 to 5 (default: 2)")
    fit.add_argument("--json", action="store_true", help="print JSON instead of a table")
    fit.add_argument("--covariate", action="append", default=[], metavar="COLUMN", help="may be given several times")
    fit.add_argument(
        "--tvtp", action="append", default=[], metavar="COLUMN", help="a covariate that drives the transitions"
    )
    add_fix_flag(fit)
    fit.add_argument(
        "--test", action="append", default=[], metavar="EQUATIONS", help="a Wald test, such as 'b[1] = b[2]'"
    )
    fit.add_argument("--viterbi", action="store_true", help="also give the most probable path of regimes")
    for option, choices in (CHOICES | {"cov_type": COV_TYPES, "estimator": ESTIMATORS}).items():
        fit.add_argument(flag(option), choices=choices, default=choices[0], help=f"default: {choices[0]}")
    fit.add_argument("--lags", type=int, nargs="*", default=[1], metavar="LAG", help="of the count (default: 1)")
    fit.add_argument("--no-feedback", action="store_true", help="leave out the term a")
    fit.add_argument("--shared", nargs="*", default=[], metavar="NAME", help="coefficients that do not switch")
    fit.add_argument("--seed", type=int, default=0, help="for the random starts and the draws")
    fit.add_argument("--no-verdict", action="store_true", help="skip weighing the evidence for contagion")
    add_reading_flags(fit)
    return fit


def _as_json(result: Result, evidence: Evidence | None, noun: str, arguments: argparse.Namespace) -> str:
    def numbers(values: pd.Series) -> dict[str, float | None]:
        return {name: None if pd.isna(value) else value for name, value in values.items()}

    measures = ("nobs", "k_regimes", "k_params", "llf", "aic", "bic", "mse", "converged")
    document = {name: getattr(result, name) for name in measures}
    document |= {"params": numbers(result.params), "bse": numbers(result.bse), "estimator": result.estimator}
    if isinstance(result, BayesResult):
        document["log_evidence"] = result.log_evidence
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
    arguments = _parser().parse_args(words)
    table = read_counts_file(arguments.file, arguments)
    available, notes = ", ".join(map(repr, table.covariates)) or "none", list(table.notes)
    used = [*arguments.covariate, *arguments.tvtp]
    if unknown := [name for name in used if name not in table.covariates]:
        raise InputError(f"There is no covariate {unknown[0]!r}. The file's are: {available}.")
    if len(table.covariates.columns) and not used:
        notes.append(f"Columns not used: {available}. Add one with --covariate.")
    if table.exposure is not None:
        notes.append(f"The exposure is {table.exposure.name!r}. To fit without it, give --exposure-column ''.")
    sample = align(table.counts, {name: table.covariates[name] for name in used}, table.exposure)
    series = file_series(table, arguments.file.name)
    if arguments.family == "poisson" and (ratio := series.dispersion(table.exposure)) > OVERDISPERSED:
        notes.append(
            f"Neighbouring counts vary {amount(ratio, 1)} times as much as a Poisson allows. Try --family negbin."
        )
    note(*notes, *sample.notes)
    model = MSPLLAR(
        sample.counts,
        sample.exog[list(dict.fromkeys(arguments.covariate))],
        arguments.regimes,
        lags=sorted(arguments.lags),
        feedback=not arguments.no_feedback,
        exposure=sample.exposure,
        shared=arguments.shared,
        exog_tvtp=sample.exog[list(dict.fromkeys(arguments.tvtp))],
        fixed=fixed_values(arguments.fix),
        **{option: getattr(arguments, option) for option in CHOICES},
    )
    search = Search(whole_number("The seed", arguments.seed, 0, float("inf")))
    result = Estimator(search, arguments.cov_type, arguments.estimator).fit(model)
    asked = [f"{text}: {restrictions.wald_test(result, text)}" for text in arguments.test]
    asked += [_path(result)] if arguments.viterbi else []
    evidence = None if arguments.no_verdict else _weighed(model, arguments.seed)
    if arguments.json:
        print(_as_json(result, evidence, series.noun, arguments))
    else:
        print(result.summary(), *asked, *([evidence.summary(series.noun)] if evidence else []), sep="\n\n")
