"""The one table of words: what headings and the names of axes mean, in every kind of table."""

import re
import unicodedata
from functools import lru_cache

_NAME = "navn, namn, magasin, magasinnavn, magasinnamn, magasinsnamn"
_VOLUME = "volum, volym, magasinvolum, magasinvolym, magasinsvolym"
_FILLING = (
    "fylling, fyllingsgrad, magasinfylling, fyllning, fyllnad, fyllnadsgrad, fyllningsgrad, "
    "magasinsfyllnad"
)
# Each meaning is a word for itself too. A word may have several meanings, since each table only
# asks for those that it can have.
_SYNONYMS = {
    # Reservoirs and their limits
    "name": _NAME,
    "reservoir": _NAME,
    "area": "område, prisområde, elområde, elspotområde, delområde",
    "max_volume": f"{_VOLUME}, maks volum, max volum, maksimalt volum, maksimalvolum, "
    "maksimumsvolum, max volym, maximal volym, magasinkapasitet, magasinskapacitet",
    "energy_equivalent": "energiekvivalent",
    "regulation": "reguleringsgrad, regleringsgrad",
    "annual_inflow": "tilsig, årstilsig, årlig tilsig, middeltilsig, tillrinning, "
    "årstillrinning, årlig tillrinning",
    "min_volume": "nedre grense, min volum, minstevolum, minimumsvolum, nedre gräns, "
    "undre gräns, min volym, minsta volym, minimivolym",
    "max_limit": "øvre grense, maks grense, övre gräns, max gräns",
    "max_discharge": "slukeevne, maks vassføring, maks vannføring, max tappning",
    "discharge_to": "nedstrøms, nedstrøms magasin, nedströms magasin",
    "follows_target": "buffermagasin, buffertmagasin",
    "volume": f"{_VOLUME}, magasininnhold, magasinsinnehåll",
    "filling": _FILLING,
    "min_filling": "",
    "max_filling": "",
    "column": "kolonne, kolumn",
    # Water values
    "fill": _FILLING,
    "value": "vannverdi, vassverdi, verdi, vattenvärde, värde",
    "unit": "units, enhet",
    "snow_level": "snønivå",
    "price_level": "prisnivå",
    "inflow_level": "tilsigsnivå, tillrinningsnivå",
    # Times
    "year": "years, weather year, iso year, år, iso år, værår, tilsigsår, väderår",
    "month": "måned, månad",
    "day": "dag",
    "week": "weeks, iso week, uke, iso uke, veke, ukenr, ukenummer, vecka, veckonr, veckonummer",
    "date": "dato, datum, datum von, timestamp, datetime, snapshot, start, from, fra, mtu, "
    "start date, start time, delivery start, anfang, dato id, delivery date",
    "hour": "hours, time, tid, klokkeslett, timme, klockslag, uhrzeit, time of day",
    "block": "blocks, blokk, prisavsnitt",
    "step": "steps",
    # Histories. A region is the area of a history, but not of a table of reservoirs, where such a
    # column often stands beside the areas of the study.
    "region": "price area, bidding zone, zone, map code, area name, country, subsystem, "
    "area map code, iso3 code, id subsistema, nom subsistema",
    "area_type": "omrtype",
    "area_number": "omrnr",
    "currency": "valuta",
    "figures": "value, values, verdi, värde",
    "inflow": "inflows, tilsig, tillrinning",
    "unregulated": "uregulert, oreglerad",
    "price": "prices, spot price, day-ahead price, pris, priser, spotpris",
    "demand": "load, total load, actual total load, total load value, grid load, consumption, "
    "gross consumption, netzlast, forbruk, förbrukning, last",
    "supply": "capacity, kapasitet, kapacitet, tilbud, utbud",
    "cost": "marginal cost, kostnad, price, pris",
    "stored": "stored energy, stored energy value, magasininnhold, magasinsinnehåll",
    "storage": "capacity, kapasitet, kapacitet, magasinkapasitet, magasinskapacitet",
    "production": "generation, hydro production, hydro generation, actual generation output, "
    "produksjon, produktion",
}
WORDS = {
    meaning: (meaning, *filter(None, synonyms.split(", ")))
    for meaning, synonyms in _SYNONYMS.items()
}
_PLAIN_LETTERS = str.maketrans("åæäøö", "aaaoo")


@lru_cache(maxsize=4096)
def word_key(word: str) -> str:
    """What the spellings of a word share.

    >>> word_key("Område") == word_key("omraade") == word_key("OMRADE"), word_key("Max volume")
    (True, 'maxvolume')
    """
    letters = re.sub(r"[\s_.:*#\-]", "", unicodedata.normalize("NFKC", word).casefold())
    letters = letters.translate(_PLAIN_LETTERS)
    return letters.replace("aa", "a").replace("ae", "a").replace("oe", "o")


KEYS = {meaning: frozenset(map(word_key, words)) for meaning, words in WORDS.items()}
_ALL_KEYS = frozenset().union(*KEYS.values())


def means(word: object, *meanings: str) -> bool:
    """Whether a word has any of the meanings. A meaning outside the table has only its own name.

    >>> means("Veke", "week"), means("weeks", "year", "week"), means("Veke", "year")
    (True, True, False)
    """
    key = word_key(str(word))
    return any(key in KEYS.get(meaning, [word_key(meaning)]) for meaning in meanings)


def is_word(text: str) -> bool:
    """Whether the table of words holds `text`."""
    return word_key(text) in _ALL_KEYS
