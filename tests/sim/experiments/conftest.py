import json

import pandas as pd
import pytest

import sim


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """A report takes longer than the town's whole run, and has tests of its own."""
    monkeypatch.setattr("sim.experiments.running.batch.write_report", lambda folder: None)


@pytest.fixture(scope="session")
def reference(town, tmp_path_factory):
    """Two replications of four days, in one process and undisturbed."""
    return sim.run(town({"days": 4, "replications": 2}), tmp_path_factory.mktemp("reference")).folder


@pytest.fixture(scope="session")
def assert_same():
    """Two folders hold the same tables and figures, to the last bit."""

    def files(folder):
        found = (path for path in folder.rglob("*") if path.is_file() and path.name != "report.html")
        return sorted(path.relative_to(folder) for path in found)

    def check(one, other):
        assert files(one) == files(other)
        assert any(name.suffix == ".parquet" for name in files(one))
        for name in files(one):
            if name.name == "summary.json":
                assert json.loads((one / name).read_text()) == json.loads((other / name).read_text())
            elif name.suffix == ".csv":
                assert (one / name).read_text("utf-8") == (other / name).read_text("utf-8")
            elif name.suffix == ".parquet" and (one / name).read_bytes() != (other / name).read_bytes():
                tables = (pd.read_parquet(folder / name) for folder in (one, other))
                pd.testing.assert_frame_equal(*tables, check_exact=True, obj=str(name))

    return check
