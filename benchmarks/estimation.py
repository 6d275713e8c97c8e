"""Speed of logit estimation beside xlogit, and whether every kernel's intervals cover the truth.

    python benchmarks/estimation.py speed DATA/reference/swissmetro_mnl/data.csv    (pip install xlogit)
    python benchmarks/estimation.py coverage --repeats 200

Each timing is of a survey already in memory, includes standard errors, and runs in a process of its own, so
that its peak memory is its own too.
"""

import argparse
import multiprocessing
import os
import platform
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

MODES = ("TRAIN", "SM", "CAR")
NAMES = ["ASC_TRAIN", "ASC_CAR", "B_TIME", "B_COST"]


def ours(survey, nests):
    import calibration

    alternatives = {}
    for code, mode in enumerate(MODES, 1):
        utility = {"B_TIME": f"{mode}_TT", "B_COST": f"{mode}_COST"} | (
            {} if mode == "SM" else {f"ASC_{mode}": 1}
        )
        alternatives[mode] = {"code": code, "available": f"{mode}_AV", "utility": utility}
    spec = {"model": "logit", "choice": "CHOICE", "alternatives": alternatives, "nests": nests}

    def fit():
        result = calibration.fit(spec, survey=survey)
        assert result.converged
        return result.loglike, *result.estimates.loc["B_COST", ["estimate", "se"]]

    return fit


def theirs(survey):
    from xlogit import MultinomialLogit

    def long(suffix):
        return survey[[f"{mode}_{suffix}" for mode in MODES]].to_numpy().ravel()

    alts = np.tile([1, 2, 3], len(survey))
    ids = np.repeat(np.arange(len(survey)), 3)
    x = np.column_stack([alts == 1, alts == 3, long("TT"), long("COST")])
    y = survey["CHOICE"].to_numpy().repeat(3) == alts
    available = long("AV")

    def fit():
        model = MultinomialLogit()
        model.fit(x, y, NAMES, alts, ids, avail=available, verbose=0)
        return model.loglikelihood, model.coeff_[3], model.stderr[3]

    return fit


FITS = {
    "xlogit multinomial": theirs,
    "freightsim multinomial": lambda survey: ours(survey, {}),
    "freightsim nested": lambda survey: ours(survey, {"existing": ["TRAIN", "CAR"]}),
}


def timed(name, path, rows):
    survey = pd.read_csv(path)
    FITS[name](survey)()  # so that no import is timed
    fit = FITS[name](survey.iloc[np.arange(rows) % len(survey)].reset_index(drop=True))
    start = time.perf_counter()
    answer = fit()
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), answer


def speed(path, rows, repeats):
    print(f"Swissmetro, {rows:,} rows; {os.cpu_count()} cores, {platform.machine()}; median of {repeats}")
    runs = {name: [] for name in FITS}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in [*FITS] * repeats:
            runs[name].append(pool.submit(timed, name, path, rows).result())
    seconds = {name: statistics.median(run[0] for run in results) for name, results in runs.items()}
    for name, results in runs.items():
        loglike, cost, error = results[0][2]
        print(
            f"{name:24}{seconds[name]:6.2f} s {seconds['xlogit multinomial'] / seconds[name]:5.1f}x "
            f"{max(run[1] for run in results):5.0f} MB   "
            f"loglike {loglike:.3f}   B_COST {cost:.5f} ({error:.5f})"
        )


def coverage(repeats):
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.calibration import known

    print(f"{repeats} generated surveys each\n")
    print(
        "| Kernel | Rows | Converged | Covered, mean | Covered, least | Largest bias |\n" + "|---" * 6 + "|"
    )
    for name, case in known.CASES.items():
        covered, bias, count = known.coverage(case, repeats)
        least = f"{covered.min():.1%} (`{covered.idxmin()}`)"
        print(
            f"| {name} | {case.rows:,} | {count} | {covered.mean():.1%} | {least} | {bias.abs().max():.2f} |",
            flush=True,
        )
    print("\n", known.selection_bias(repeats).round(3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    studies = parser.add_subparsers(dest="study", required=True)
    timing = studies.add_parser("speed")
    timing.add_argument("path", type=Path, help="the Swissmetro survey, with the columns read above")
    timing.add_argument("--rows", type=int, default=500_000)
    timing.add_argument("--repeats", type=int, default=5)
    studies.add_parser("coverage").add_argument("--repeats", type=int, default=200)
    options = vars(parser.parse_args())
    {"speed": speed, "coverage": coverage}[options.pop("study")](**options)
