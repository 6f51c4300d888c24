"""Results as a script or a notebook shows them. Users' text stays text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

from calbench.results import budget_text, notation

if TYPE_CHECKING:
    import pandas as pd

    from calbench.results.model import Result, RunResult

T = TypeVar("T")
_FIGURES = ("value", "unit", "u", "dof", "k", "U", "probability")


class Listing(list[T]):
    """A list of runs, assets or the like, which is also a table."""

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        rows: list[Any] = list(self)
        return pd.DataFrame([r.to_json() if hasattr(r, "to_json") else r for r in rows])

    def __repr__(self) -> str:
        return self.to_frame().iloc[:, :6].to_string(max_rows=60, max_colwidth=40) if self else "[]"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False, max_rows=60)


def results_frame(results: Sequence[Result]) -> pd.DataFrame:
    import pandas as pd

    rows = [
        {"name": r.name, **r.whole_point, **{key: getattr(r, key) for key in _FIGURES}}
        for r in results
    ]
    return pd.DataFrame(rows)


def run_text(run: RunResult) -> str:
    lines = [run.heading, *map(repr, run.results), *(f"Warning: {n}" for n in run.warnings)]
    return "\n".join(filter(None, [*lines, *run.remarks]))


def run_html(run: RunResult) -> str:
    rows = (
        [r.label, r.interval, notation.amount(r.u, r.unit), f"{r.k:.2f}", notation.freedom(r.dof)]
        for r in run.results
    )
    parts = [f"<p><strong>{escape(run.heading)}</strong></p>"]
    if run.results:
        parts.append(_table(("Quantity", "Value ± U", "u", "k", "dof"), rows))
    said = (*run.notes, *(f"Warning: {notice}" for notice in run.warnings), *run.remarks)
    return "".join([*parts, *(f"<p>{escape(text)}</p>" for text in said)])


def result_html(result: Result) -> str:
    lines = (budget_text.cells(line, result) for line in result.budget)
    return f"<p><strong>{escape(repr(result))}</strong></p>{_table(budget_text.HEADINGS, lines)}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f"<table><thead>{row(headings, 'th')}</thead><tbody>{body}</tbody></table>"
