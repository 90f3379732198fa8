"""Cases of the method, its weeks and seasons, and what is done with its results."""

from collections.abc import Iterator

from scripts.answers.variations import Arguments, call, each, product, vary

CURVES = [
    {"reservoirs": "both", "water_values": "curves", "snow_level": "1"},
    {"reservoirs": "fjell", "water_values": "curve"},
    {"reservoirs": "limited(104)", "water_values": "yearly(156, 0, 'NOK/MWh')"},
    {"reservoirs": "fjell", "water_values": "bounded.water_values", "price_level": "1"},
]
MODELS = [
    {"reservoirs": "fjell", "water_values": "model", "recent": "history"},
    {"reservoirs": "fjell", "water_values": "bounded", "recent": "history"},
    {"reservoirs": "fjell", "water_values": "scaled", "inflow_level": "1", "price_level": "0.5"},
    {"reservoirs": "fjell", "water_values": "calibrated", "recent": "record"},
    {"reservoirs": "both", "water_values": "models", "recent": "histories"},
    {"reservoirs": "both", "water_values": "mixed", "recent": "history", "snow_level": "1"},
]
SEASONS = (
    "Seasons() | Seasons(40, 18, 15, 10) | Seasons(40, 18, 15.0, 10.0) | Seasons(35, 20)"
    " | Seasons(5, 45, 30, 20) | Seasons(start_threshold=15) | Seasons(end_threshold=900)"
    " | Seasons(end_filling=0.3) | Seasons(52, 1) | replace(Seasons(), depletion_end=20)"
    " | replace(Seasons(40, 18, 15, 10), depletion_end=20) | replace(Seasons(), end_filling=0.2)"
    " | copy.copy(Seasons()) | copy.deepcopy(Seasons(40, 18, 15, 10)) | pickled(Seasons())"
    " | pickled(Seasons(40, 18, 15, 10)) | replace(pickled(Seasons()), depletion_start=42)"
    " | Seasons(40, 18, Seasons().start_threshold, 9) | model.seasons()"
    " | scaled.seasons() | replace(scaled.seasons(), depletion_end=20) | pickled(scaled.seasons())"
    " | pd.read_pickle('stored/first/batch.pickle').seasons[0]"
)
RECENT = (
    "- | history | record | recent(2026, 30) | recent(2025, 52) | recent(2026, 2, 60)"
    " | recent(2020, 10, 3) | history.select([2015, 2017]) | replace(history, unit=None)"
    " | replace(history, recent_prices=history.recent_prices * 9)"
    " | replace(history, recent_inflow=history.recent_inflow * 1000)"
    " | replace(record, inflow=None, recent_inflow=None, filling=record.stored / 2900)"
)
LEVELS = "- | 0 | 0.25 | {'Fjell': 1} | {'Fjell': 0, 'fjord': 0} | pd.Series({'Fjell': 0.5})"
GOOD = {
    "method": "'target' | 'equal' | 'balanced' | 'Balanced'",
    "seasons": SEASONS + " | {'Fjell': Seasons(38, 16), 'Fjord': Seasons(end_filling=0.1)}",
    "smoothing": "1 | 3 | {'Fjell': 2, 'Fjord': 0}",
    "regulation": "'computed'",
    "layer_value": "'upper' | 'mean' | 'lower'",
    "depletion_curve": "'end'",
    "repair": "True",
    "first_year": "2026 | 2025 | 2020",
    "check_limits": "False",
    "snow_level": LEVELS,
}
FOR_MODELS = {
    "recent": RECENT + " | histories | {'Fjell': history} | {}",
    "check_recent": "False",
    "price_level": LEVELS,
    "inflow_level": LEVELS,
}
BAD = {
    "reservoirs": "None | fjord | both | both.as_one_area() | fjell.replace(area='Other')"
    " | limited(52) | fjell.replace(max_discharge=None, discharge_to=None)",
    "water_values": "None | {} | [3, 2] | model | bare_model | model.water_values | yearly(10, 5)"
    " | {'Fjell': curve} | ev.WaterValues([5, 30, 10]) | {'Fjell': fjord_model, 'Fjord': model}"
    " | {'Fjell': curve, 'Fjord': yearly(52, 1, 'NOK/MWh')} | scaled.water_values"
    " | ev.read_water_values('one-week.csv') | {'Fjell': model, 'fjell': curve}"
    " | ev.read_water_values('saved/bounded.SAMK', 'EUR/MWh')",
    "method": "'best' | None",
    "seasons": "(40, 18) | {'Fjord': Seasons()} | {'Fjell': None}",
    "recent": "history | demand | history.inflow | {'Other': history} | {'Fjell': 3}"
    " | replace(history, unit='NOK/MWh') | replace(history, recent_prices=None)",
    "smoothing": "-1 | 1.5 | 30 | {'Other': 1}",
    "layer_value": "'middle'",
    "first_year": "'2026' | 2026.5 | 26",
    "snow_level": "9 | np.nan | 'wet' | [0, 1] | {'Other': 1}",
    "price_level": "-1 | 99 | {'Fjord': 3}",
    "inflow_level": "99 | [[0]] | True",
    "colour": "1",
}
WEEK = "0 | 1 | 17.5 | 18 | 19 | 30 | 40 | 41 | 52 | 52.5 | 53 | 104 | 105 | 160"
MOMENTS = (
    "'2025-12-28' | '2025-12-29' | '2026-01-01' | '2026-07-27T00:00' | '2026-12-27 23:59'"
    " | '2026-12-31' | '2027-01-03T12:00' | '2027-01-04' | datetime.date(2021, 1, 1)"
    " | np.datetime64('2026-07-23') | pd.Timestamp('2026-03-29 03:00', tz='Europe/Oslo') | 'soon'"
    " | '2026-10-25T02:30+01:00' | pd.Timestamp('2026-10-26', tz='Europe/Oslo') | '2028-01-02'"
    " | '1995-09-24T12:00' | '2020-12-28' | datetime.datetime(2021, 1, 4) | pd.NaT"
)
WEEKS = (
    "'16-20' | [39, 40.5, 41] | '51-54' | [0, 1, 2] | [31, 29, 31] | range(103, 106) | 30"
    " | '2026-12-20..2027-01-10' | np.array([29.5, 30, 82])"
)
BY_WEEK = (
    "[0, 0.5, 1] | {29: 0, 30: 1, 31: 0.5} | pd.Series(np.linspace(0, 1, 52), range(1, 53))"
    " | {'Fjell': [1, 0, 1], 'Fjord': 0} | pd.DataFrame({'Fjell': 1, 'Fjord': 0}, [29, 30, 31])"
    " | pd.Series([0, 1, 0], pd.date_range('2026-07-19', periods=3, freq='W'))"
)
USES = (
    "to_pandas() | to_xarray() | select('Fjell') | select('Other') | to_lp() | segments(5)"
    " | to_lp('max', False, limit_penalty=3, min_size=1) | explain() | explain({'Storvatn': 400})"
    " | explain(fillings={'Midtvatn': 0.2}).to_pandas() | value_at(50) | align({'Nowhere': 1})"
    " | explain(fillings=pd.Series({'Storvatn': 0.5})) | explain(pd.read_csv('volumes.csv'))"
)


