"""What the columns of a zone table or a flow table probably hold, judged by their names and values."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from scenarios.region.zones.codes import clean_code, match_codes
from scenarios.tables import Table

# For each role, the words of a column's name. A shapefile cuts names at ten letters.
_WORDS = {
    "id": r"zon[ae]?(id)?|taz(id)?|geoid|cod(e|igo|ice)?|cd|kod|fips|nuts|insee|ine|ags|id|key|.*コード",
    "name": r"nam(e|n)|naam|nom(e|bre)?|nazev|nazwa|label|.*名",
    "population": r"(tot|hh)?pop(ul\w*|ol\w*)?|pob(l\w*)?|residents|inhab\w*|habitant\w*|persons|people|"
    r"einwohner|ewz?|inwoners|bevolk\w*|.*人口",
    "households": r"(tot)?hhs?|hhlds?|househ\w*|hogares|menages|haushalte?|huish\w*|famiglie|.*世帯数?",
    "jobs": r"(tot|all)?emp|employ(ees|ment|mt)?|jobs|staff|workers|emple\w+|emplois?|beschaft\w*|banen|"
    r"addetti|.*従業者数",
    "firms": r"firms|estab\w*|etabl\w*|business\w*|compan\w+|empresas|entrepris\w*|betriebe|bedrijven|"
    r"imprese|.*事業所数",
    "firm": r"firm|compan\w+|business|estab\w*|id|ref\w*|uprn|crn|siret|kvk|duns|number|name|事業所.*",
    "industry": r"(uk)?sic\w*|nace\w*|isic|naics|jsic|naf|ape|ateco|cnae|sbi|wz|industr\w+|sector|activit\w+|"
    r"産業.*|業種.*",
    "size": r"size\w*|band|fte|effectifs?|tranche\w*|headcount",
    "link": r"link(id)?|edge(id)?|seg(ment|id)?",
    "road": r"roadname|route|street(name)?|name|number|ref",
    "lat": r"(intpt)?lat(itud\w*)?|breite|緯度",
    "lon": r"(intpt)?lon(g|gitud\w*)?|lng|lange|経度",
    "x": r"x(coord)?|east(ing)?",
    "y": r"y(coord)?|north(ing)?",
    "area": r"area|superf\w*|surface|flache|aland|(tot)?acres?|hectares|sqkm|sqmi|.*面積",
    "origin": r"o|ori(g\w*)?|from|source|von|quelle|発.*",
    "destination": r"d|dest\w*|to|target|nach|ziel|着.*",
    "tonnes": r"t|k?ton(ne)?s?|tonel\w*|tonn\w+|tm|kt|kg|weight|peso|volume|flow|.*トン",
}
_WHOLE = re.compile(r"tot(al)?|all|n|num|no|count|of|the|\d+")  # words that do not narrow a column's meaning
_NO_COUNT = re.compile(r"dens\w*|share|pct|percent|rate|ratio|per|avg|mean|median|size|km|growth|change")
_ROW_NUMBERS = re.compile(r"(ogc)?fid|objectid|gid|index|row|unnamed")
_KM2 = {
    r"km|sqkm": 1.0,
    r"sqmi|mi|miles": 2.589988,
    r"ha|hectares": 0.01,
    r"(tot)?acres?": 0.004046856,
    r"m|sqm|aland": 1e-6,
}
YEAR = 286  # weekdays' worth of freight, by the default calendar
_WEEKDAYS = {
    r"day|daily|weekday|dia|jour|tag": 1,
    r"week(ly)?|semana|semaine|woche": 5.5,
    r"month(ly)?|mes|mois|monat": 24,
    r"year(ly)?|yr|annual|anual|ano|annee|an|jahr|jaar": YEAR,
}


def words_of(name: str) -> list[str]:
    """`TotPop_2020` is tot, pop and 2020. Accents are dropped."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced.casefold()))
    return re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", plain))


