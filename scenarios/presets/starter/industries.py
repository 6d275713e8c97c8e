"""Guess the sectors of a zone table: from its columns of jobs by industry, or else from its jobs in all."""

import re
from typing import NamedTuple

from scenarios.presets import guessing
from scenarios.presets.starter.draft import Draft
from scenarios.presets.starter.zones import ZoneCounts, filled
from scenarios.settings.demand import JOBS_A_FIRM
from scenarios.settings.demand.industries import INDUSTRIES, section_of_division
from scenarios.tables import Table

# Assumed, for what the user's files do not say.
JOBS_A_ZONE = 100 * JOBS_A_FIRM
_SHIPPER_SHARE = 0.2
_MIX_OF_JOBS = {
    "manufacturing": ("C", 0.12),
    "construction": ("F", 0.07),
    "wholesale": ("G46", 0.05),
    "retail": ("G47", 0.11),
    "transport": ("H", 0.05),
    "hospitality": ("I", 0.06),
    "offices": ("M", 0.30),
    "public_services": ("Q", 0.24),
}
# For each industry, the words of a column's name. A shapefile cuts names at ten letters.
_WORDS = {
    "A": r"agri\w*|farm\w*|landw\w*|.*農.*",
    "B": r"min(g|ing|es)|quarr\w*|.*鉱業.*",
    "C": r"manu\w*|mfg|industr(y|ial|ie|ia)|factor(y|ies)|.*製造.*",
    "D": r"energy|utilit\w*",
    "F": r"cons|const\w*|build(ers|ing)|bau\w*|bouw|.*建設.*",
    "G46": r"whole\w*|wsle|whsl|gros+handel|groothandel|.*卸売.*",
    "G47": r"reta\w*|retl|shops?|einzelhandel|detailhandel|.*小売.*",
    "G": r"trade|commerce|comercio|handel",
    "H": r"trans\w*|logis\w*|wareh\w*|verkehr|vervoer|.*運輸.*",
    "I": r"hotel\w*|hospitality|accom\w*|restau\w*|catering|horeca|food|gastg\w*|.*飲食.*",
    "J": r"info(rm\w*)?|ict",
    "K": r"financ\w*|insur\w*|.*金融.*",
    "M": r"offi\w*|profes\w*",
    "O": r"gov\w*|gved|public|.*公務.*",
    "P": r"edu\w*|schools?|onderwijs|.*教育.*",
    "Q": r"heal\w*|hlth|care|zorg|gesundh\w*|.*医療.*",
}


class JobsColumn(NamedTuple):
    """A column of the zone table that seems to hold one industry's jobs, or its establishments."""

    name: str
    industry: str
    counts_firms: bool


def columns_by_industry(table: Table, code: str) -> list[JobsColumn]:
    """Find the columns whose names give an industry, in words or as in `jobs_C`.

    One alone is more likely the user's name for all their firms, and so does not count.
    """
    found = []
    for name in guessing.numeric(table):
        if name != code and guessing.is_count(name) and (industry := _industry_in(name)):
            found.append(JobsColumn(name, industry, counts_firms=bool(guessing.named_as("firms", [name]))))
    return found if len({column.industry for column in found if not column.counts_firms}) > 1 else []


def _industry_in(name: str) -> str | None:
    if any(guessing.named_as(role, [name]) for role in ("population", "households", "area")):
        return None
    named = [industry for industry, words in _WORDS.items() if guessing.says(name, words)]
    if {"G46", "G47"} <= set(named):
        return "G"
    if named:
        return named[0]
    code = re.fullmatch(r"(.+)[_ .-]([A-U])_?(\d\d)?", name, re.IGNORECASE)
    if code is None or not any(guessing.named_as(role, [code[1]]) for role in ("jobs", "firms")):
        return None
    section = code[2].upper()
    return section + code[3] if code[3] and section_of_division(int(code[3])) == section else section


