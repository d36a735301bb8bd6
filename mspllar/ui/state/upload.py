"""An uploaded file, with the way it is to be read."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field

from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.sources.files import Preview, ReadOptions, Table, preview, read_table
from mspllar.sources.files.all_series import columns_to_compare


@dataclass(eq=False)
class UploadedFile:
    name: str
    content: bytes = field(repr=False)
    options: ReadOptions = field(default_factory=ReadOptions)

    @lazy
    def preview(self) -> Preview | None:
        with suppress(InputError):
            return preview(self.content, self.options)
        return None


@dataclass(eq=False)
class Upload(UploadedFile):
    """Of counts or covariates."""

    is_reread: bool = False  # with other options than at first
    report: str = ""  # what became of it, once it is in use

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @lazy
    def table(self) -> Table | InputError:
        try:
            return read_table(self.content, self.options, name=self.name)
        except InputError as error:
            return error

    @lazy
    def columns_to_compare(self) -> tuple[str, ...]:
        return columns_to_compare(self.table) if isinstance(self.table, Table) else ()
