"""Scenario runs spread over dask.distributed, here a local cluster on loopback.

A country's layers fit on one machine; it is the scenarios that spread out. Inputs go to the workers
once, and results come back as ordinary objects.
"""

import numpy as np
from distributed import Client, LocalCluster

import endvalue as ev

Study = tuple[ev.Reservoirs, dict[str, ev.WaterValues]]


def run_scenario(study: Study, snow_gwh: float) -> ev.WeeklyEndValues:
    """Your own weekly LPs would go here. One thread, as the workers already fill the cores."""
    level = ev.snow_level(snow_gwh, curve=[800, 1500, 2400])
    return ev.disaggregate_weeks(*study, range(1, 53), snow_level=level, threads=1)


def main() -> None:
    study, scenarios = ev.demo.study(), [800, 1100, 1400, 1700, 2000, 2400]
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        (remote,) = client.scatter([study], broadcast=True)
        results = client.gather([client.submit(run_scenario, remote, gwh) for gwh in scenarios])

    for gwh, result in zip(scenarios, results, strict=True):
        local = run_scenario(study, gwh)
        np.testing.assert_array_equal(result.sizes, local.sizes)
        np.testing.assert_array_equal(result.values, local.values)
        end = result.at_week(15)
        worth = end.value_at(end.max_volume / 2).sum()
        print(f"{gwh:5} GWh of snow: half-full reservoirs are worth {worth / 1e6:.1f} MEUR")
    print(f"{len(results)} scenarios from 2 workers equal the local results")


if __name__ == "__main__":
    main()
