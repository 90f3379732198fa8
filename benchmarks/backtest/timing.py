"""The time of `balanced` over that of `target`: python -m benchmarks.backtest.timing"""

import sys
from collections.abc import Callable
from functools import partial
from timeit import timeit

import endvalue as ev
from benchmarks.backtest.data import DATA, detd_path

ROUNDS = 100


def ratio(call: Callable[..., object]) -> float:
    """The methods take turns, so that other load on the machine hits both."""
    methods = [partial(call, method=method) for method in ("balanced", "target")]
    times = [[timeit(method, number=1) for method in methods] for _ in range(ROUNDS)]
    balanced, target = map(min, zip(*times, strict=True))
    return float(balanced / target)


def main() -> None:
    if not DATA.is_dir():
        sys.exit(f"The timing needs real data that is not part of the project, in {DATA}.")
    values = ev.read_water_values(DATA / "vverd" / "TELEMARK.SAMK", unit="EUR/MWh")
    norway = ev.read_reservoirs(DATA / "nve" / "reservoirs.csv", limits=DATA / "nve" / "limits.csv")
    print("| Reservoirs | Week 5 | Week 30 | Weeks 19-40 | Weeks 1-156 |\n|--:|--:|--:|--:|--:|")
    for reservoirs in (ev.read_reservoirs(detd_path(DATA, "TELEMARK")), norway.as_one_area()):
        one = partial(ev.disaggregate, reservoirs, values, snow_level=1)
        batch = partial(ev.disaggregate_weeks, reservoirs, values, snow_level=1, threads=1)
        ratios = [ratio(partial(one, week)) for week in (5, 30)]
        ratios += [ratio(partial(batch, weeks)) for weeks in (range(19, 41), range(1, 157))]
        print(f"| {len(reservoirs.included)} |", *(f"{found:.1f} |" for found in ratios))


if __name__ == "__main__":
    main()
