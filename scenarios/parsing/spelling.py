"""Notes on tests of a column's values: one that never occurs, or occurs in several spellings."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher

from scenarios.errors import suggest
from scenarios.parsing.codes import Codes, is_numeral, loose, plain, spelt
from scenarios.parsing.operations import caseless

_MOST_CATEGORIES = 30  # a column of numbers with more values is a quantity, in which any value may be absent


def absent(name: str, codes: Codes, function: str, value: str | float) -> Iterator[str]:
    """A note if no row passes `function(name, value)`."""
    if not (counts := codes.counts()):
        return
    known = [word for code in counts for word in codes.names(code)]
    if isinstance(value, float):
        held = set(map(loose, counts)) if len(counts) <= _MOST_CATEGORIES else set()
        if held and all(map(str.isdecimal, held)) and value > 0 and spelt(value) not in held:
            yield f"'{name}' is never {value:g}; it holds {', '.join(sorted(held, key=int))}"
    elif function == "startswith":
        if not any(caseless(word).startswith(caseless(value)) for word in known):
            lost = "; its leading zeros may have been lost" * any(w.startswith(loose(value)) for w in known)
            yield f"'{name}' never starts with '{value}'{lost}: {suggest(value, sorted(known))}"
    elif value:
        key = plain if function == "exactly" else loose
        if key(value) not in map(key, known):
            yield f"'{name}' is never '{value}': {suggest(value, sorted(known))}"


def respelt(name: str, codes: Codes, tested: Iterable[str]) -> Iterator[str]:
    """Notes on the other spellings of the `tested` values: those read as the same, and likely slips."""
    counts = codes.counts()
    wanted = {loose(value): value for value in tested if value}
    spellings: dict[str, dict[str, int]] = {}
    for code, count in counts.items():
        own = spellings.setdefault(loose(code), {})
        own[plain(code)] = own.get(plain(code), 0) + count
    for key, value in wanted.items():
        if len(own := spellings.get(key, {})) > 1:
            holds = f"'{name}' holds {' and '.join(map(repr, sorted(own)))}, which are"
            if is_numeral(key):
                yield f"{holds} read as different codes; if they are one, list them all in isin()"
            else:
                yield f"{holds} all read as '{value}'; if they differ, write exactly({name}, '{value}')"
        for other, its in spellings.items():
            if (
                own
                and other not in wanted
                and _is_slip(other, key, 3 * sum(its.values()) < sum(own.values()))
            ):
                slip = min(its)
                yield (
                    f"'{name}' holds '{slip}' in {sum(its.values()):,} row(s), not read as '{value}'; "
                    f"if it is the same, correct it or write isin({name}, '{value}', '{slip}')"
                )


def _is_slip(word: str, meant: str, is_rare: bool) -> bool:
    """The same letters but for accents, spaces and signs; or, if rare, one letter off in a long word."""
    if any(map(str.isdigit, word + meant)):
        return False
    ours = _words(word)
    theirs = _words(meant)
    if "".join(ours) == "".join(theirs):
        return bool(ours)
    differing = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if not is_rare or len(ours) != len(theirs) or len(differing) > 1:
        return False
    a, b = differing[0]
    shared = sum(block.size for block in SequenceMatcher(None, a, b).get_matching_blocks())
    return len(b) >= 5 and shared >= max(len(a), len(b)) - 1


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))
