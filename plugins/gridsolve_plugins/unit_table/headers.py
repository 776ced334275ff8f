"""What the headers of a table of units mean."""

import re

from gridsolve.files import header_key


def _limit_spellings(short: str, long: str) -> str:
    nouns = ("p", "pg", "output", "power", "generation", "capacity", "mw")
    pairs = [f"{noun}{end} {end}{noun}" for noun in nouns for end in (short, long)]
    return " ".join([short, long, *pairs])


_SPELLINGS = {
    "name": "name unit unitname unitid unitno generator generatorname gen id plant label no",
    "in_service": "inservice status online",
    "p_min_mw": _limit_spellings("min", "minimum") + " minload minimumload minstablelevel",
    "p_max_mw": _limit_spellings("max", "maximum") + " capacity installedcapacity pnom",
    "c0": "c0 costc0 constant constantcost fixedcost noloadcost",
    "c1": "c1 costc1 linear linearcost marginalcost variablecost price costper",
    "c2": "c2 costc2 quadratic quadraticcost marginalcostquadratic",
    "c3": "c3 costc3 cubic cubiccost",
    "h0": "h0 noloadheat",
    "h1": "h1 heatrate",
    "h2": "h2",
    "h3": "h3",
    "fuel_price": "fuelprice fuelcost",
    "valve_e": "valvee e",
    "valve_f": "valvef f",
}
FIELDS = tuple(_SPELLINGS)
_FIELD_OF = {spelling: field for field, words in _SPELLINGS.items() for spelling in words.split()}
# Numbered columns, such as offer2_price: the word before the number, and the one after it.
_SERIES = {
    ("offer", "tomw"): "offer_to_mw",
    ("offer", "to"): "offer_to_mw",
    ("offer", "price"): "offer_price",
    ("point", "mw"): "points_mw",
    ("point", ""): "points_mw",
    ("point", "cost"): "points_cost",
}
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_OTHER_UNITS = re.compile(
    r"(?<![a-z])([kg]w|[kg]wh|w|p\.?u\.?|deg\w*|cents?|ct|k[$€£]|[kg]w2h?|yr|year|day)(?![a-z])|[%°¢]",
    re.I,
)
_HEAT_UNIT = re.compile(r"(?<![a-z])(m{0,2}btu|[kmg]j|[kmg]cal)(?![a-z])", re.I)


def meaning(header: str) -> tuple[str, int | None] | None:
    """The field of Units that a header names, with the number of the offer or point."""
    key = header_key(_BRACKETS.sub("", header))
    if series := re.fullmatch(r"([a-z]+)([0-9]{1,3})([a-z]*)", key):
        word, number, part = series.groups()
        if (word, part) in _SERIES:
            return _SERIES[word, part], int(number)
    if key == "cost" and header_key(header).endswith("mwh"):
        return "c1", None
    bare = re.sub(r"[mkg]wh?2?h?$", "", key)
    field = (
        _FIELD_OF.get(key) or _FIELD_OF.get(bare) or _FIELD_OF.get(re.sub("(in|per)$", "", bare))
    )
    return (field, None) if field else None


def is_ambiguous(header: str) -> bool:
    """Whether this is a letter that books give to different coefficients."""
    key = header_key(_BRACKETS.sub("", header))
    return re.fullmatch(r"(cost)?[abcd]i?", key) is not None


def other_unit(header: str) -> str | None:
    """A unit in the header that is not the one in which its numbers would be read."""
    found = _OTHER_UNITS.search(" ".join(_BRACKETS.findall(header))) or re.search(
        r"[kg]wh?$", header, re.IGNORECASE
    )
    return found[0] if found else None


def heat_unit(header: str) -> str | None:
    """The unit of heat that a header names. Books write MBtu for a million Btu."""
    found = _HEAT_UNIT.search(header)
    return found[0].lower().replace("mmbtu", "mbtu") if found else None
