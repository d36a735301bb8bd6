"""`mspllar report`: the report and the workbook without a browser."""

import argparse
from dataclasses import replace
from pathlib import Path

from mspllar.analysis.by_series import by_series
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.validation import usual_backtest
from mspllar.cli import loss_flags, outputs, plan_flags
from mspllar.cli.model_flags import say_reading
from mspllar.errors import InputError
from mspllar.exports.report import to_report
from mspllar.exports.spreadsheets import all_tables, to_workbook
from mspllar.sections.blocks import Text, each_of
from mspllar.sections.contents import FORECAST, NOT_WEIGHED, VERDICT, planned, sections
from mspllar.studies.rolling import usual_width

_FORMATS = {
    ".html": to_report,
    ".htm": to_report,
    ".xlsx": lambda analysis, studies: to_workbook(all_tables(analysis, studies)),
}


def _parser() -> argparse.ArgumentParser:
    parser = plan_flags.planning_parser("report", "Write the report or the workbook of counts or a saved analysis.")
    hint = "ending in .html or .xlsx; repeat for both (default: mspllar-report.html)"
    parser.add_argument("-o", "--output", action="append", type=Path, metavar="FILE", help=hint)
    parser.add_argument("--no-verdict", action="store_true", help="skip weighing the evidence for contagion")
    checks = parser.add_argument_group("validation", "By default as saved.")
    checks.add_argument("--backtest", nargs="?", const="", metavar="START", help="by default over the last 40%%")
    checks.add_argument("--backtest-horizon", type=int, metavar="N", help="periods in each total that is scored")
    checks.add_argument("--actual-covariates", action="store_true", help="the backtest foresees the covariates")
    checks.add_argument("--rolling", nargs="?", type=int, const=0, metavar="WIDTH", help="contagion in rolling windows")
    loss_flags.add_series_flags(parser)
    return parser


def _with_validation(analysis: Analysis, arguments: argparse.Namespace) -> Analysis:
    plan = analysis.plan
    given = {
        "start": arguments.backtest or None,
        "horizon": arguments.backtest_horizon,
        "covariates": "actual" if arguments.actual_covariates else None,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    if changes or arguments.backtest is not None:
        plan = replace(plan, backtest=replace(plan.backtest or usual_backtest(analysis), **changes))
    if arguments.rolling is not None:
        plan = replace(plan, rolling_width=arguments.rolling or usual_width(analysis.result.data.index))
    return replace(analysis, plan=plan)


def run(words: list[str]) -> None:
    arguments = _parser().parse_args(words)
    arguments.output = arguments.output or [Path("mspllar-report.html")]
    if unknown := [path for path in arguments.output if path.suffix.lower() not in _FORMATS]:
        raise InputError(f"The output must end in .html or .xlsx, unlike {str(unknown[0])!r}.")
    analysis = _with_validation(plan_flags.planned(arguments), arguments)
    if analysis.plan.by_series and analysis.series.breakdown and not arguments.no_verdict:
        by_series(analysis).weigh()  # however long it takes
    analysis = replace(analysis, weighs="never" if arguments.no_verdict else "always")
    # Unlike the dashboard, it refuses a study that cannot be made.
    studies = {title: list(make()) for title, make in planned(analysis).items()}
    if arguments.no_verdict:
        studies[VERDICT] = [NOT_WEIGHED]
    studies |= sections(analysis, studies)
    for path in arguments.output:
        outputs.write(path, _FORMATS[path.suffix.lower()](analysis, studies))
    outputs.save(analysis, arguments)
    print(*(next(each_of(Text, studies[title])).words for title in (VERDICT, FORECAST)), sep="\n")

    say_reading(arguments)
