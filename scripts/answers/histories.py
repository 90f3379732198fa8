"""Cases of reading histories, by week and by date."""

from collections.abc import Iterator

from scripts.answers.variations import call, product, vary

# Summer time ended in September until 1995.
CHANGES = (
    "'2026-03-23', '2026-04-06' | '2026-10-19', '2026-11-02' | '1995-03-20', '1995-04-03'"
    " | '1995-09-18', '1995-10-02' | '1995-10-23', '1995-11-06' | '1996-10-21', '1996-11-04'"
)
# Only 2020 has a week 53.
NEW_YEARS = (
    "'2020-12-10', '2021-01-20' | '2020-12-01', '2021-01-04' | '2020-12-01', '2020-12-31'"
    " | '2024-12-09', '2025-01-14' | '2019-01-01', '2021-12-31 23:00'"
)
FIGURES = [
    ("prices", "price (EUR/MWh)"),
    ("stored", "stored (GWh) | filling (%)"),
    ("inflow", "inflow (GWh) | price (EUR/MWh)"),
]


def cases() -> Iterator[str]:
    yield from clocks()
    yield from joined()
    yield from years()
    yield from options()


def clocks() -> Iterator[str]:
    yield from product(
        "ev.read_history(dated({}, 'h', {}, 'inflow (MW)', {}), timezone={})",
        CHANGES,
        "'UTC' | 'Europe/Oslo' | 'Europe/Helsinki' | 'Europe/London' | 'America/New_York'",
        "'' | '%Y-%m-%d %H:%M' | '%Y-%m-%dT%H:%M%z' | '%d.%m.%Y %H:%M (%Z)'",
        "None | 'Europe/Oslo' | 'Europe/London' | 'UTC'",
    )
    yield from product(
        "ev.read_history(prices=dated({}, {}, 'price (EUR/MWh)', '%Y-%m-%d %H:%M')"
        ".rename(columns=dict(date='{}')){}, timezone={})",
        CHANGES,
        "'h', 'Europe/Oslo' | '15min', 'Europe/Helsinki'",
        "date | MTU (CET/CEST) | MTU (EET/EEST) | time (UTC)",
        " | [::-1]",
        "None | 'Europe/Oslo' | 'UTC'",
    )
    yield from product(
        "ev.read_history(dated('2026-01-05', '2026-{}', '{}', None, 'inflow (MW)', '{}'))",
        "01-12 | 02-16",
        "6h | D",
        "%d.%m.%Y %H:%M | %m/%d/%Y %I:%M %p | %d/%m/%Y | %d %b %Y | %Y%m%d | %G-W%V | %V - %y",
    )
    yield from product(
        "ev.read_history(prices=[x.assign({}).drop(columns={}) for x in "
        "[dated({}, 'h', 'Europe/Oslo', 'price (EUR/MWh)')]])",
        "year=x.date.dt.year, month=x.date.dt.month, day=x.date.dt.day, hour=x.date.dt.hour"
        " | hour=x.date.dt.hour + 1, date=x.date.dt.strftime('%Y-%m-%d')",
        "[] | 'date'",
        CHANGES,
    )


def joined() -> Iterator[str]:
    """Days that begin at local midnight, and files whose clocks or steps differ."""
    yield from product(
        "ev.read_history(dated({}, 'D', 'Europe/Oslo', 'inflow (GWh)')"
        ".assign(date=lambda x: x.date.dt.tz_convert({})), timezone={})",
        CHANGES,
        "'UTC' | None",
        "None | 'Europe/Oslo'",
    )
    yield from product(
        "ev.read_history(prices=[dated('2026-03-16', '2026-03-25 23:00', 'h', {}, 'price'), "
        "dated('2026-03-26', '2026-04-06', '{}', 'Europe/Oslo', 'price')], timezone={})",
        "None | 'UTC' | 'Europe/Oslo'",
        "h | 15min",
        "None | 'Europe/Oslo'",
    )
    yield from product(
        "ev.read_history('late-inflow.csv', area='Fjell', {}=weekly({}, 'Fjell (GWh)'), years={})",
        "demand | unregulated",
        "'2018-12-31', '2021-01-01' | '2022-01-03', '2026-02-01'",
        "None | [2024]",
    )


def years() -> Iterator[str]:
    yield from product(
        "ev.read_history(dated({}, '{}', {}, '{}'), timezone={})",
        NEW_YEARS,
        "3h | D | W-MON",
        "None | 'UTC' | 'Europe/Oslo'",
        "inflow (MW) | inflow (GWh)",
        "None | 'Europe/Oslo'",
    )
    for role, heading in FIGURES:
        read = f"ev.read_history({role}="
        yield from product(
            read + "dated('2018-12-01', '2022-02-01', '{}', None, '{}'))",
            "D | W-SUN | W-WED | MS",
            heading,
        )
        yield from product(
            read + "weekly({}, '{}'){})",
            NEW_YEARS,
            heading,
            " | .query('week != 53') | .query('week != 52') | .assign(year=lambda x: x.year + 1)",
        )
    yield from product(
        "ev.read_history(weekly('2018-12-31', '2022-03-01', 'x'){}, inflow_unit='GWh')",
        ".pivot(index='year', columns='week', values='x') | .set_index(['year', 'week']).x"
        " | .pivot(index='week', columns='year', values='x')",
    )
    yield from product(
        "ev.read_history(stored=weekly('2018-12-31', '2022-03-01', '{}').assign(**{}), "
        "production=weekly('2018-12-31', '2022-03-01', 'production (GWh)'))",
        "stored (GWh) | filling (%)",
        "{} | {'storage (GWh)': 90} | {'storage (GWh)': np.linspace(50, 90, 166)}",
    )


def options() -> Iterator[str]:
    record = "'late-record.csv'"
    bases = [
        {"inflow": "'late-inflow.csv'", "prices": "'late-prices.csv'", "area": "'Fjell'"},
        {"stored": record, "production": record},
    ]
    good = {
        "inflow": "'short-inflow.csv' | 's*-inflow.csv' | ['late-inflow.csv', 'stale-inflow.csv']",
        "prices": "- | 'short-prices.csv' | 'stale-prices.csv' | 'hourly.csv' | 'study/prices.csv'",
        "stored": f"{record} | 'short-record.csv'",
        "unregulated": "'study/demand.csv'",
        "area": "'fjell' | {'inflow': 'Fjord'}",
        "years": "[2024] | range(2023, 2026)",
        "unit": "'EUR/MWh'",
        "fill_gaps": "3",
        "where": "{'area': 'Fjell'}",
    }
    bad = {
        "area": "- | 'Other'",
        "years": "[1990] | [2026] | 'all'",
        "unit": "'NOK/MWh' | 'GWh'",
        "inflow_unit": "'MW' | 'm3'",
        "fill_gaps": "-1",
        "timezone": "'Nowhere'",
        "rename": "{'week': 'year'} | {'none': 'week'}",
        "decimal": "','",
        "encoding": "'none'",
    }
    for arguments in vary(bases, good, bad, mixes=100, repeats=2):
        yield call("ev.read_history", arguments)
