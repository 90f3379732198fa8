"""The one table of words for headings and axes, and how a heading is split.

A heading has a word, and perhaps a unit, a time zone and a remark.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from endvalue._base import units
from endvalue._base.units import MULTIPLE, PER, PRICE_PATTERN, is_money, is_unit, kind_of

_NAME = "navn, namn, magasin, magasinnavn, magasinnamn, magasinsnamn"
_VOLUME_WORDS = "volum, volym, magasinvolum, magasinvolym, magasinsvolym"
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
    "max_volume": f"{_VOLUME_WORDS}, maks volum, max volum, maksimalt volum, maksimalvolum, "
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
    "volume": f"{_VOLUME_WORDS}, magasininnhold, magasinsinnehåll",
    "filling": _FILLING,
    "min_filling": "",
    "max_filling": "",
    "column": "kolonne, kolumn",
    # Water values
    "fill": _FILLING,
    "value": "vannverdi, vassverdi, verdi, vattenvärde, värde",
    "unit": "units, enhet",
    "snow_level": "snønivå",
    "snow": "snow storage, snø, snømagasin, snö, snömagasin",
    "price_level": "prisnivå",
    "inflow_level": "tilsigsnivå, tillrinningsnivå",
    # Times
    "year": "years, weather year, climate year, climatic year, iso year, år, iso år, værår, "
    "klimaår, tilsigsår, väderår",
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
_WORDS = {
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


KEYS = {meaning: frozenset(map(word_key, words)) for meaning, words in _WORDS.items()}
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


LONGEST_HEADING = 200

# A zone may be joined to its word, as in HourUTC, but "outcome" holds none.
_ZONE = re.compile(
    r"(?:UTC|Utc|GMT|Gmt|(?:utc|gmt)(?![a-z])|(?<![A-Z])[CE]ES?T(?![A-Za-z])"
    r"|(?<![A-Za-z])(?i:utc|gmt|[ce]es?t(?![a-z])|wet/west))"
    r"(?i:[/_][ce]es?t| ?[+-] ?\d\d?(?::?\d\d)?)?"
)
# Brackets may hold one more pair, as in (MW/(m3/s)). A pair after "MW/" is part of that unit.
_BRACKETS = re.compile(r"(?<![Ww]/)[(\[{]((?:[^()\[\]{}]|[(\[][^()\[\]]*[)\]])*)[)\]}]")
# A unit may follow a space or a mark, or start a new word as in SizeGWh.
_GAP = re.compile(r"(?<=\S)(?:[\s_,:/*.\-]+|(?=%)|(?<=[a-z]{2})(?=[A-Z]))")
_EDGES = " \t\r\n_,:/*.-–'"
_PERIOD = "|".join(units.PERIODS)
# A multiple before an amount and any period after it are kept, so that "1000 MWh" and "GWh/month"
# are refused as unknown units and not read as MWh and GWh. What a row stands for is no period.
_AMOUNT = re.compile(
    r"(?<![^\W_])(?:(?:10+|mill\w*\.?|milj\.?|mio\.?|tusen|thousand)[\s_]*)?"
    r"(?:[kmgt]w(?:h(?:el?)?|med|avg)?|[a-z]{0,2}m\^?3s?)"
    rf"(?:(?:{PER})(?!(?:lake|reservoir|magasin|plant|module?|area|område)\b)[^\W_]+"
    rf"|[\s_]a(?:[\s_](?:{_PERIOD}|month|quarter|season))?|_(?:{_PERIOD}))?"
    r"(?![^\W_])",
    re.IGNORECASE,
)
# These scales and units are not converted, but must never pass as a remark.
_MEASURE = re.compile(
    rf"(?i){MULTIPLE}$|[x×*] ?10|\b(?:10{{3,}}|thousands?|tusen|[mb]illi\w+|[ck]ubi\w+|acres?"
    r"|f(?:ee)?t|met(?:er|re)s?|lit(?:er|re)s?|\w*(?:joule|watt)\w*"
    r"|[kmgtp]j(?!\.\w)|k?cfs|cms|\w*btu)\b"
)
_VOLUME = re.compile(r"(?<![\w/])(?:(?:mill\w*|milj|mio|10\S*)\.? ?)?[a-z]*m3(?![\w/])")
# "Price per MWh" leaves the money open, and so does ENTSO-E's "Currency/MWh".
_ANY_MONEY = re.compile(
    rf"(?i)(prices?|pris(?:er)?|values?|verdi(?:er)?|värden?|currency)(?:{PER})(?=[kmgt]wh)"
)
_PER_PERIOD = re.compile(r"(?i)(?<![^\W_])(?:per|pr\.?)[\s_]+([^\W_]+)")
_EVERY = {"hourly": "h", "daily": "day", "daglig": "day", "weekly": "week", "ukentlig": "week"}
# Beside a unit of energy, these may name a scale, another period or a running sum.
_CHANGES_UNIT = re.compile(
    r"[^a-zæøåäö. ]|\b(?:\w|per|pr|mill|milj|mio|kilo|mega)\b|hundr|[ck]umul"
    r"|da[giy]|døgn|dygn|hour|tim|m[oå]n|quarter|kvartal|year|annu|år"
)
_PRICE = re.compile(PRICE_PATTERN)
_TOTAL = re.compile(
    r"(?i)\b(grand |sub|del)?(total(t|s|sum|summa)?|sum(ma)?|i ?alt|til sammen|yhteensä)\b"
    # "All others" is a reservoir or a step of its own.
    r"|^(?!.*\b(other|andr[ae]|[øö]vrig|rest)).*\b(samlet|alle?|hele)\b"
)
_UNDERSCORED = re.compile(r"(?i)(?<![^\W_])([^\W\d_]+)_[kmg]wh(?![^\W_])")
_AREA_YEAR_OR_VERSION = re.compile(r"[A-Z]{2} ?\d?|(?:19|20)\d\d|[vV]\d+")
# These are one or two characters, a symbol with a digit, or one that starts like MWmes.
_LIKE_A_UNIT = re.compile(r"(?i)\S\S?|\S*\d\S*|[kmgt]w\S*|mill\.?|milj\.?|mio\.?")
# In "Tokke, 430 MW" the figure makes it a plant's size. A year or a multiple of ten does not.
_SIZE = re.compile(r"(?i)(?<![\d.,])(?!(?:10+|19\d\d|20\d\d)\b)\d[\d.,]* ?[kmgt]wh?\b")


class Heading(NamedTuple):
    """The parts of a heading, each as it is written and empty if it is absent.

    Attributes:
        word: What the column holds; see `means`.
        units: All that it states, known or not. Those in brackets come first.
        zone: The time zone, such as "UTC", "UTC+1" or "CET/CEST".
        remark: All else, such as the text after the unit.
    """

    word: str
    units: tuple[str, ...] = ()
    zone: str = ""
    remark: str = ""

    @property
    def unit(self) -> str:
        return self.units[0] if self.units else ""


@lru_cache(maxsize=4096)
def read_heading(heading: str) -> Heading:
    """Split a heading by the one rule that all tables and labelled frames share.

    >>> read_heading("Actual Total Load [MW] - Norway (NO)")
    Heading(word='Actual Total Load', units=('MW',), zone='', remark='Norway NO')
    >>> read_heading("SpotPriceDKK").unit, read_heading("MTU (CET/CEST)").zone
    ('DKK', 'CET/CEST')
    """
    if len(heading) > LONGEST_HEADING:
        return Heading(heading[:LONGEST_HEADING])
    text = _ANY_MONEY.sub(r"\1 mu/", unicodedata.normalize("NFKC", heading))
    zone = _ZONE.search(text)
    pieces = _BRACKETS.split(_ZONE.sub("", text, count=1))
    outside = [piece.strip(_EDGES) for piece in pieces[::2] if piece.strip(_EDGES)]
    inside = [x.strip() for piece in pieces[1::2] for x in re.split(", |;", piece) if x.strip()]
    inside = [_without_plain_words(piece) for piece in inside]

    stated = [piece for piece in inside if is_unit(piece)]
    word, unit, after = _split_at_unit(outside[0] if outside else "")
    if stated and kind_of(unit) in ("years", "share", "other"):
        # Such a word is part of the name when brackets hold the unit, as in "Lake M (GWh)".
        word, unit = outside[0], ""
    remarks = [after]
    stated.append(unit)
    for piece in outside[1:]:
        before, unit, after = _split_at_unit(piece)
        stated.append(unit)
        remarks += [before, after]
    has_unit = any(stated)
    for piece in inside:
        if not is_unit(piece):
            (stated if _may_be_unit(piece, has_unit) else remarks).append(piece)
    remark = " ".join(filter(None, remarks))
    stated = [_with_period(unit, f"{word} {remark}") for unit in stated if unit]
    return Heading(
        word,
        tuple(dict.fromkeys(stated)),
        zone[0].upper().replace("_", "/").replace(" ", "") if zone else "",
        remark,
    )


def _without_plain_words(text: str) -> str:
    """The unit in "net GWh" is GWh, and in "daily GWh" it is GWh/day. Other text is unchanged."""
    found = _AMOUNT.search(text)
    unit = units.parse_unit(found[0]) if found else None
    if not found or not unit or unit.kind != "energy" or is_unit(text):
        return text
    # A year may follow the unit, but a figure before it would scale it.
    after = re.sub(r" (?:19|20)\d\d$", "", text[found.end() :])
    words = f"{text[: found.start()]} {after}".casefold().split()
    periods = [_EVERY[word] for word in words if word in _EVERY]
    others = " ".join(word for word in words if word not in _EVERY)
    if is_measure(others) or _CHANGES_UNIT.search(others) or len(periods) > 1:
        return text
    return f"{found[0]}/{periods[0]}" if periods and not unit.hours else found[0]


def _with_period(unit: str, words: str) -> str:
    """The unit of "Inflow per day (GWh)" is GWh/day."""
    for period in _PER_PERIOD.findall(words):
        if units.PERIODS.get(period.casefold()) in (1, 24, 168) and units.converts(unit, "GWh"):
            return f"{unit}/{period}"
    return unit


def is_measure(text: str) -> bool:
    """Whether text speaks of energy, water or money, even if it is no unit that is known."""
    if kind := kind_of(text):
        return kind in ("energy", "volume", "money", "price")
    return bool(_MEASURE.search(text) or _AMOUNT.search(text) or _PRICE.search(text))


def _may_be_unit(text: str, has_unit: bool) -> bool:
    """Whether unknown text in brackets must be refused as a unit, and not passed as a remark."""
    if is_measure(text) or re.search(r"(?i)[%€$£]|\b(?:per|pr)\b", text):
        return True
    if has_unit or units.states_nothing(text) or _AREA_YEAR_OR_VERSION.fullmatch(text):
        return False
    # A slash in a whole sentence makes no unit of it.
    is_ratio = "/" in text and len(text.split()) <= 4
    return is_ratio or is_money(text) or bool(_LIKE_A_UNIT.fullmatch(text))


def _split_at_unit(text: str) -> tuple[str, str, str]:
    """Text outside brackets as what comes before its unit, the unit, and what comes after."""
    if is_word(text):
        return text, "", ""
    if kind_of(text) in ("energy", "money"):
        return "", text, ""
    splits = [(text[: gap.start()], text[gap.end() :]) for gap in _GAP.finditer(text)]
    splits = [(word, unit) for word, unit in splits if _is_unit_after(word, unit)]
    for word, unit in splits:
        if is_word(word):
            return word, unit, ""
    # A unit within the text wins over a shorter one at its end, as "1000 MWh" does over MWh.
    found = _find_price(text) or _AMOUNT.search(text)
    if splits and not (found and found.start() < len(text) - len(splits[0][1])):
        return *splits[0], ""
    if found:
        return text[: found.start()].strip(_EDGES), found[0], text[found.end() :].strip(_EDGES)
    return text, "", ""


def _is_unit_after(word: str, text: str) -> bool:
    # In "inflow_a" the letter names an area, and only a degree of regulation is counted in years.
    if text.casefold() in ("a", "y"):
        return means(word, "regulation")
    # In "inflow_stored_gwh" the middle word is no currency, as it would be in "value_xyz_gwh".
    if kind_of(text) == "price" and not _PRICE.fullmatch(text):
        money = text.partition("_")[0]
        return is_money(money) or money.casefold() in ("per", "pr") or means(word, "value")
    return is_unit(text)


def _find_price(text: str) -> re.Match[str] | None:
    """A price unit within a text. In "stored_gwh" and "Size/Mm3", the first word is no money."""
    for match in _PRICE.finditer(text):
        # Nor is it in "Size/GWh/a", where the energy is part of a rate.
        rest = units.parse_unit(text[match.start(2) :])
        if is_money(match[1]) or (kind_of(match[2]) == "energy" and not (rest and rest.hours)):
            return match
    return next((match for match in _UNDERSCORED.finditer(text) if is_money(match[1])), None)


def unit_in(cell: str) -> str | None:
    """The unit that is all of a cell: "" if that is empty, and None if it is something else."""
    if bracketed := _BRACKETS.fullmatch(cell):
        return bracketed[1].strip()
    return cell if not cell or is_unit(cell) else None


def price_units_in(text: str) -> list[str]:
    """The units like EUR/MWh that occur in a title, a heading or a name."""
    text = re.sub(r"(?i)_(?:per_)?(?=[kmgt]wh)", "/", text)
    text = re.sub(r"(?i)(?<![^\W_])per(?=/)", "mu", _ANY_MONEY.sub(" mu/", text))
    found = [f"{money}/{per}" for money, per in _PRICE.findall(text)]
    return found or [f"mu/{per}" for per in re.findall(r"(?i)\bper ([kmgt]wh)\b", text)]


def as_price_unit(stated: str) -> str:
    """A stated unit spelt as money/energy, or as it stands if it is not just that.

    >>> as_price_unit("eur_mwh"), as_price_unit("2020 EUR/MWhe"), as_price_unit("EUR/MWh x 5")
    ('eur/mwh', 'EUR/MWh', 'EUR/MWh x 5')
    """
    found = price_units_in(stated)
    # A figure beside the unit may scale it, unless it is the year of the prices.
    scaled = re.search(r"\d", re.sub(r"\b20\d\d\b", "", stated))
    return found[0] if len(found) == 1 and not scaled else stated


def may_be_total(name: str) -> bool:
    """Whether a row's name has a word for a sum."""
    return bool(_TOTAL.search(name))


def energy_units_in(title: str) -> list[str]:
    """The units of energy or power in a title, or failing those its volumes of water."""
    text = _SIZE.sub("", unicodedata.normalize("NFKC", title))
    found = _AMOUNT.findall(re.sub(rf"(?i)(?:{PER})[kmg]wh", "", text))
    return [unit for unit in found if not re.search(r"(?i)^[^/]*m\^?3", unit)] or found


def other_volume_unit(title: str, wanted: str | None) -> str | None:
    """A volume other than Mm³ that a title names, if `wanted` is an amount of water."""
    if units.converts(wanted or "", "Mm³/year"):
        text = unicodedata.normalize("NFKC", title).casefold()
        for found in _VOLUME.findall(text):
            if units.converts(found, "Mm³") and units.factor(found, "Mm³") != 1:
                return str(found)
    return None