def put_by_industry(draft: Draft, table: Table, columns: list[JobsColumn], totals: ZoneCounts) -> None:
    """Write a sector for each industry's column of jobs, and one for the rest of a column of all jobs."""
    draft.guesses["sectors"] = (
        "Guessed from the columns' names. Freight and service calls follow from the jobs."
    )
    parts = []
    for industry in dict.fromkeys(column.industry for column in columns if not column.counts_firms):
        own = [column for column in columns if column.industry == industry]
        names = [column.name for column in own if not column.counts_firms]
        jobs, *others = guessing.named_as("jobs", names) or names
        firms = [column.name for column in own if column.counts_firms]
        firms += [name for name in names if name not in (jobs, *others)]  # as `shops` beside `shop_jobs`
        key = f"sectors.{_sector_name(industry)}"
        draft.put(f"{key}.industry", industry)
        parts.append(filled(table, jobs))
        draft.put(
            f"{key}.employees", parts[-1], f"add {', '.join(others)} if that is a further part" * bool(others)
        )
        if firms:
            draft.put(f"{key}.establishments", filled(table, firms[0]))
    all_jobs, guess = totals.get("jobs", ("", "assumed"))
    if not guess.startswith("assumed"):
        draft.put("sectors.other.industry", "M")
        rest = f"max(0, {all_jobs} - {' - '.join(parts)})"
        draft.put("sectors.other.employees", rest, "assumed: the other jobs are in offices")


def _sector_name(industry: str) -> str:
    usual = {code: name for name, (code, _) in _MIX_OF_JOBS.items() if code != "Q"}
    return usual.get(industry) or INDUSTRIES[industry[0]].name.replace(" ", "_") + industry[1:]


def put_assumed_mix(draft: Draft, totals: ZoneCounts) -> None:
    """Write sectors that share every zone's jobs alike."""
    alike = "assumed for every zone, as no column of firms, jobs or people was found"
    jobs, guess = totals.get("jobs", (str(JOBS_A_ZONE), alike))
    draft.guesses["sectors"] = (
        f"Assumed: the mix of industries. Replace it: all freight follows. Jobs: {guess}."
    )
    firms, guess = totals.get("firms", ("", "assumed"))
    for name, (industry, share) in _MIX_OF_JOBS.items():
        draft.put(f"sectors.{name}.industry", industry)
        draft.put(f"sectors.{name}.employees", f"{share} * {jobs}")
        if not guess.startswith("assumed"):
            draft.put(f"sectors.{name}.establishments", f"{share} * {firms}")


def put_traders(draft: Draft, totals: ZoneCounts, has_register: bool) -> None:
    """Write who ships and receives the user's own flows."""
    if has_register:
        for name in ("manufacturing", "wholesale", "retail"):
            draft.put(f"sectors.{name}.industry", _MIX_OF_JOBS[name][0])
    sectors = draft.under("sectors")
    for end, industries in (
        ("shipper", ("A", "B", "C", "G", "G46")),
        ("receiver", ("C", "F", "G", "G46", "G47")),
    ):
        fitting = [name for name, sector in sectors.items() if sector.get("industry") in industries]
        if traders := dict.fromkeys(fitting or sectors, 1):
            draft.put(f"commodities.goods.{end}_sector", traders, "assumed")
    if has_register or any(key.startswith("sectors.") for key in draft.values):
        return
    alike = "assumed for every zone, as no column of firms, jobs or people was found"
    draft.put("sectors.firms.establishments", *totals.get("firms", (JOBS_A_ZONE // JOBS_A_FIRM, alike)))
    draft.put("sectors.firms.employees", *totals.get("jobs", (JOBS_A_ZONE, "")))
    draft.put("commodities.goods.shipper_sector", "firms")
    draft.put("commodities.goods.receiver_sector", "firms")
    draft.put("commodities.goods.shipper_share", _SHIPPER_SHARE, "assumed: the firms that ship goods")
