"""Compare the CPU time that two installations take to load Salt Lake's network.

Usage: python benchmarks/roads/network_loading.py DATA OTHER_PYTHON

Each load has a process of its own. The first finds the cache of paths empty, and the second finds it filled.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SCENARIO = Path(__file__).parents[1] / "validation" / "salt_lake.toml"
ROUNDS = 2
LOAD = """
import sys, time
import scenarios
start = time.process_time()
scenarios.load(sys.argv[1], data=sys.argv[2])
print(time.process_time() - start)
"""


def cpu_seconds(python: str, data: Path) -> list[float]:
    """Load the network twice with one cache."""
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-c", LOAD, str(SCENARIO.resolve()), str(data.resolve())]
        environment = os.environ | {"FREIGHTSIM_CACHE": folder}
        return [float(subprocess.check_output(command, cwd=folder, env=environment)) for _ in range(2)]


def main(data: Path, other_python: str) -> None:
    rounds = [[cpu_seconds(python, data) for python in (sys.executable, other_python)] for _ in range(ROUNDS)]
    for k, cache in enumerate(("empty", "filled")):
        this = min(times[0][k] for times in rounds)
        other = min(times[1][k] for times in rounds)
        print(f"cache {cache}: {this:.1f} s against {other:.1f} s, or {this / other:.2f} times")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
