"""Codes of NACE, NAICS and JSIC, read as a section of NACE Rev. 2 and, where they tell it, a division.

The two concordances are assumed. They go by the titles of the first two or three digits, and so miss the
activities that one classification files with their makers and another with their users.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from scenarios.settings.demand.firms import Classification
from scenarios.settings.demand.industries import INDUSTRIES, section_of_division

UNKNOWN = ""

# Each entry is the first digits of a code, and the industry. The longest that fits holds.
_NAICS = """
    11:A 111:A01 112:A01 113:A02 114:A03 115:A01  21:B 211:B06 212:B08 213:B09  22:D 2213:E36
    23:F 236:F41 237:F42 238:F43
    31:C 311:C10 312:C11 313:C13 314:C13 315:C14 316:C15
    32:C 321:C16 322:C17 323:C18 324:C19 325:C20 3254:C21 326:C22 327:C23
    33:C 331:C24 332:C25 333:C28 334:C26 335:C27 336:C29 337:C31 339:C32
    41:G46 42:G46 44:G47 441:G45 45:G47
    48:H 481:H51 482:H49 483:H50 484:H49 485:H49 486:H49 487:H49 488:H52 49:H 491:H53 492:H53 493:H52
    51:J 52:K 53:L 532:N77 533:N77 54:M 5415:J62 55:M70 56:N 562:E38 61:P 62:Q 71:R
    72:I 721:I55 722:I56 81:S 8111:G45 8113:C33 814:T 91:O 92:O
"""
_JSIC = """
    01:A01 02:A02 03:A03 04:A03 05:B 06:F41 07:F43 08:F43
    09:C10 10:C11 11:C13 12:C16 13:C31 14:C17 15:C18 16:C20 17:C19 18:C22 19:C22 20:C15 21:C23 22:C24
    23:C24 24:C25 25:C28 26:C28 27:C28 28:C26 29:C27 30:C26 31:C29 32:C32
    33:D 34:D 35:D 36:E36 37:J61 38:J60 39:J62 40:J63 41:J
    42:H49 43:H49 44:H49 45:H50 46:H51 47:H52 48:H52 49:H53
    50:G46 51:G46 52:G46 53:G46 54:G46 55:G46 56:G47 57:G47 58:G47 59:G47 591:G45 60:G47 61:G47
    62:K 63:K 64:K 65:K 66:K 67:K 68:L 69:L 70:N77 71:M72 72:M 73:M73 74:M71 75:I55 76:I56 77:I56
    78:S96 79:S96 80:R 81:P 82:P 83:Q86 84:Q86 85:Q 86:H53 87:S94 88:E38 89:G45 90:C33 91:N78 92:N
    93:S94 94:S94 95:S 96:U 97:O 98:O
"""
_JSIC_LETTERS = "A:A B:A03 C:B D:F E:C F:D G:J H:H I:G J:K K:L L:M M:I N:S O:P P:Q Q:S R:N S:O"

# The groups of NACE whose codes begin with a zero, which a spreadsheet drops.
_GROUPS_WITH_ZERO = re.compile(r"0(1[1-7]|2[1-4]|[3567][12]|8[19]|9[19])")
_CODE = re.compile(r"(?:([A-Z])[ .:_-]?)?(\d+)(\.\d)?")
_LETTER = re.compile(r"(?:SECTION )?([A-Z])(?:$| ?[-:.–] .*| [^ -~].*)")
_NAMED = {section.name.upper(): letter for letter, section in INDUSTRIES.items()}


def industries_of(codes: Sequence[str], rows: Sequence[int], classification: Classification) -> list[str]:
    """Translate distinct codes into industries such as "F" or "G47", or `UNKNOWN`.

    `rows` says how many rows have each code. The usual length of a code shows which have lost a zero.
    """
    texts = [unicodedata.normalize("NFKC", code).upper().strip() for code in codes]
    found = [_CODE.match(text) for text in texts]
    lengths = Counter[int]()
    for code, count in zip(found, rows, strict=True):
        if code:
            lengths[len(code[2])] += count
    usual_length = max(lengths, key=lengths.__getitem__, default=0)
    if any(code[2].startswith("0") for code in found if code):
        usual_length = 0  # the zeros were kept

    by_digits = _entries({"nace": "", "naics": _NAICS, "jsic": _JSIC}[classification])
    industries = []
    for text, code in zip(texts, found, strict=True):
        if code is None:
            industries.append(_of_word(text, classification))
            continue
        digits = _with_its_zero(code, usual_length, classification)
        industries.append(_of_nace(digits) if classification == "nace" else _longest_fit(digits, by_digits))
    return industries


def _entries(table: str) -> dict[str, str]:
    return dict(entry.split(":") for entry in table.split())


def _with_its_zero(code: re.Match[str], usual_length: int, classification: Classification) -> str:
    """Return a code's digits, with the leading zero that it lost if it was stored as a number."""
    digits = code[2]
    if classification == "naics":
        return digits
    if len(digits) == 1:
        return "0" + digits
    is_short = len(digits) == usual_length - 1 and not code[1] and not code[3]
    could_have_one = classification == "jsic" or _GROUPS_WITH_ZERO.match("0" + digits)
    return "0" + digits if is_short and could_have_one else digits


def _of_nace(digits: str) -> str:
    # The UK's registers use 99999 for a dormant company and 98000 for the residents of a block of flats.
    if digits in ("99999", "98000", "74990"):
        return UNKNOWN
    section = section_of_division(int(digits[:2]))
    return UNKNOWN if section is None else section + digits[:2]


def _longest_fit(digits: str, industries: dict[str, str]) -> str:
    starts = (digits[:length] for length in (4, 3, 2))
    return next((industries[start] for start in starts if start in industries), UNKNOWN)


def _of_word(text: str, classification: Classification) -> str:
    """Read a section's letter or its plain name. JSIC's letters are not those of NACE."""
    if text in _NAMED:
        return _NAMED[text]
    letter = _LETTER.fullmatch(text)
    if letter is None or classification == "naics":
        return UNKNOWN
    if classification == "jsic":
        return _entries(_JSIC_LETTERS).get(letter[1], UNKNOWN)
    return letter[1] if letter[1] in INDUSTRIES else UNKNOWN
