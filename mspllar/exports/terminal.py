"""A section as plain text."""

from collections.abc import Iterator

from mspllar.sections.blocks import Blocks, Caution, Folded, Group, Note, Table, Text
from mspllar.sections.tables import as_text


def _paragraphs(blocks: Blocks, in_full: bool) -> Iterator[str]:
    for block in blocks:
        match block:
            case Note() | Folded() if not in_full:
                pass
            case Text(words=words) if words:
                yield f"Warning: {words}" if isinstance(block, Caution) else words
            case Table(frame=frame) if len(frame):
                yield f"{block.caption}\n{as_text(frame).to_string(index=False)}"
            case Group():
                yield from _paragraphs(block.blocks, in_full)


def to_text(blocks: Blocks, in_full: bool = True) -> str:
    """Unless it is `in_full`, the small print and the folded detail are left out."""
    return "\n\n".join(_paragraphs(blocks, in_full))
