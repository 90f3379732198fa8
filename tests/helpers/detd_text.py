"""Small DETD files of our own."""


def module(number, name, volume, equivalent, to=0, kind=500, regulation=0, rules=(), inflow=10):
    """`rules` are (type, flag, points)."""
    lines = [
        f"{number:04},'{name:<20}',{number + 100:05}, 100.0, 0,",
        f"{volume}, {regulation}, {inflow},'1-A', 1961, 1990,",
        f"20.0, 10000.0, {equivalent}, 0.0,",
        f"{kind}, 2,",
        "1, 0.0, 52, 0.0,",
        "1.0,'1-A',",
        f"2, {equivalent},",
        "52, 0.0, 0.0, 9.0, 20.0,",
        "-1, 0.0,",
        f"{to}, 0, {to},",
        "0, 0, 0,",
        "7, 2, 1,",
        "500.0, 0.0, 510.0, 9.0,",
        "400.0, 100.0,",
    ]
    for rule, flag, points in rules:
        lines += [f"{rule}, {len(points)}, {flag},", "".join(f"{w}, {v}, " for w, v in points)]
    return [*lines, "10, 0, 0,"]


def pump(source, target, power, capacity):
    """From and to internal numbers; MW, and m³/s as the mean of two heads."""
    return [
        "900,'PUMP', 100.0,",
        f"{target}, {power}, {capacity - 1}, 50.0, {capacity + 1}, 20.0,",
        f"{target}, 2,",
        "1, 99.0, 52, 99.0,",
        f"{source}, 2,",
        "1, 0.0, 52, 0.0,",
    ]


def detd(*modules, cycle=52, pumps=()):
    lines = [
        "'RIVER_H     ','TOTAL   ', 96, 0,0,0,1,1,1,2022,",
        f"{len(modules)}, {len(pumps)}, {cycle}, 2, 2,",
    ]
    lines += [line for lines in (*modules, *pumps) for line in lines]
    return "".join(f" {line}  ' * A comment, with 2 commas,'\n" for line in lines)


CASCADE = detd(
    module(1, "PLANT", 0, 0.25),
    module(2, "REPV]G", 100, 1.0, to=1, regulation=0.8, rules=[(2, 2, [(10, 0), (20, 50)])]),
    module(3, "POND", 2, 0.5, to=2, kind=0),
    module(4, "TOP", 44, 0, to=3, rules=[(1, 1, [(5, 30)]), (2, 1, [(5, 9)])]),
)
