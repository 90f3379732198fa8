"""Cases of the readers, on good and on spoiled files."""

from collections.abc import Iterator

from scripts.answers.inputs import DATA
from scripts.answers.method import WEEK
from scripts.answers.variations import each, product

# A call, the file for its {}, and the number of spoiled copies to make.
READS = [
    ("ev.read_reservoirs({})", "study/reservoirs.csv", 200),
    ("ev.read_reservoirs('study/reservoirs.csv', limits={})", "study/limits.csv", 120),
    ("ev.read_reservoirs({})", "HILL.DETD", 100),
    ("ev.read_detd({})", "HILL.DETD", 20),
    ("ev.read_water_values({})", "long.csv", 120),
    ("ev.read_water_values({}, 'EUR/MWh')", "wide.csv", 100),
    ("ev.read_water_values({}, order='empty_to_full')", "bare.csv", 30),
    ("ev.read_water_values({}, 'EUR/MWh')", "study/Fjell.SAMK", 50),
    ("ev.read_history({}, 'late-prices.csv', area='Fjell')", "late-inflow.csv", 120),
    ("ev.read_history('late-inflow.csv', {}, area='Fjell', fill_gaps=2)", "late-prices.csv", 80),
    ("ev.read_history(stored={}, production='late-record.csv')", "late-record.csv", 80),
    ("ev.read_history('late-inflow.csv', demand={}, area='Fjord')", "study/demand.csv", 40),
    (
        "ev.read_history('late-inflow.csv', demand='study/demand.csv', supply={}, area='Fjord')",
        "study/supply.csv",
        40,
    ),
    ("ev.read_history({})", "daily.csv", 100),
    ("ev.read_history(prices={}, timezone='Europe/Oslo')", "hourly.csv", 80),
    ("ev.read_layers({})", "saved/batch.csv", 120),
    ("ev.read_layers({}, reservoirs=both, partial=True, custom=True)", "saved/end.csv", 60),
    ("ev.read_layers({})", "saved/batch.parquet", 120),
    ("ev.read_layers({})", "saved/end.xlsx", 40),
    ("ev.read_model({})", "study/models/Fjell.npz", 100),
    ("ev.read_model({})", "study/calibrated/Fjell.npz", 50),
]
FILES = (
    " | ".join(dict.fromkeys(path for _, path, _ in READS))
    + " | study | study/models | study/today.csv | study/study.toml | saved/scaled.npz | model.lp"
    " | saved/ahead.parquet | stored/layers.csv | stored/layers.parquet | stored/layers.xlsx"
    " | stored/fitted.csv | stored/fitted.xlsx | stored/model.pickle | nowhere.csv"
    " | stored/first/layers.csv | stored/first/layers.parquet"
)
FOLDERS = (
    "'good', 'good' | 'good', 'dry' | 'dry', 'dry' | 'good', 'empty' | 'cut', 'empty', 'dry'"
    " | 'good', 'alone' | 'old', 'good' | 'alone'"
)


def cases() -> Iterator[str]:
    for template, path, copies in READS:
        yield template.format(repr(path))
        for seed in range(copies):
            yield template.format(f"spoil({path!r}, {seed})")
    readers = "read_reservoirs | read_water_values | read_history | read_layers | read_model"
    yield from product("noted(ev.{}, '{}')", f"{readers} | readers.identify", FILES)
    yield from product(
        "ev.{}(pd.read_csv('{}'))",
        readers,
        "study/reservoirs.csv | long.csv | wide.csv | daily.csv | saved/batch.csv",
    )
    yield from product(
        "ev.{}(emps({}))", "read_reservoirs | read_water_values | readers.identify", FOLDERS
    )
    yield from product("ev.read_reservoirs(emps({}), areas=['{}'])", FOLDERS, "good0 | dry1")
    yield from product(
        "ev.read_layers('saved/{}').at_week({})",
        "year.csv | year.parquet | ahead.parquet | ahead.xlsx",
        WEEK,
    )
    yield from product(
        "pd.read_pickle('stored/{}.pickle')",
        "batch | comparison | detd | errors | explanation | history | market | model | simulation"
        " | first/batch | first/errors | first/verification",
    )
    if DATA.is_dir():
        yield from real_data()


def real_data() -> Iterator[str]:
    yield from product(
        "ev.disaggregate_weeks(ev.read_reservoirs('data/detd/TELEMARK.DETD', {}), "
        "ev.read_water_values('data/vverd/TELEMARK.SAMK', 'EUR/MWh'), '0,18,45,53,150', "
        "snow_level=1, method='{}')",
        "pumps=None | pumps=True, include_buffers=True | pumps=False, restrictions=False",
        "target | balanced",
    )
    yield from product(
        "ev.read_history(stored='data/observed/{0}.csv', {1}='data/observed/{0}.csv')",
        "NO2 | SE | NO-south",
        "production | inflow | prices",
    )
    yield from each(
        "ev.read_reservoirs('data/detd') | ev.read_water_values('data/vverd/VVERD_000.EOPS')"
        " | ev.read_reservoirs('data/nve/reservoirs.csv', limits='data/nve/limits.csv')"
        " | ev.read_water_values('data/antares/waterValues_area.txt')"
        " | ev.read_history(prices='data/prices/blocks.csv') | command('inspect data/detd')"
    )
