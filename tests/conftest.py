import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

DATA = Path(os.environ.get("FREIGHTSIM_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def public_data():
    """Look up a path in the public data, which is not part of the repository."""

    def find(relative):
        path = DATA / relative
        if not path.exists():
            reason = f"needs the public data file {relative}; set FREIGHTSIM_DATA to the folder that holds it"
            (pytest.fail if os.environ.get("FREIGHTSIM_REQUIRE_DATA") else pytest.skip)(reason)
        return path

    return find
