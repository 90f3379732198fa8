"""Plain Norwegian and Swedish headings, which need no renaming."""

import re

from endvalue._base.names import name_key

_NAME = ("navn", "namn", "magasin", "magasinnavn", "magasinnamn", "magasinsnamn")
_VOLUME = ("volum", "volym", "magasinvolum", "magasinvolym", "magasinsvolym")
_FILLING = (
    *("fylling", "fyllingsgrad", "magasinfylling"),
    *("fyllning", "fyllnad", "fyllnadsgrad", "fyllningsgrad", "magasinsfyllnad"),
)
HEADINGS = {
    "name": _NAME,
    "reservoir": _NAME,
    "area": ("område", "prisområde", "elområde", "elspotområde", "delområde"),
    "max_volume": (
        *_VOLUME,
        *("maks volum", "max volum", "maksimalt volum", "maksimalvolum", "maksimumsvolum"),
        *("max volym", "maximal volym", "magasinkapasitet", "magasinskapacitet"),
    ),
    "energy_equivalent": ("energiekvivalent",),
    "regulation": ("reguleringsgrad", "regleringsgrad"),
    "annual_inflow": (
        *("tilsig", "årstilsig", "årlig tilsig", "middeltilsig"),
        *("tillrinning", "årstillrinning", "årlig tillrinning"),
    ),
    "min_volume": (
        *("nedre grense", "min volum", "minstevolum", "minimumsvolum"),
        *("nedre gräns", "undre gräns", "min volym", "minsta volym", "minimivolym"),
    ),
    "max_limit": ("øvre grense", "maks grense", "övre gräns", "max gräns"),
    "max_discharge": ("slukeevne", "maks vassføring", "maks vannføring", "max tappning"),
    "discharge_to": ("nedstrøms", "nedstrøms magasin", "nedströms", "nedströms magasin"),
    "follows_target": ("buffermagasin", "buffertmagasin"),
    "week": ("uke", "veke", "ukenr", "ukenummer", "vecka", "veckonr", "veckonummer"),
    "fill": _FILLING,
    "value": ("vannverdi", "vassverdi", "verdi", "vattenvärde", "värde"),
    "unit": ("enhet",),
    "snow_level": ("snønivå", "snönivå"),
    "price_level": ("prisnivå",),
    "inflow_level": ("tilsigsnivå", "tillrinningsnivå"),
    "volume": (*_VOLUME, "magasininnhold", "magasinsinnehåll"),
    "filling": _FILLING,
    "year": ("år",),
    "date": ("dato", "datum"),
    "inflow": ("tilsig", "tillrinning"),
    "price": ("pris",),
    "column": ("kolonne", "kolumn"),
}
_PLAIN_LETTERS = str.maketrans("åæäøö", "aaaoo")


def heading_key(heading: str) -> str:
    """What the spellings of a heading share: Område, omraade and OMRADE are one."""
    letters = re.sub(r"[\s_.#\-]", "", name_key(heading)).translate(_PLAIN_LETTERS)
    return letters.replace("aa", "a").replace("ae", "a").replace("oe", "o")


KEYS = {column: frozenset(map(heading_key, headings)) for column, headings in HEADINGS.items()}
