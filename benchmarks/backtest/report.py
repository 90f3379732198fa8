"""The back-tests' outcomes as Markdown tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from statistics import fmean, median

from benchmarks.backtest.data import LARGE, OTHERS
from benchmarks.backtest.single_reservoir import ROTATIONS, Trial
from benchmarks.backtest.study import COMPARED, METHODS, VARIANTS, Outcome

Outcomes = Mapping[str, Mapping[str, Outcome]]
"""A cascade's outcome by area, then by method."""
Trials = Mapping[str, list[Trial]]
"""A single reservoir's trials by area."""

GROUPS = {"large areas": LARGE, "others": OTHERS}


def baseline(by_method: Mapping[str, Outcome]) -> float:
    return min(by_method["equal"].cost, by_method["target"].cost)


def extra_cost(by_method: Mapping[str, Outcome], method: str) -> float:
    """Per cent above the cheaper of `equal` and `target`."""
    return 100 * (by_method[method].cost / baseline(by_method) - 1)


def cost_table(outcomes: Outcomes) -> Iterator[str]:
    """A row for each area, and the mean of each group that was run in full."""
    yield from table_head(["Area", "MEUR", *COMPARED])
    for area, found in outcomes.items():
        yield table_row([area, f"{baseline(found):.1f}", *_mean_extra_costs([found])])
    for group, areas in GROUPS.items():
        if all(area in outcomes for area in areas):
            means = _mean_extra_costs([outcomes[area] for area in areas])
            yield table_row([f"**Mean, {group}**", "", *means])


def total_table(outcomes: Outcomes) -> Iterator[str]:
    """Each method's sums over the large areas that were run, and its mean price jump."""
    yield from table_head(["Method", "MEUR", "Spill, GWh", "Rationing, GWh", "Jump, EUR/MWh"])
    large = [found for area, found in outcomes.items() if area in LARGE]
    for method in METHODS if large else ():
        by_area = [found[method] for found in large]
        cost, spill, rationing, jump = map(sum, zip(*by_area, strict=True))
        sums = f"{cost:.1f}", f"{spill:.0f}", f"{rationing:.0f}"
        yield table_row([method, *sums, f"{jump / len(large):.1f}"])


def scenario_table(by_scenario: Mapping[str, Outcomes]) -> Iterator[str]:
    """Each scenario's means over the large areas, and `balanced` where it does worst."""
    yield from table_head(["Assumption", *COMPARED, "balanced at worst"])
    for scenario, outcomes in by_scenario.items():
        if large := [found for area, found in outcomes.items() if area in LARGE]:
            worst = max(extra_cost(found, "balanced") for found in large)
            yield table_row([scenario, *_mean_extra_costs(large), f"{worst:+.1f}"])


def cost_change(by_method: Mapping[str, Outcome], variant: str) -> float:
    """Per cent above the cost of the method that it varies."""
    return 100 * (by_method[variant].cost / by_method[VARIANTS[variant].method].cost - 1)


def variant_table(wet: Outcomes, dry: Outcomes) -> Iterator[str]:
    """Each variant's median, mean and worst change over the areas."""
    yield from table_head(
        ["Change", "Wet: median", "mean", "worst", "Dry: median", "mean", "worst"]
    )
    for variant in VARIANTS:
        cells = [variant]
        for outcomes in (wet, dry):
            changes = [cost_change(found, variant) for found in outcomes.values()]
            cells += [
                f"{figure:+.1f}" for figure in (median(changes), fmean(changes), max(changes))
            ]
        yield table_row(cells)


def variant_area_table(outcomes: Outcomes) -> Iterator[str]:
    """Each variant's change in each area."""
    yield from table_head(["Area", *VARIANTS])
    for area, found in outcomes.items():
        yield table_row([area, *(f"{cost_change(found, variant):+.2f}" for variant in VARIANTS)])


def _mean_extra_costs(areas: list[Mapping[str, Outcome]]) -> list[str]:
    return [
        f"{fmean(extra_cost(found, method) for found in areas):+.1f}" if method in areas[0] else ""
        for method in COMPARED
    ]


def saving_table(trials: Trials) -> Iterator[str]:
    """The mean saving of each area in each split, and the extremes among the single trials."""
    yield from table_head(["Area", *(f"Rotated by {years}" for years in ROTATIONS), "Mean"])
    every = [trial for own in trials.values() for trial in own]
    rows: list[tuple[str, list[Trial], Callable[[list[float]], float]]]
    rows = [(area, own, fmean) for area, own in trials.items()]
    rows += [("**Mean**", every, fmean), ("Worst trial", every, min), ("Best trial", every, max)]
    for name, own, summary in rows:
        splits = [[trial for trial in own if trial.rotation == years] for years in ROTATIONS]
        savings = (summary([trial.saving for trial in split]) for split in [*splits, own])
        yield table_row([name, *(f"{saving:.1f}" for saving in savings)])


def revenue_table(trials: Trials) -> Iterator[str]:
    """The mean share of foresight's revenue in each area."""
    yield from table_head(["Area", "Constant", "One level", "Default fit"])
    every = [trial for own in trials.values() for trial in own]
    for name, own in {**trials, "**Mean**": every}.items():
        shares = [
            fmean(100 * getattr(trial, rule) / trial.foresight for trial in own)
            for rule in ("constant", "one_level", "fitted")
        ]
        yield table_row([name, *(f"{share:.1f}" for share in shares)])


def layer_table(by_market: Mapping[str, Trials]) -> Iterator[str]:
    """What the default fit loses when an LP uses its layers in place of its own grid."""
    yield from table_head(["Market", "Trials", "Mean", "Worst"])
    for market, trials in by_market.items():
        losses = [trial.loss_from_layers for own in trials.values() for trial in own]
        yield table_row([market, str(len(losses)), f"{fmean(losses):.2f}", f"{max(losses):.2f}"])


def table_head(cells: list[str]) -> list[str]:
    return [table_row(cells), "|---" + "|--:" * (len(cells) - 1) + "|"]


def table_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
