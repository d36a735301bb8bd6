"""A part of the report, which is also some sheets of the workbook. Pages take its parts by name."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import pandas as pd
import plotly.graph_objects as go


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    lead: str = ""
    _: KW_ONLY
    details: Sequence[str] = ()
    cautions: Sequence[str] = ()
    method: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    charts: Mapping[str, go.Figure] = field(default_factory=dict)

    @property
    def sentences(self) -> list[str]:
        return [*filter(None, [self.lead, *self.details, *self.cautions, self.method])]
