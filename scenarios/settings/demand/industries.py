"""The one list of industries: the sections of ISIC Rev. 4, which NACE Rev. 2 shares."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator


class IndustrySection(NamedTuple):
    """An industry's plain name, and the first and last of its two-digit divisions."""

    name: str
    first_division: int
    last_division: int


INDUSTRIES = {
    "A": IndustrySection("farming", 1, 3),
    "B": IndustrySection("mining", 5, 9),
    "C": IndustrySection("manufacturing", 10, 33),
    "D": IndustrySection("energy", 35, 35),
    "E": IndustrySection("water and waste", 36, 39),
    "F": IndustrySection("construction", 41, 43),
    "G": IndustrySection("wholesale and retail", 45, 47),
    "H": IndustrySection("transport and storage", 49, 53),
    "I": IndustrySection("hotels and restaurants", 55, 56),
    "J": IndustrySection("information", 58, 63),
    "K": IndustrySection("finance", 64, 66),
    "L": IndustrySection("real estate", 68, 68),
    "M": IndustrySection("professional services", 69, 75),
    "N": IndustrySection("support services", 77, 82),
    "O": IndustrySection("public administration", 84, 84),
    "P": IndustrySection("education", 85, 85),
    "Q": IndustrySection("health and care", 86, 88),
    "R": IndustrySection("arts and recreation", 90, 93),
    "S": IndustrySection("other services", 94, 96),
    "T": IndustrySection("households as employers", 97, 98),
    "U": IndustrySection("extraterritorial bodies", 99, 99),
}


def section_of_division(division: int) -> str | None:
    """Return the letter of the section that holds a two-digit division, or None if none does."""
    for letter, section in INDUSTRIES.items():
        if section.first_division <= division <= section.last_division:
            return letter
    return None


def _as_code(written: Any) -> str:
    """Read an industry as its section's letter, followed by its division if it has one: "F", or "G47".

    A section may also be given by its plain name.
    """
    text = " ".join(str(written).replace("_", " ").split())
    for letter, section in INDUSTRIES.items():
        if text.upper() == letter or text.lower() == section.name:
            return letter
    if code := re.fullmatch(r"([A-U]?) ?(\d\d)", text.upper()):
        holder = section_of_division(int(code[2]))
        if holder == code[1]:
            return code[1] + code[2]
        if holder is not None:
            raise ValueError(f"{written!r} is no industry; division {code[2]} of NACE is '{holder}{code[2]}'")
    known = ", ".join(f"{letter} ({section.name})" for letter, section in INDUSTRIES.items())
    raise ValueError(f"{written!r} is not a section of ISIC or NACE; choose from {known}")


IndustryCode = Annotated[str, BeforeValidator(_as_code)]