def cases() -> Iterator[str]:
    yield from runs()
    yield from calendar()
    yield from labelled()
    yield from results()
    yield from hand_offs()


def runs() -> Iterator[str]:
    # Most mixes should give a result, so curves meet the options of models only as bad ones.
    yield from runs_on(CURVES, GOOD, FOR_MODELS | BAD)
    yield from runs_on(MODELS, GOOD | FOR_MODELS, BAD)
    yield from product(
        "ev.{}(fjell, {}, weeks={}, {})",
        "disaggregate_weeks | verify",
        "bounded, recent=history | bounded.water_values, price_level=1"
        " | ev.read_water_values('saved/bounded.SAMK', 'EUR/MWh'), price_level=1"
        " | ev.WaterValues([[5, 30, 10]] * 46), repair=True"
        " | ev.read_water_values('one-week.csv')",
        "[1, 29.5] | 45",
        "layer_value='upper' | layer_value='mean' | layer_value='lower', method='balanced'",
    )
    yield from product(
        "ev.disaggregate(both, dict(Fjell={}, Fjord={}), 45{}{})",
        "model | bounded | calibrated | curves['Fjell']",
        "curves['Fjord'] | fjord_model | fjord_model.water_values",
        " | , recent=history | , recent={'Fjell': history} | , recent=histories",
        " | , snow_level=1 | , snow_level={'Fjord': 1} | , price_level=0, inflow_level=1"
        " | , snow_level=1, price_level={'Fjell': 1}, inflow_level=0",
    )
    yield from product(
        "[(next(x), list(x.batches())) for x in [ev.iter_weeks(fjell, {}, weeks='1-3')]]",
        "curve | model, recent=history",
    )


