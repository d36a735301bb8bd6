"""A fit's summary, as text and as a table."""

from collections.abc import Iterable
from html import escape

from mspllar.inference.inference import Inference


class Summary(str):
    """What `Result.summary` returns: plain text, which a notebook shows as a table."""

    _html = ""

    def as_text(self) -> str:
        """The text, as a plain string."""
        return str(self)

    def as_html(self) -> str:
        """The same as a fragment of HTML."""
        return self._html

    _repr_html_ = as_html
    __repr__ = as_text


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def summary_of(inference: Inference, above: list[str], below: list[str]) -> Summary:
    columns = inference.summary_columns()
    width = max(map(len, inference.labels))
    headings = [*columns, "95% interval"]
    lines = [f"{'':{width}}  {'  '.join(f'{each:>11}' for each in columns)}  {headings[-1]:>24}"]
    rows = [f'<tr><th></th>{"".join(f"<th>{each}</th>" for each in columns)}<th colspan="2">{headings[-1]}</th></tr>']
    for name, value, *numbers in zip(inference.labels, *columns.values(), *inference.intervals(0.05), strict=True):
        reason = inference.missing_errors.get(name)
        lines.append(f"{name:{width}}  {value:11.4g}  {reason or '  '.join(f'{each:11.4g}' for each in numbers):>11}")
        cells = "".join(f"<td>{each:.4g}</td>" for each in numbers)
        rest = f'<td colspan="{len(numbers)}">{reason}</td>' if reason else cells
        rows.append(f"<tr><th>{escape(name)}</th><td>{value:.4g}</td>{rest}</tr>")
    summary = Summary("\n".join([*above, "", *lines, "", *below]).rstrip())
    heading = f"<p><strong>{escape(above[0])}</strong><br>{'<br>'.join(map(escape, above[1:]))}</p>"
    table = f'<table cellpadding="4"><thead>{rows[0]}</thead><tbody>{"".join(rows[1:])}</tbody></table>'
    summary._html = heading + table + _paragraphs(below)
    return summary
