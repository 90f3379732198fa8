"""Cases of the command line."""

from collections.abc import Iterator

from scripts.answers.reading import FILES, FOLDERS
from scripts.answers.variations import Arguments, each, product, vary

COMMANDS = "demo | inspect | layers | value | attach | plot | verify | fit | calibrate"
TABLE = "study/reservoirs.csv"
# The key "" holds the arguments that have no flag.
SOURCES = [
    {"": f"{TABLE} study/Fjell.SAMK", "--area": "Fjell", "--unit": "EUR/MWh", "--snow-level": "1"},
    {"": f"{TABLE} long.csv"},
    {"--config": "study/study.toml"},
    {"--config": "study/fitted.toml"},
    {"--config": "study/calibrated.toml"},
    {
        "": f"{TABLE} study/models/Fjell.npz",
        "--area": "Fjell",
        "--limits": "study/limits.csv",
        "--inflow": "late-inflow.csv",
        "--prices": "late-prices.csv",
    },
]
SAVED = [{"--layers": f"saved/{name}"} for name in ("year.parquet", "batch.csv", "end.xlsx")]
GOOD = {
    "--week": "0 | 18 | 29.5 | 45 | 53 | 82 | 51-54 | 2026-12-31",
    "--first-year": "2025 | 2026",
    "--area": "Fjell | fjord",
    "--method": "equal | balanced",
    "--smoothing": "2",
    "--depletion-start": "40 | 25",
    "--depletion-end": "18 | 35",
    "--start-threshold": "15 | 30",
    "--end-threshold": "10",
    "--end-filling": "0.3",
    "--layer-value": "mean | lower",
    "--inflow-level": "0",
    "--price-level": "0",
    "--snow-level": "0.5",
    "--scaled-to": "price=62,week=30,filling=0.7",
    "--inflow": "short-inflow.csv | stale-inflow.csv | late-inflow.csv",
    "--prices": "short-prices.csv | stale-prices.csv",
    "--no-check-recent": "",
    "--no-check-limits": "",
    "--no-restrictions": "",
    "--include-buffers": "",
}
BAD = {
    "": f"{TABLE} | nowhere.csv study | {TABLE} study/models | {TABLE} saved/end.csv",
    "--week": "- | -1 | 9-3 | 2026-07-23T08:00",
    "--at": "2026-07-23T08:00 | soon",
    "--area": "Other",
    "--one-area": "",
    "--unit": "NOK/MWh | GWh",
    "--method": "best",
    "--snow-level": "9 | wet",
    "--depletion-end": "53",
    "--scaled-to": "62",
    "--years": "1990 | 2024",
    "--stored": "short-record.csv",
    "--history-area": "Fjord | inflow=Fjord",
    "--where": "a=b",
    "--rename": "a | a=name",
    "--colour": "",
}


def cases() -> Iterator[str]:
    yield from product("command('{}{}')", COMMANDS, " |  --help")
    yield from product(
        "program('{}')",
        " | --help | --version | lay | value --help | demo | inspect study/models/Fjell.npz"
        " | layers --config study/study.toml -w 30 | verify --config study/fitted.toml -w 30"
        " | value --layers saved/end.csv --volumes study/today.csv"
        " | fit --config study/study.toml --points 5 --grid 20",
    )
    yield "command('demo --write out')"
    yield from product("command('inspect {}{}')", FILES, " |  --unit EUR/MWh --area Fjell")
    yield from product("command('inspect', emps({}))", FOLDERS)
    yield from product(
        "command('layers --week 30 --snow-level 1 --unit EUR/MWh {} in', emps({}))",
        " | --area good0",
        FOLDERS,
    )
    yield from daily()
    yield from modelling()
    for template, path, copies in [
        ("value --layers saved/batch.parquet --week 30 --volumes", "study/today.csv", 60),
        ("value --layers saved/batch.parquet --week 30 --volumes", "volumes.csv", 30),
        ("fit --config study/study.toml --points 5 --grid 20 --filling-limits", "fillings.csv", 20),
        ("inspect", "study/reservoirs.csv", 20),
        ("inspect", "late-inflow.csv", 20),
        ("inspect", "saved/batch.csv", 20),
    ]:
        for seed in range(copies):
            yield f"command({template!r}, spoil({path!r}, {seed}))"
    yield from study_files()


def line(name: str, arguments: Arguments) -> str:
    words = [f"{flag} {text}".strip() for flag, text in arguments.items() if text != "-"]
    return f"command({' '.join([name, *words])!r})"


