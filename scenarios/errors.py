"""Bad input, reported all at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names the place, the bad value and the fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems(list[str]):
    """Gathers problems from several checks, so that the user sees them in one go."""

    _muted: tuple[tuple[int, str], ...] = ()

    def mute(self, phrase: str) -> None:
        """Leave out later problems that hold `phrase`, since they only follow from one already found."""
        self._muted += ((len(self), phrase),)

    @contextmanager
    def catching(self, where: str = "") -> Iterator[None]:
        """Record an `InputError` raised in the block, prefixed with `where`, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.extend(f"{where}: {problem}" if where else problem for problem in error.problems)

    def raise_if_any(self) -> None:
        if self:
            kept = (
                problem
                for place, problem in enumerate(self)
                if not any(0 < since <= place and phrase in problem for since, phrase in self._muted)
            )
            raise InputError(*dict.fromkeys(kept))


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the likeliest spelling, or else the choices."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f"did you mean '{by_lower[close[0]]}'?"
    if not names:
        return "none is defined"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
