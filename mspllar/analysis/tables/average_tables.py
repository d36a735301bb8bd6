"""The weighed explanations and their average, as tables with words for headings."""

import numpy as np
import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.sentences import average_sentences
from mspllar.analysis.tables.fit_tables import PERCENT_ENDS, at_once_and_later, by_period, headed
from mspllar.analysis.words.labels import SOURCES, Labels, span_text
from mspllar.models.explanations.catalogue import OF_ONE_SERIES
from mspllar.studies.verdict import Evidence


def shares(analysis: Analysis, evidence: Evidence) -> pd.DataFrame:
    ends = average_sentences.busiest(analysis, evidence)
    table = pd.concat({"Whole sample": evidence.shares(), span_text(*ends): evidence.shares(*ends)})
    table = table[table.index.isin(average_sentences.possible_sources(analysis, evidence), level=1)]
    headings = {"estimate": "Share", "lower": "Share, lower 95%", "upper": "Share, upper 95%"}
    return headed(table, headings).rename(index=SOURCES, level=1).rename_axis(["When", "Source"])


def attribution(evidence: Evidence, labels: Labels) -> pd.DataFrame:
    return by_period(headed(evidence.attribution(), SOURCES), labels)


def percent_effects(analysis: Analysis, evidence: Evidence, steps: int) -> pd.DataFrame:
    tables = [
        headed(average_sentences.effects(analysis, evidence, after), PERCENT_ENDS).add_prefix(f"{when}, ")
        for when, after in at_once_and_later(analysis.labels, steps).items()
    ]
    return pd.concat(tables, axis=1).rename_axis("Covariate")


def explanations(evidence: Evidence, labels: Labels) -> pd.DataFrame:
    headings = {"probability": "Probability", "prior": "Probability before the data", "log_evidence": "Log evidence"}
    table = headed(evidence.table, headings | {"std_error": "Its std. error"})
    table["What it says"] = [OF_ONE_SERIES[name].story.format(noun=labels.noun) for name in table.index]
    return table.rename(index=lambda name: OF_ONE_SERIES[name].title).rename_axis("Explanation")


def sensitivity(evidence: Evidence) -> pd.DataFrame:
    headings = {"contagion": "Probability of contagion", "some_regimes_only": "Probability, one regime only"}
    return headed(evidence.sensitivity, headings).rename(index=str.capitalize).rename_axis("Priors")


def hidden_risk(path: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    headings = {"risk": "Hidden risk, as a multiple", "lower": "Lower 95%", "upper": "Upper 95%"}
    return by_period(headed(np.exp(path), headings), labels)
