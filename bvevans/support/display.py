"""Small pieces of HTML, for showing results in a notebook."""

from collections.abc import Sequence
from html import escape

from bvevans.errors import show

_MOST_ROWS = 30


def paragraph(lead: str, text: str = "") -> str:
    return f"<p><strong>{escape(lead)}</strong> {escape(text)}</p>"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Nothing, if there are no rows."""

    def line(cells: Sequence[object], tag: str) -> str:
        texts = (
            show(c) if isinstance(c, float | complex) else "" if c is None else str(c)
            for c in cells
        )
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    lines = [line(header, "th"), *(line(row, "td") for row in rows[:_MOST_ROWS])]
    more = f"<p>and {len(rows) - _MOST_ROWS} more</p>" * (len(rows) > _MOST_ROWS)
    return f"<table>{''.join(lines)}</table>{more}" * bool(rows)
