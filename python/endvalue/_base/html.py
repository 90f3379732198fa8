"""Short tables for Jupyter."""

import html
from collections.abc import Mapping
from typing import Any

import numpy as np

_MOST_ROWS = 12


def html_table(caption: str, columns: Mapping[str, Any]) -> str:
    """The first rows of equally long columns, with all text escaped."""
    length = len(next(iter(columns.values())))
    rows = ["".join(f"<th>{html.escape(heading)}</th>" for heading in columns)]
    for row in range(min(length, _MOST_ROWS)):
        rows.append("".join(f"<td>{_cell(column[row])}</td>" for column in columns.values()))
    if length > _MOST_ROWS:
        rows.append(f'<td colspan="{len(columns)}">and {length - _MOST_ROWS:,} more rows</td>')
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    # The classes keep MathJax from reading dollar signs in names as mathematics.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{html.escape(caption)}</caption>{body}</table>"
    )


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return html.escape(str(value))
    if not np.isfinite(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"