def runs_on(sources: list[dict[str, str]], good: Arguments, bad: Arguments) -> Iterator[str]:
    bases = [source | {"week": week} for source in sources for week in ("30", "45")]
    no_week = {"week": "-1 | '1-3' | None | 10**9 | '2026-07-23' | True"}
    for arguments in vary(bases, good | {"week": WEEK}, bad | no_week, mixes=800, repeats=6):
        yield call("ev.disaggregate", arguments)

    bases = [source | {"weeks": "'29-31'"} for source in sources]
    by_week = {name: f"{LEVELS} | {BY_WEEK}" for name in good if name.endswith("_level")}
    good = good | by_week | {"weeks": WEEKS}
    bad = bad | {"weeks": "[] | '5-2' | '1.5-3' | [[1]] | 'all' | np.ones((2, 2))"}
    for arguments in vary(bases, good, bad | {"threads": "0"}, mixes=300, repeats=3):
        yield call("ev.disaggregate_weeks", arguments)
    for arguments in vary(bases, good, bad, mixes=30):
        yield call("streamed", arguments)
    for arguments in vary(bases, good, bad | {"tolerance": "-1 | 0"}, mixes=60):
        yield call("ev.verify", arguments)


def calendar() -> Iterator[str]:
    yield from product("ev.{}({}, {})", "week_of | week_at", MOMENTS, "1995 | 2020 | 2026 | None")
    yield from product(
        "ev.disaggregate(fjell, {}, week={}, first_year={})",
        "yearly(104) | model, recent=history",
        MOMENTS,
        "2025 | 2026",
    )
    yield from product(
        "ev.disaggregate(limited({}), {}, {}, smoothing=1)",
        "1 | 30 | 52 | 53 | 104",
        "curve | yearly(52) | yearly(53, 0) | yearly(104) | yearly(20, 40)",
        "0 | 18 | 41 | 52.5 | 53 | 105",
    )
    yield from product(
        "ev.verify(limited({}), {})", "30 | 104", "curve | yearly(20, 10) | model, recent=history"
    )
    yield from product("limited({}).limits({})", "1 | 30 | 52 | 104", WEEK)
    yield from product("yearly({}).curve({})", "1 | 52 | 52, 0 | 52, 10 | 53 | 104", WEEK)
    yield from product("ev.snow_level(40, np.outer(range(1, {}), [1, 9]), {})", "53 | 61", WEEK)
    yield from product("{}.at_week({})", "year | batch | ahead", f"{WEEK} | '2026-07-23'")
    yield from product(
        "[(x, x == Seasons(), x.progress(3), x.threshold(50), x.closing_week(60)) for x in [{}]]",
        SEASONS + " | Seasons(0, 53) | Seasons(9, 9, 'x') | Seasons(40, 18, 1, 2, 3)",
    )
    yield from product(
        "ev.disaggregate(fjell, {}, week=45, seasons={})",
        "yearly(52, 1, 'NOK/MWh') | model, recent=history | calibrated, recent=record"
        " | curve.scaled_to(600, week=30, filling=0.5)"
        " | scaled.water_values, price_level=1, inflow_level=1",
        SEASONS,
    )


