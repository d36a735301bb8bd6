"""A section is a generator of these blocks. The page, the report, the workbook and the terminal each render it.

All text is plain, and a renderer escapes it.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, ParamSpec, TypeVar

import pandas as pd
from plotly.graph_objects import Figure

from mspllar.memo import lazy
from mspllar.text import capitalised

Arguments = ParamSpec("Arguments")


class Text:
    """A paragraph. Empty sentences are left out, and so is a paragraph that has no other."""

    def __init__(self, *sentences: str) -> None:
        self.words = " ".join(filter(None, sentences))


class Lead(Text):
    """The finding that a section opens with."""


class Finding(Text):
    """A further one, which the report's summary repeats."""


class Note(Text):
    """Small print, such as the method."""


class Info(Text):
    """Something to know before reading on."""


class Caution(Text):
    """A reason to distrust what follows."""


class Heading(NamedTuple):
    title: str
    help: str | None = None


class Table(NamedTuple):
    """Its title names its file and its sheet."""

    title: str
    frame: pd.DataFrame
    unit: str = ""  # of its figures, for files
    in_full: pd.DataFrame | None = None  # what a file holds, if that is more
    credit: str | None = None  # the source of the counts, if they are not the analysis's

    @property
    def caption(self) -> str:
        if self.unit.lower().startswith(self.title.lower()):
            return capitalised(self.unit)
        return f"{self.title}, in {self.unit}" if self.unit else self.title

    @property
    def for_files(self) -> pd.DataFrame:
        frame = self.frame if self.in_full is None else self.in_full
        return frame.assign(Unit=self.unit) if self.unit else frame


class Download(NamedTuple):
    """A table that is too long to show: a button on the page, and a sheet of the workbook."""

    title: str
    make: Callable[[], pd.DataFrame]


class Chart:
    """It is drawn only by a renderer that shows charts."""

    def __init__(
        self, title: str, draw: Callable[Arguments, Figure], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> None:
        self.title = title
        self._draw = partial(draw, *args, **kwargs)

    @lazy
    def figure(self) -> Figure:
        return self._draw()


class Link(NamedTuple):
    """To another page of the dashboard."""

    page: str
    label: str


class Group:
    def __init__(self, title: str, *blocks: "Block") -> None:
        self.title = title
        self.blocks = blocks


class Folded(Group):
    """Detail, which the reader opens."""


class Cell(Group):
    """On the page, two in a row stand side by side under their titles."""


class Slot(Group):
    """A place for the page's controls, or for what it finds out later. The other renderers show the blocks."""


Block = Text | Heading | Table | Download | Chart | Link | Group
Blocks = Iterable[Block]
Kind = TypeVar("Kind", bound=Block)


def each_of(kind: type[Kind], blocks: Blocks) -> Iterator[Kind]:
    """Those within groups too."""
    for block in blocks:
        if isinstance(block, kind):
            yield block
        elif isinstance(block, Group):
            yield from each_of(kind, block.blocks)


def sentences_of(blocks: Blocks) -> list[str]:
    return [each.words for each in each_of(Text, blocks) if each.words]
