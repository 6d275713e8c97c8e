import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sim.cli import main

TEXT = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:Save as `([^`]+)`:\s+)?```(\w+)\n(.*?)```", TEXT, re.S)


def test_the_tutorial_leads_to_a_policy_answer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def type_in(program, *arguments):
        if program == "python":
            return subprocess.run([sys.executable, *arguments]).returncode
        assert program == "freightsim"
        monkeypatch.setattr(sys, "argv", [program, *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code

    for file, language, code in BLOCKS:
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
        else:
            for line in code.splitlines():
                assert type_in(*shlex.split(line)) == 0, line

    assert [path for path in re.findall(r"`(\w+/[\w.]+)`", TEXT) if not Path(path).exists()] == []
    assert "Old Town" in capsys.readouterr().out
    change = pd.read_csv("answer/comparison.csv").set_index("metric")
    assert change.ci_high["by_operation.own_large.share"] < 0 < change.ci_low["public_revenue"]