def labelled() -> Iterator[str]:
    """Tables whose weeks stand in their labels."""
    index = (
        "range(1, 53) | range(52) | range(52, 0, -1) | range(30, 82) | np.roll(range(1, 53), 26)"
        " | range(2, 106, 2) | [1] * 52 | pd.date_range('2026-01-05', periods=52, freq='W')"
        " | pd.date_range('2026-01-05', periods=52, freq='2W')"
    )
    yield from product(
        "[{} for x in [pd.DataFrame(yearly(52).table[:, 0, 0, 0], pd.Index({}, name={}))]]",
        "ev.WaterValues(x) | ev.WaterValues(x.T, first_week=3) | ev.Market(prices=x)"
        " | ev.WaterValues(x.set_axis([100, 75, 50, 25, 0], axis=1))"
        " | ev.read_water_values(x.set_axis([0, 25, 50, 75, 100], axis=1), 'EUR/MWh')"
        " | ev.snow_level(20, x[[4, 2, 0]].set_axis([0, 1, 2], axis=1), 30)"
        " | ev.snow_level(x[2], [1, 20, 50], 29.5) | ev.snow_level(20, x[[4, 2, 0]])"
        " | ev.disaggregate_weeks(fjell, model, '2-3', price_level=x[[4]], inflow_level=x[4] / 2)"
        " | limited(1).replace(min_volume=x[[0, 1]].set_axis(['B', 'A'], axis=1))"
        " | ev.disaggregate_weeks(fjell, model, [30, 31.5], price_level=x[4], inflow_level=0)"
        " | model.levels(30, x[0], x[1]) | model.simulate(x[0], ev.Market(prices=x[1]))",
        index,
        "None | 'week'",
    )
    yield from product(
        "ev.read_water_values({}, 'EUR/MWh')",
        "pd.Series([60, 20, 5], [0, 50, 100]) | [pd.Series([60, 5], [0, 100])] * 2"
        " | pd.read_csv('long.csv').set_index(['area', 'fill']).iloc[:, 0]"
        " | written('a.html', pd.read_csv('long.csv').to_html(index=False))",
    )
    yield from product("{}.to_pandas({})", "both | limited(104)", " | 0 | 22 | 22.5 | 53 | 105")


def results() -> Iterator[str]:
    yield from product("{}.{}", "end | ahead.at_week(52.5)", USES)
    yield from product(
        "[x.{} for x in [{}]]",
        "value_at(x.max_volume / 2) | marginal_value_at(x.max_volume * 0.9, limit_penalty=3)"
        " | with_sizes(x.sizes) | value_at(pd.Series(x.lower, x.names)[::-1])",
        "end | ahead[1]",
    )
    yield from product("{}.{}", "batch | ahead", "to_pandas() | to_xarray() | select('Fjell')")
    yield from product(
        "{}({})",
        "pickled | copy.deepcopy",
        "both | curves | history | record | market | model | scaled | calibrated | end | ahead",
    )
    yield from product(
        "ev.compare_layers({}, {})",
        "end | batch | ahead",
        "end.to_pandas() | batch.to_pandas()[3:] | 'saved/batch.csv' | None"
        " | end.to_pandas().eval('size_mm3 = size_mm3 * 1.01') | 'saved/ahead.parquet'",
    )
    yield from product(
        "ev.plot.{}({})",
        "marginal_values | target_filling",
        "end, area='Fjord', highlight=['Langvatn'] | ahead[1] | end | year",
    )
    yield from product(
        "ev.plot.targets_through_year({})",
        "year | ahead | year, filling={18: 0.2, 40: 0.9} | ahead, filling={1: 0.5, 40: 0.9} | end",
    )
    yield from each("model.plot_filling() | calibrated.calibration.plot()")


def hand_offs() -> Iterator[str]:
    yield from product("ev.adapters.shop.to_yaml({})", "end | end, limit_penalty=9 | batch")
    yield from product(
        "ev.write_layers('out/layers.{}', {})",
        "csv | parquet | xlsx | json",
        "end | ahead | batch, skip_empty=True | [end, end] | ev.iter_weeks(fjell, curve, '1-2')",
    )
    yield from product("ev.write_model('out/m.npz', {})", "model | scaled | calibrated | curve")
    yield from product("ev.write_vverd('out/a.SAMK', {})", "curve | yearly(53, 0) | model")
    yield from product(
        "windows(network({}), Schedule({}, {}))",
        "'2026-07-16' | '2026-12-21' | '2026-12-28', '12h' | '2026-10-22' | '2027-12-27' | None",
        "fjell, model, None, {'recent': history} | fjell, curve, None, {'first_year': 2026}"
        " | fjell, model, None, {'recent': history, 'first_year': 2025} | fjell, curve, None, {}"
        " | fjell, model, len, {'recent': history} | limited(104), model, None, {'recent': history}"
        " | both, mixed, None, {'recent': history, 'snow_level': 1} | ahead, None, None, {}"
        " | end, None, None, {} | ahead.at_week(52.5), None, None, {'first_year': 2026}"
        " | end, None, 31, {} | end, curve, None, {} | fjell, None, None, {}",
        "False | True",
    )
    yield from product(
        "attached({}, end.select('Fjell'){})",
        "'highspy' | 'pypsa'",
        " | , compact=False, limit_penalty=3, weight=0.5",
    )
    yield "ev.adapters.pypsa.reservoirs(network('2026-07-16'))"