def says(name: str, pattern: str | re.Pattern[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words_of(name))


def named_as(role: str, names: Iterable[str]) -> list[str]:
    """The names that fit a role, the plainest first: `population` before `population_male`."""

    def other_words(name: str) -> int:
        return sum(not (_WHOLE.fullmatch(w) or re.fullmatch(_WORDS[role], w)) for w in words_of(name))

    return sorted((name for name in names if says(name, _WORDS[role])), key=other_words)


def numeric(table: Table) -> list[str]:
    """The columns with more numbers than words."""
    parsed = {name: table.parsed(name) for name in table.columns}
    return [n for n, p in parsed.items() if (np.isfinite(p.values) | p.ambiguous).sum() > p.unreadable.sum()]


def counts(role: str, table: Table) -> list[str]:
    return [name for name in named_as(role, numeric(table)) if is_count(name)]


def is_count(name: str) -> bool:
    """Whether a name could be that of a count, rather than of a share or a density."""
    return not says(name, _NO_COUNT)


def zone_code(table: Table, flows: Table | None) -> str:
    """The column that tells the rows apart: by preference one that the flows refer to, then by its name."""
    ends = (
        [*flows.columns, *(c for n in flows.columns[:5] for c in flows.labels(n)[0][:20_000])]
        if flows
        else []
    )
    referred = {clean_code(label, "").lstrip("0") for label in ends}

    def merit(name: str) -> tuple[bool, ...]:
        labels = table.labels(name)[0]
        values = table.parsed(name).values
        is_measure = any(says(name, _WORDS[role]) for role in ("population", "households", "jobs", "firms"))
        return (
            not (np.nan_to_num(values) % 1).any() and not is_measure,
            len(labels) > 0.5 * len(table),
            sum(clean_code(label, "").lstrip("0") in referred for label in labels) > len(labels) / 2,
            not says(name, _ROW_NUMBERS),
            len(labels) >= 0.98 * len(table) - 1,
            says(name, _WORDS["id"]),
            len(labels) == len(table),
        )

    return max(table.columns, key=merit)


def area_km2(table: Table) -> tuple[str, float] | None:
    """A column of areas whose name gives its unit, and that unit in km²."""
    names = named_as("area", numeric(table))
    return next(((name, km2) for name in names for unit, km2 in _KM2.items() if says(name, unit)), None)


def flow_ends(flows: Table, zone_ids: list[str]) -> list[str]:
    """The origin's and the destination's column, or fewer if the table has no two columns of zone codes."""

    def holds_zones(name: str) -> bool:
        found = match_codes([clean_code(label, "") for label in flows.labels(name)[0]], zone_ids) >= 0
        return bool(found.sum() > min(len(found), len(zone_ids)) / 2)

    coded = list(filter(holds_zones, flows.columns))
    origin = named_as("origin", coded)[:1]
    destination = named_as("destination", coded)[:1]
    others = [name for name in coded if name not in origin + destination + named_as("tonnes", coded)]
    origin = origin or others[:1]
    return origin + (destination or [name for name in others if name not in origin][:1])


def is_square(flows: Table, zone_ids: list[str]) -> bool:
    headers = [clean_code(name, "") for name in flows.columns[1:]]
    return bool((match_codes(headers, zone_ids) >= 0).sum() > len(headers) / 2)


def tonnes_in_one(name: str, is_american: bool) -> float:
    """The unit that a column's name gives. In an American study a ton is a short ton."""
    if says(name, "kg"):
        return 0.001
    is_short = says(name, "short") or (is_american and says(name, "k?tons?") and not says(name, "metric"))
    return (1000 if says(name, "kt|kton(ne)?s?|thousands?|1000|000") else 1) * (0.90718474 if is_short else 1)


def tonnages(names: list[str]) -> list[str]:
    """The columns that add up to a row's tonnes: a total, or one for each commodity, or the best guess."""
    fitting = [name for name in named_as("tonnes", names) if not says(name, r"t?km|miles?|value|eur|usd")]
    if totals := [name for name in fitting if says(name, r"tot(al)?|all|sum")]:
        return totals[:1]
    # `food_t` and `steel_t` are parts of a whole, unlike `t_2019` and `t_2020`, or `t` and `rail_t`.
    kinds = [
        tuple(w for w in words_of(n) if not re.fullmatch(rf"\d+|{_WORDS['tonnes']}", w)) for n in fitting
    ]
    one_unit = len({tonnes_in_one(name, is_american=True) for name in fitting}) == 1
    return fitting if one_unit and all(kinds) and len(set(kinds)) == len(kinds) else (fitting or names)[:1]


def weekdays(names: list[str]) -> float | None:
    """The weekdays' worth of tonnes that the first of these names to give a period stands for."""
    for name in names:
        if stated := re.search(r"\b([1-9]\d?) days?\b", " ".join(words_of(name))):
            return int(stated[1])
        if found := [days for words, days in _WEEKDAYS.items() if says(name, words)]:
            return found[0]
    return None
