"""Reading Stata and SPSS files, with their value labels and the codes that they declare missing."""

import io
import re
from dataclasses import replace
from pathlib import Path

from scenarios.errors import InputError
from scenarios.parsing.codes import spelt
from scenarios.tables.formats.typed import read_frame
from scenarios.tables.grid import check_shape, tidy, trim
from scenarios.tables.options import TableOptions
from scenarios.tables.table import Table

# Before release 13, a Stata file starts with its format's number, its byte order and a 1.
_STARTS = {
    "Stata": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "SPSS": re.compile(rb"\$FL[23][@\0]"),
}


def program_of(raw: bytes) -> str | None:
    return next((program for program, start in _STARTS.items() if start.match(raw)), None)


def read_labelled(path: Path, raw: bytes, options: TableOptions) -> Table:
    """The table, with its rows numbered from 1."""
    import pyreadstat  # seldom needed

    program = program_of(raw)
    read = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    try:
        _, about = read(io.BytesIO(raw), metadataonly=True, encoding=options.encoding)
        check_shape(path, about.number_rows or 0, about.number_columns or 0)
        frame, about = read(io.BytesIO(raw), encoding=options.encoding)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise InputError(
            f"{path}: this {program} file cannot be read ({error}); "
            "save it again or as CSV, or set encoding if its text is not UTF-8"
        ) from None
    labels = {
        tidy(name): {trim(spelt(value)): trim(label) for value, label in own.items()}
        for name, own in about.variable_value_labels.items()
    }
    table = read_frame(path, frame, options)
    return table.marking(lambda column: replace(column, value_labels=labels.get(column.name, {})))