def daily() -> Iterator[str]:
    bases = [source | {"--week": "30"} for source in SOURCES]
    outputs = {"-o": "out/a.csv | out/a.parquet | out/a.xlsx", "--skip-empty": ""}
    for arguments in vary(bases, GOOD | outputs, BAD, mixes=80, repeats=2):
        yield line("layers", arguments)
    saved = [source | {"--week": "30"} for source in SAVED]
    good = GOOD | {"--volumes": "volumes.csv", "--reservoirs": TABLE, "-o": "out/a.csv"}
    for arguments in vary([*bases, *saved], good, BAD, mixes=80, repeats=3):
        yield line("value", {"--volumes": "study/today.csv"} | arguments)
    yield from product(
        "command('value --config study/{}.toml --layers saved/{} --week 30')",
        "study | fitted",
        "batch.parquet | batch.csv | ahead.parquet",
    )
    against = {"--against": "saved/batch.csv | saved/end.xlsx", "--method": "equal | balanced"}
    for arguments in vary(bases, against | {"--week": "45 | 52.5"}, BAD, mixes=10):
        yield line("verify", arguments)
    yield from product(
        "command('value --volumes volumes.csv {} --at {}{}')",
        "--config study/fitted.toml | --layers saved/year.parquet | --layers saved/ahead.parquet"
        " | --config study/calibrated.toml | --layers saved/year.csv",
        "2026-07-23T08:00 | 2026-01-01 | 2026-12-31T12:00 | 2027-01-06 | 23.07.2026"
        " | 05/07/2026 | 2026-10-25T02:30+01:00 | soon",
        " |  --first-year 2025",
    )
    yield from product(
        "command('attach model.lp --columns columns.csv --area Fjord --week 30 {} -o out/{}')",
        "--config study/fitted.toml | --layers saved/batch.parquet",
        "a.lp | a.mps --no-compact --weight 2 | a.lp --sense max | a.txt",
    )
    yield from product(
        "command('plot {} -o out/a.png')",
        "--config study/fitted.toml --area Fjell --week 30 | --layers saved/year.parquet"
        " | --layers saved/year.parquet --kind year --filling 18=0.2,40=0.9 --highlight Langvatn"
        " | --config study/study.toml | --layers saved/end.csv --area Fjord --kind none",
    )


def modelling() -> Iterator[str]:
    small = {"--points": "5", "--grid": "20", "-o": "out/a.npz"}
    tables = {"--inflow": "study/inflow.csv", "--prices": "study/prices.csv", "--area": "Fjell"}
    bases = [
        tables | small | {"--reservoirs": TABLE},
        tables | small | {"--storage": "2500", "--capacity": "500"},
        small | {"--config": "study/fitted.toml", "-o": "out"},
    ]
    good = {
        "-o": "out/a.csv | out/a.xlsx | out/a.SAMK | out/a.csv --curves-only",
        "--years": "2016-2023",
        "--inflow": "late-inflow.csv",
        "--inflow-levels": "1 | 3",
        "--min-filling": "0.1",
        "--area": "Fjord",
        "--filling-limits": "fillings.csv",
        "--limits": "study/limits.csv",
    }
    bad = {
        "--inflow": "short-inflow.csv | nowhere.csv",
        "--prices": "-",
        "--demand": "study/demand.csv",
        "--area": "- | Other",
        "--storage": "2",
        "--unit": "NOK/MWh",
    }
    for arguments in vary(bases, good, bad, mixes=16):
        yield line("fit", arguments)
    yield from product(
        "command('calibrate --config study/calibrated.toml --points 5 -o out/a.npz {}')",
        "--years 2021-2024 --unseen 2024 | --years 2024 | --slope 0 | --area Fjord | --unseen 1990"
        " | --picture out/a.png",
    )
    yield from product(
        "command('fit study/inflow.csv --prices study/prices.csv --points 5 --grid 20 {}')",
        f"--area Fjell --storage 2500 --capacity 500 --picture out/a.png | --storage 2500"
        f" | --reservoirs {TABLE} -o out | --reservoirs {TABLE} --one-area --history-area Fjell",
    )


def study_files() -> Iterator[str]:
    """Study files with a line or two more than a working one."""
    start = f"reservoirs = '../{TABLE}'\nweek = 30\n"
    sources = [
        "water_values = '../study'\nunit = 'EUR/MWh'\nsnow_level = 1",
        "water_values = '../study/models'\nlimits = '../study/limits.csv'\n"
        "inflow = '../late-inflow.csv'\nprices = '../late-prices.csv'",
    ]
    additions = each(
        "colour = 1 | smothing = 1 | method = 3 | method = | at = 2026-07-23T08:00:00"
        " | area = ['Fjell'] | start_threshold = 15 | first_year = 2026\n[value]\nweek = 2026-08-03"
        " | [areas.Other]\nsmoothing = 1 | [areas.Fjell]\nweek = 3 | [layers]\nvolumes = 'a.csv'"
        " | [areas.Fjell]\nend_filling = 0.2\nsmoothing = 2 | [areas.Fjord]\ninflow_level = 0"
        " | end_filling = 0.2\n[areas.Fjell]\nstart_threshold = 20 | [areas]\nFjell = 1"
        " | [areas.Fjord]\nwater_values = '../study/Fjord.SAMK'\nunit = 'NOK/MWh'\nsnow_level = 0"
        " | [areas.Fjell]\nscaled_to = { price = 62, week = 30, filling = 0.71 }"
        " | [areas.Fjell]\nscaled_to = { price = 62 } | [areas.fjell]\n[areas.Fjell] | [other]"
    )
    for source in sources:
        for addition in additions:
            text = f"{start}{source}\n{addition}\n"
            for name in ("layers", "value --volumes study/today.csv"):
                yield f"command('{name} --config', written('study.toml', {text!r}))"
