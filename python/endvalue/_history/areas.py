"""Tells which area a label or a heading names, in the spellings that publishers use."""

import re
from collections.abc import Sequence

from endvalue._base.names import matching_names, name_key

_WITH_KIND = re.compile(r"[A-Z]{3}\|(.+)")
_WITH_CODE = re.compile(r"(.+?) ?\(([A-Z][A-Z\d_\- ]*)\)")
_CODE_LENGTHS = (2, 3)
_NORDIC_ZONE = re.compile(r"(?<![A-Za-z])(?:NO|SE|DK) ?\d(?!\d)")
_AFTER_UNIT = re.compile(r".*[\])] +- +(.+)")


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", name_key(text))


def letters_of(name: str) -> str:
    """What NO2, no_2 and "NO 2" share."""
    return "".join(words_in(name))


def short_name(label: str) -> str:
    """A label without the kind of area that ENTSO-E puts first, so that BZN|FI is FI."""
    found = _WITH_KIND.fullmatch(label)
    return found[1] if found else label


def matching_labels(area: str, labels: Sequence[str]) -> list[str]:
    """The labels that mean an area. "Norway (NO)" answers to both Norway and NO."""
    if closest := matching_names(area, labels):
        return [label for label in labels if name_key(label) == name_key(closest[0])]
    wanted = letters_of(short_name(area))
    return [label for label in labels if wanted and wanted in _spellings(label)]


def spell_one_name(labels: Sequence[str]) -> bool:
    """Whether the others may be short for the longest, as NO is for Norway and SE for Sweden."""
    *shorter, name = sorted(map(letters_of, labels), key=len)
    # A number tells zones apart, so NO is not short for NO2.
    codes = [x for x in shorter if len(x) in _CODE_LENGTHS and name.isalpha()]
    return set(shorter) <= {"", name, *(x for x in codes if re.match(".*?".join(x), name))}


def area_in_heading(heading: str) -> str:
    """The area of a heading such as "Load [MW] - Norway (NO)" or "BZN|NO2", or else nothing."""
    if _WITH_KIND.fullmatch(heading):
        return heading
    found = _AFTER_UNIT.fullmatch(heading)
    is_area = found and (_WITH_KIND.fullmatch(found[1]) or _WITH_CODE.fullmatch(found[1]))
    return found[1] if found and is_area else ""


def zone_in(heading: str) -> str | None:
    """The bidding zone in a heading such as "price SE3"."""
    found = _NORDIC_ZONE.search(heading)
    return found[0] if found else None


def are_alike(one: str, other: str) -> bool:
    """Whether two tables' labels may mean the same area."""
    is_named = matching_labels(one, [other]) or matching_labels(other, [one])
    return bool(is_named) or spell_one_name([one, other])


def numbered_area(kind: str, number: str) -> str:
    """The name of an area that NVE gives as a kind and a number: EL 2 is NO2, and NO 0 is NO."""
    number = number.removesuffix(".0")
    return ("NO" if kind.upper() == "EL" else kind) + ("" if number == "0" else number)


def _spellings(label: str) -> list[str]:
    name = short_name(label)
    with_code = _WITH_CODE.fullmatch(name)
    return [letters_of(text) for text in (name, *(with_code.groups() if with_code else ()))]
