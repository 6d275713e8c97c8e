import re
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

from sim.cli import main

TEXT = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:Save as `([^`]+)`:\s+)?```(\w+)\n(.*?)```", TEXT, re.S)


def test_the_tutorial_leads_from_a_shapefile_to_a_policy_answer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}

    def type_in(program, *arguments):
        assert program == "freightsim"
        quicker = ["--days", "2", "--set", "warmup_days=1"] if arguments[0] == "compare" else []
        monkeypatch.setattr(sys, "argv", [program, *arguments, *quicker])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code

    for file, language, code in BLOCKS:
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "toml":
            assert Path("scenario.toml").read_text(encoding="utf-8") == code
            assert len(code.splitlines()) < 25
        elif language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                assert type_in(*shlex.split(line)) == 0, line

    assert [path for path in re.findall(r"`(\w+/[\w.]+)`", TEXT) if not Path(path).exists()] == []
    # Spain's truck cost observatory, 2024: articulated, general cargo. The preset's prices come from it.
    assert names["euros_per_km"]["articulated"] == pytest.approx(1.302, rel=0.2)
    change = pd.read_csv("answer/comparison.csv").set_index("metric")
    assert change.ci_low["public_revenue"] > 0
