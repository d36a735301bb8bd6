"""A short Python script that reproduces a fit. Users' text enters it only through `repr`."""

import pandas as pd

from mspllar.analysis.inputs import Inputs
from mspllar.analysis.url import fits_in_url
from mspllar.models.switching import Specification
from mspllar.sections.counts import sample_table
from mspllar.sources.calendar_terms import weekdays_for
from mspllar.sources.periods import BUSINESS_DAILY, frequency_of

DATA_FILE = "mspllar-data.csv"


def needs_data_file(inputs: Inputs) -> bool:
    return not fits_in_url(inputs.settings)


def _from_sources(inputs: Inputs) -> tuple[list[str], list[str]]:
    settings = inputs.settings
    imports = ["from mspllar.sources.counts import load_counts"]
    first, last = settings.window
    lines = [
        f"# Counts: {' '.join(inputs.series.credit.split())}",
        f"series = load_counts({settings.data!r})",
        f"counts = series.values.loc[{first!r}:{last!r}]",
    ]
    for ends in (each.split("~") for each in settings.exceptional):
        lines.append(f"counts.loc[{ends[0]!r}:{ends[-1]!r}] = None  # exceptional")
    if settings.covariates:
        imports += [
            "from mspllar.sources.alignment import align, prepare",
            "from mspllar.sources.catalogue import load_covariates",
        ]
        lines += [
            f"loaded, problems = load_covariates({list(settings.keys)!r})",
            "if problems:",
            "    raise SystemExit(problems)",
            "columns = {",
        ]
        lines += [
            f"    {name!r}: prepare(loaded[{each.key!r}], counts.index, {each.transform!r}, lag={each.lag}),"
            for name, each in settings.columns.items()
        ]
        lines += ["}", "sample = align(counts, columns)", "counts, exog = sample.counts, sample.exog"]
    if settings.harmonics or inputs.has_trend or settings.weekdays:
        imports.append("from mspllar.sources.calendar_terms import calendar_terms")
        options = f"{settings.harmonics}, {inputs.has_trend}, nonnegative={settings.specification.link == 'identity'}"
        options += f", weekdays={weekdays_for(inputs.series.counts.index)}" if settings.weekdays else ""
        terms = f"calendar_terms(counts.index, {options}, origin=pd.Period({first!r}, counts.index.freq))"
        lines.append(f"exog = {terms}{'.join(exog)' if settings.covariates else ''}")
    return imports, lines


def _from_data_file(inputs: Inputs) -> list[str]:
    sample = inputs.sample
    index = inputs.sample.counts.index
    lines = [f"data = pd.read_csv({DATA_FILE!r})"]
    if isinstance(index, pd.PeriodIndex):
        first = str(index[0].asfreq("D", "start"))
        periods = f"pd.period_range({first!r}, periods=len(data), freq={index.freqstr!r})"
        if frequency_of(index) is BUSINESS_DAILY:
            periods = f"pd.bdate_range({first!r}, periods=len(data))"
        lines.append(f"data.index = {periods}")
    lines.append(f"counts = data.iloc[:, 1].rename({inputs.series.noun!r})")
    if columns := list(sample.exog):
        lines.append(f"exog = data.iloc[:, 2:{2 + len(columns)}].set_axis({columns!r}, axis=1)")
    if sample.exposure is not None:
        lines.append(f"exposure = data.iloc[:, {2 + len(columns)}]")
    return lines


def data_table(inputs: Inputs) -> pd.DataFrame:
    """The sample, then any parts of the counts, and then their exposures."""
    tables = [sample_table(inputs)]
    if inputs.panel:
        parts = inputs.parts
        tables += [parts.counts] if parts.exposure is None else [parts.counts, parts.exposure[parts.counts.columns]]
    return pd.concat(tables, axis=1).rename_axis(tables[0].index.name)


def _parts(inputs: Inputs) -> list[str]:
    """Lines that make `parts`, against which a verdict for contagion is checked."""
    parts = inputs.parts
    periods = len(inputs.parts.counts)
    names = list(parts.counts)
    sizes = ""
    if needs_data_file(inputs):
        first = 1 + sample_table(inputs).shape[1]
        lines = [f"by_part = data.iloc[-{periods}:, {first}:{first + len(names)}].set_axis({names!r}, axis=1)"]
        if parts.exposure is not None:
            lines.append(f"at_risk = data.iloc[-{periods}:, {first + len(names)}:].set_axis({names!r}, axis=1)")
            sizes = ", exposure=at_risk"
    else:
        lines = ["by_part = series.breakdown.counts.loc[counts.dropna().index].reindex(counts.index)"]
    exog = f", exog.iloc[-{periods}:]" if len(parts.exog.columns) else ""
    return [*lines, f"parts = PanelModel(by_part{exog}{sizes})"]


def to_script(inputs: Inputs, by_series: bool = False) -> str:
    """If `needs_data_file`, the script reads `data_table`, saved as CSV under the name DATA_FILE."""
    imports, lines = ([], _from_data_file(inputs)) if needs_data_file(inputs) else _from_sources(inputs)
    usual = vars(Specification())
    settings = inputs.settings
    exog = f"exog[{inputs.exog_names!r}]" if settings.drivers else "exog"
    arguments = ["counts", exog] if inputs.exog_names else ["counts"]
    arguments += [
        f"{name}={dict(value) if name == 'fixed' else value!r}"
        for name, value in vars(inputs.specification).items()
        if value != usual[name] or name == "k_regimes"
    ]
    if settings.drivers:
        arguments.append(f"exog_tvtp=exog[{settings.drivers!r}]")
    if settings.exposure:
        arguments.append("exposure=exposure")
    errors = "" if settings.cov_type == "hessian" else f", cov_type={settings.cov_type!r}"
    options = errors if settings.estimator == "ml" else f", estimator={settings.estimator!r}"
    fit = [
        f"model = MSPLLAR({', '.join(arguments)})",
        f"result = model.fit(seed={settings.seed}{options})",
        "print(result.summary())",
        *(_parts(inputs) if inputs.panel else []),
        f"evidence = studies.weigh_evidence(model, seed={settings.seed}{', parts=parts' if inputs.panel else ''})",
        "print(evidence.summary())",
        *(["print(evidence.shares())"] if settings.average else []),
    ]
    if by_series and inputs.panel:
        fit += [
            f"of_parts = studies.weigh_evidence(parts, seed={settings.seed})",
            "print(of_parts.summary())",
            "print(of_parts.forecast())",
        ]
    pandas = ["import pandas as pd", ""] if any("pd." in line for line in lines) else []
    names = "MSPLLAR, PanelModel, studies" if inputs.panel else "MSPLLAR, studies"
    return "\n".join([*pandas, f"from mspllar import {names}", *sorted(imports), "", *lines, "", *fit, ""])
