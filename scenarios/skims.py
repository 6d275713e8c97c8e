"""The public names for reading skims."""

from scenarios.region.skims.files import SkimsSpec
from scenarios.region.skims.reading import Skims, read_skims

__all__ = ["Skims", "SkimsSpec", "read_skims"]
