"""The outcomes in one market as Markdown tables."""

from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean

from benchmarks.backtest.data import LARGE, OTHERS
from benchmarks.backtest.study import Outcome

Outcomes = Mapping[str, Mapping[str, Outcome]]
"""By area, then by method."""

GROUPS = {"large areas": LARGE, "others": OTHERS}


def baseline(by_method: Mapping[str, Outcome]) -> float:
    return min(by_method["equal"].cost, by_method["target"].cost)


def extra_cost(by_method: Mapping[str, Outcome], method: str) -> float:
    """Per cent above the cheaper of `equal` and `target`."""
    return 100 * (by_method[method].cost / baseline(by_method) - 1)


def cost_table(outcomes: Outcomes) -> Iterator[str]:
    """A row for each area, and the mean of each group that was run in full."""
    methods = list(next(iter(outcomes.values())))
    yield from table_head(["Area", "MEUR a year", *methods])
    for area, found in outcomes.items():
        extras = (f"{extra_cost(found, method):+.1f}" for method in methods)
        yield table_row([area, f"{baseline(found):.2f}", *extras])
    for group, areas in GROUPS.items():
        if all(area in outcomes for area in areas):
            means = (fmean(extra_cost(outcomes[a], method) for a in areas) for method in methods)
            yield table_row([f"**Mean, {group}**", "", *(f"{mean:+.1f}" for mean in means)])


def detail_table(outcomes: Outcomes) -> Iterator[str]:
    """Every figure; then sums, and the mean price jump, if all large areas were run."""
    yield from table_head(
        ["Area", "Method", "MEUR", "Spill, GWh", "Rationing, GWh", "Jump, EUR/MWh"]
    )
    rows = dict(outcomes)
    if all(area in outcomes for area in LARGE):
        large = [outcomes[area] for area in LARGE]
        rows["Large areas"] = {name: _total([found[name] for found in large]) for name in large[0]}
    for area, found in rows.items():
        for method, (cost, spill, rationing, jump) in found.items():
            yield table_row(
                [area, method, f"{cost:.2f}", f"{spill:.0f}", f"{rationing:.1f}", f"{jump:.1f}"]
            )


def _total(outcomes: list[Outcome]) -> Outcome:
    cost, spill, rationing, jump = map(sum, zip(*outcomes, strict=True))
    return Outcome(cost, spill, rationing, jump / len(outcomes))


def table_head(cells: list[str]) -> list[str]:
    return [table_row(cells), "|---" + "|--:" * (len(cells) - 1) + "|"]


def table_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
