"""What a user may say about a table's form."""

from typing import Literal

from pydantic import Field, field_validator

from scenarios.parsing.documents import Section


class TableOptions(Section):
    """How a table is laid out. Whatever is left out is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | int | None = None  # a name, or a position counted from 1
    header_row: int | None = Field(default=None, ge=1)
    skip_rows: int | None = Field(default=None, ge=0)  # between the header and the data

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding; try utf-8, utf-16, cp932 or cp1252") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, mark: str | None) -> str | None:
        if mark in ("tab", "\\t"):
            return "\t"
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise ValueError(f'{mark!r} should be one character, such as "," or ";", or "tab"')
        return mark
