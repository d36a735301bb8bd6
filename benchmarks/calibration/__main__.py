"""Runs the calibration study, and prints the tables of docs/calibration.md."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import product

import pandas as pd

from benchmarks.calibration import books, covariates, edges, latest, regimes, tails, trials
from benchmarks.calibration.designs import DESIGNS
from benchmarks.calibration.panels import PANELS, panel_verdict, second_opinion
from mspllar.parallel import usable_cores
from mspllar.sources.examples import EXAMPLES
from mspllar.studies.replication import CASES

Table = Iterator[Iterable[object]]  # its headings, then its rows
_COVERAGE_SERIES = 4  # times as many as for a verdict, which costs more


def _verdicts(pool: Executor, series: int, designs: Iterable[str] = DESIGNS) -> Table:
    yield (
        "Truth",
        "T",
        "Wald test rejects",
        "Over 0.95",
        "Over 0.8",
        "Under 0.2",
        "Median",
        "One regime only",
        "No verdict",
    )
    for name in designs:
        design = DESIGNS[name]
        found = pd.DataFrame(pool.map(partial(trials.verdict, name), range(series)))
        shares = found.mean().map("{:.0%}".format)
        median = f"{found.probability.median():.2f}"
        yield (
            design.title,
            design.periods,
            *shares[["wald", "sure", "leaning", "against"]],
            median,
            *shares[["confined", "unconverged"]],
        )


def _coverage(pool: Executor, series: int) -> Table:
    yield "Case", "Parameter", "Coverage", "Wald coverage", "Median width", "Wald median width", "No Wald interval"
    for case in CASES:
        found = pd.concat(pool.map(partial(trials.coverage, case), range(_COVERAGE_SERIES * series)))
        groups = found.groupby(level=0, sort=False)
        shares, widths = groups.mean().filter(like="coverage"), groups.median().filter(like="width")
        lacking = 1 - groups["ml width"].count() / groups.size()
        for name in shares.index:
            cells = *shares.loc[name].map("{:.1%}".format), *widths.loc[name].map("{:.2f}".format)
            yield case, name, *cells, f"{lacking[name]:.0%}"
        yield case, "Mean", *shares.mean().map("{:.1%}".format), "", "", ""


def _claims(trial: Callable[[str, int], object], designs: Iterable[str], pool: Executor, series: int) -> Table:
    for name in designs:
        found = pd.DataFrame(pool.map(partial(trial, name), range(series)))
        yield DESIGNS[name].title, *found.mean().map("{:.0%}".format)


def _effects(pool: Executor, series: int) -> Table:
    yield "Truth", "An effect", "A difference", "An effect, Wald", "A difference, Wald"
    yield from _claims(trials.idle_covariate, ("noise", "frailty", "steady"), pool, series)


def _averages(pool: Executor, series: int) -> Table:
    intervals = "Its interval holds the truth", "It holds the linearised truth"
    yield "Truth", "An echo", *intervals, "A hidden risk", "Capital", "An idle covariate"
    yield from _claims(trials.averaged_claims, ("noise", "frailty", "quick_frailty", "steady"), pool, series)


def _windows(pool: Executor, series: int) -> Table:
    yield (
        "Series",
        "Estimator",
        "Fits",
        "Highest mean over largest count",
        "Above 2",
        "With a warning",
        "Sampler unconverged",
    )
    for name, estimator in product(EXAMPLES, ("bayes", "ml")):
        index = EXAMPLES[name].load().index
        jobs = [
            (name, *each, estimator)
            for each in product(range(index[0].year, (index[-1] + 1).year - 9), ("poisson", "negbin"))
        ]
        found = pd.DataFrame(pool.map(trials.ten_years, *zip(*jobs, strict=True)))
        yield (
            name,
            estimator,
            len(found),
            f"{found['mean'].max():.1f}",
            (found["mean"] > 2).sum(),
            found.warned.sum(),
            found.unconverged.sum(),
        )


def _panels(pool: Executor, series: int) -> Table:
    claims = "Within, over 0.95", "Between, over 0.95", "A lead", "Wrongly hot"
    yield "Truth", "T", *claims, "The share is covered", "Mean upper limit", "No verdict"
    for name, design in PANELS.items():
        found = pd.DataFrame(pool.map(partial(panel_verdict, name), range(series)), dtype=float)
        yield design.title, design.periods, *found.mean().map("{:.0%}".format).replace("nan%", "")


def _second_opinions(pool: Executor, series: int) -> Table:
    yield "Truth", "The total leans toward contagion", "Its series overturn that"
    for name in ("steady", "within", "own"):
        found = pd.DataFrame(pool.map(partial(second_opinion, name), range(series)))
        yield (PANELS.get(name) or DESIGNS[name]).title, *found.sum()


def _regimes(pool: Executor, series: int) -> Table:
    yield "Truth", "Periods that are clear", "Of those, wrong", "Clear and right"
    for name in regimes.TWO_REGIMES:
        clear, wrong = pd.DataFrame(pool.map(partial(regimes.two_regimes, name), range(series))).mean()
        yield name, f"{clear:.1%}", f"{wrong / clear:.1%}", f"{clear - wrong:.1%}"


def _rate(pool: Executor, trial: Callable[[int], float], series: int) -> str:
    return f"{sum(pool.map(trial, range(series))) / series:.1%}"


def _no_regimes(pool: Executor, series: int) -> Table:
    yield "Truth", "Two regimes are each clear at some time"
    for name in regimes.NO_REGIMES:
        yield name, _rate(pool, partial(regimes.paints_two_regimes, name), series)


def _bands(pool: Executor, series: int) -> Table:
    yield "Truth", "Periods in which the band of β(t) holds it"
    yield "An effect in one of two regimes", _rate(pool, regimes.band_coverage, series)


def _trends(pool: Executor, series: int) -> Table:
    yield "The covariate", "Credited in one series", "In a panel"
    for kind, title in covariates.KINDS.items():
        both = covariates.is_credited, covariates.is_credited_in_a_panel
        yield title, *(_rate(pool, partial(trial, kind), series) for trial in both)


def _screen(pool: Executor, series: int) -> Table:
    yield "Candidates", "One is called clear"
    yield "Three that are idle", _rate(pool, covariates.screen_names_one, series)


def _tails(pool: Executor, series: int) -> Table:
    yield "Forecast", "Figure", "Mean", "Spread over the seeds", "Stated error", "Ratio"
    for source, title in tails.SOURCES.items():
        found = pd.DataFrame(pool.map(partial(tails.tail, source), range(tails.SEEDS)))
        for name, values in found["figure"].items():
            spread, error = values.std(), found["error"][name].mean()
            yield title, name, f"{values.mean():.0f}", f"{spread:.1f}", f"{error:.1f}", f"{spread / error:.2f}"


def _questions(pool: Executor, series: int) -> Table:
    yield "Months not yet reported", "Series", "Questioned"
    for unreported in (0, 1, 4):
        trials_of = [partial(edges.is_questioned, name, unreported) for name in DESIGNS]
        found = pd.Series([each for trial in trials_of for each in pool.map(trial, range(series))], dtype=float)
        yield unreported, found.count(), f"{found.mean():.1%}"


def _books(pool: Executor, series: int) -> Table:
    yield "Lending", "Defaults", "Loss", "Groups in order", "90% range held", "Contagion past 0.95"
    for design in books.LENDING:
        calm, cyclical = (pd.DataFrame(pool.map(partial(books.trial, design, sd), range(series))) for sd in (0, 0.25))
        medians = (f"{calm[name].median():.2f}" for name in ("defaults", "loss"))
        shares = calm["in order"], cyclical.held, pd.concat([calm, cyclical]).contagion
        yield design.capitalize(), *medians, *(f"{each.sum()} of {len(each)}" for each in shares)


def _latest(pool: Executor, series: int) -> Table:
    designs = {f"{level} a month": partial(latest.latest_trial, level) for level in (10, 300)}
    found = {name: pd.DataFrame(pool.map(trial, range(series))).mean() for name, trial in designs.items()}
    found["Five series"] = pd.DataFrame(pool.map(latest.panel_trial, range(series))).mean()
    table = pd.DataFrame(found).T.map("{:.0%}".format, na_action="ignore").fillna("")
    yield "Counts", *table.columns.str.capitalize()
    yield from table.itertuples()


PARTS: dict[str, Callable[[Executor, int], Table]] = {
    "coverage": _coverage,
    "regimes": _regimes,
    "no-regimes": _no_regimes,
    "bands": _bands,
    "trends": _trends,
    "screen": _screen,
    "tails": _tails,
    "questions": _questions,
    "books": _books,
    "latest": _latest,
    "effects": _effects,
    "averages": _averages,
    "windows": _windows,
    "panels": _panels,
    "opinions": _second_opinions,
    "verdicts": _verdicts,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("--series", type=int, default=100, help="for each design (default: 100)")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=DESIGNS, help="for the verdicts")
    arguments = parser.parse_args()
    parts = PARTS | {"verdicts": partial(_verdicts, designs=arguments.designs)}
    with ProcessPoolExecutor(usable_cores()) as pool:
        for name in arguments.only:
            print(f"\n## {name.capitalize()}\n")
            for number, row in enumerate(map(list, parts[name](pool, arguments.series))):
                print(f"| {' | '.join(map(str, row))} |" + ("" if number else "\n|" + "---|" * len(row)), flush=True)


if __name__ == "__main__":
    main()
