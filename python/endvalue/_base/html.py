"""Short tables for Jupyter, and text that markup can hold."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_MOST_ROWS = 12


def without_controls(text: str) -> str:
    """With a space for each character that XML forbids, or that no font draws."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def html_table(caption: str, columns: Mapping[str, Any]) -> str:
    """The first rows of equally long columns, with all text escaped."""
    # This is slow to import, and only notebooks need it.
    from html import escape

    length = len(next(iter(columns.values())))
    rows = ["".join(f"<th>{escape(heading)}</th>" for heading in columns)]
    for row in range(min(length, _MOST_ROWS)):
        cells = [escape(_cell(column[row])) for column in columns.values()]
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    if length > _MOST_ROWS:
        rows.append(f'<td colspan="{len(columns)}">and {length - _MOST_ROWS:,} more rows</td>')
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    # The classes keep MathJax from reading dollar signs in names as mathematics.
    return without_controls(
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{escape(caption)}</caption>{body}</table>"
    )


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if not np.isfinite(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"
