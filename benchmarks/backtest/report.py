"""The outcomes in one market as Markdown tables."""

from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean

from benchmarks.backtest.data import FIRST_HALF, OTHERS, SECOND_HALF
from benchmarks.backtest.study import Outcome

Outcomes = Mapping[str, Mapping[str, Outcome]]
"""By area, then by method."""

GROUPS = {
    "first half": FIRST_HALF,
    "second half": SECOND_HALF,
    "both halves": FIRST_HALF + SECOND_HALF,
    "others": OTHERS,
}


def baseline(by_method: Mapping[str, Outcome]) -> float:
    return min(by_method["equal"].cost, by_method["target"].cost)


def extra_cost(by_method: Mapping[str, Outcome], method: str) -> float:
    """Per cent above the cheaper of `equal` and `target`."""
    return 100 * (by_method[method].cost / baseline(by_method) - 1)


def cost_table(outcomes: Outcomes) -> Iterator[str]:
    """A row for each area, and the mean of each group that was run in full."""
    methods = list(next(iter(outcomes.values())))
    yield from _head(["Area", "MEUR a year", *methods])
    for area, found in outcomes.items():
        extras = (f"{extra_cost(found, method):+.1f}" for method in methods)
        yield _row([area, f"{baseline(found):.2f}", *extras])
    for group, areas in GROUPS.items():
        if all(area in outcomes for area in areas):
            means = (fmean(extra_cost(outcomes[a], method) for a in areas) for method in methods)
            yield _row([f"**Mean, {group}**", "", *(f"{mean:+.1f}" for mean in means)])


def detail_table(outcomes: Outcomes) -> Iterator[str]:
    """Every figure; then sums, and the mean price jump, if both halves were run."""
    yield from _head(["Area", "Method", "MEUR", "Spill, GWh", "Rationing, GWh", "Jump, EUR/MWh"])
    rows = dict(outcomes)
    if all(area in outcomes for area in GROUPS["both halves"]):
        halves = [outcomes[area] for area in GROUPS["both halves"]]
        rows["Both halves"] = {
            name: _total([found[name] for found in halves]) for name in halves[0]
        }
    for area, found in rows.items():
        for method, (cost, spill, rationing, jump) in found.items():
            yield _row(
                [area, method, f"{cost:.2f}", f"{spill:.0f}", f"{rationing:.1f}", f"{jump:.1f}"]
            )


def _total(outcomes: list[Outcome]) -> Outcome:
    cost, spill, rationing, jump = map(sum, zip(*outcomes, strict=True))
    return Outcome(cost, spill, rationing, jump / len(outcomes))


def _head(cells: list[str]) -> list[str]:
    return [_row(cells), "|---" + "|--:" * (len(cells) - 1) + "|"]


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
