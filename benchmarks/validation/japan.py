"""Write docs/validation/japan.md: python benchmarks/validation/japan.py DATA

DATA is the public data folder, which holds japan/. Every kernel is fitted again for the figures of fit, and
the bundled example, with its committed kernels, is simulated.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd
from census import markdown, observed_file, observed_table

import scenarios
import sim
from scenarios.parsing.documents import read_toml
from scenarios.region.pairs import every_pair, straight_km
from scenarios.specs.survey import find_spec

HERE = Path(__file__).parent
FOLDS = 10
EDGES_KM = [1e-9, 100, 300, 500, 700, 1000]
BANDS = [
    "Inside a prefecture",
    "Under 100 km",
    "100 to 300",
    "300 to 500",
    "500 to 700",
    "700 to 1,000",
    "Over 1,000",
]
PAIR = ["origin_zone", "destination_zone"]
# The census counts a truck on a ferry as a truck.
CENSUS_MODE = {"truck": "truck", "ferry": "truck", "rail_container": "rail", "rail_carload": "rail"}
CENSUS_MODE |= dict.fromkeys(["bulk_ship", "roro", "container_ship"], "sea")


def census_table(japan: Path, kind: str) -> pd.DataFrame:
    flows = pd.read_csv(
        japan / f"freight_od_2021_3day_by_{kind}.csv", dtype={"origin": str, "destination": str}
    )
    return flows.set_index(["origin", "destination"]).rename_axis(PAIR) / 3


def generation(fit: sim.NationalFit) -> dict[str, object]:
    rows = {}
    for name, one in fit.fits.items():
        if one.model == "box_cox":
            r2 = one.comparison.set_index(["model", "sample"]).r2
            rows[name] = [one.kernel.values["lambda"], str(len(one.kernel.terms) - 1)]
            rows[name] += [
                r2[m, sample] for sample in ("in-sample", "held-out") for m in ("box_cox", "linear")
            ]
    names = ["λ", "Terms kept", "Box-Cox", "Linear", "Box-Cox, left out", "Linear, left out"]
    table = pd.DataFrame.from_dict(rows, "index", columns=names)
    return {
        "r2": "{:.2f} to {:.2f}".format(*table["Box-Cox"].agg(["min", "max"])),
        "box_cox_wins": int((table[names[2]] > table[names[3]] + 0.005).sum()),
        "box_cox_wins_left_out": int((table[names[4]] > table[names[5]] + 0.005).sum()),
        "linear_wins_left_out": int((table[names[5]] > table[names[4]] + 0.005).sum()),
        "no_better_than_mean": int((table[names[4]] <= 0).sum()),
    }


def distribution(japan: Path, fit: sim.NationalFit, model: pd.DataFrame) -> dict[str, object]:
    national, baseline = (read_toml(find_spec(name)) for name in ("japan", "japan-gravity"))
    columns = {name: own["tonnes"] for name, own in national["commodities"].items()} | {
        "all goods": "total_t"
    }
    logsum = {key: baseline[key] for key in ("model", "data")} | national["gravity"]
    logsum |= {"scenario": "japan", "commodity": next(iter(columns)), "tonnes": "total_t"}
    census = census_table(japan, "commodity").query("origin_zone != destination_zone")

    fitted = {}
    held = {}
    for name, column in columns.items():
        own = fit.fits.get(f"{name}_distribution") or sim.fit(logsum, data=japan, folds=FOLDS)
        exponential, power = (
            sim.fit(baseline | {"tonnes": column, "decay": decay}, data=japan, folds=FOLDS)
            for decay in ("exponential", "power")
        )
        measures = pd.concat([exponential.measures, power.measures, own.measures]).set_index("sample")
        flows = model if column == "total_t" else model[model.commodity == name]
        whole = flows.groupby(PAIR).tonnes.sum().reindex(census.index, fill_value=0).corr(census[column])
        fitted[name] = [own.kernel.values["beta"], *measures.correlation["in-sample"], whole]
        held[name] = [*measures.correlation["held-out"], *measures.common_part["held-out"].iloc[[0, 2]]]
    forms = ["Distance", "Distance, power", "Logsum", "Logsum, blocks"]
    shared = ["Common part, distance", "Common part, logsum"]
    unseen = pd.DataFrame.from_dict(held, "index", columns=forms + shared)
    nine = unseen.drop("all goods")
    return {
        "in_sample": "{:.2f} to {:.2f}".format(
            *np.quantile([fitted[name][4] for name in nine.index], [0, 1])
        ),
        "whole_model": "{:.2f} to {:.2f}".format(
            *np.quantile([fitted[name][5] for name in nine.index], [0, 1])
        ),
        "held_out": markdown(unseen, "Held-out correlation", 3),
        "beats": int((nine["Logsum"] > nine["Distance"]).sum()),
        "beats_common": int((nine[shared[1]] > nine[shared[0]]).sum()),
        "beats_power": int((nine["Logsum"] > nine["Distance, power"]).sum()),
        "beta": f"{exponential.kernel.values['beta']:.4f}",
        "beta_power": f"{power.kernel.values['beta']:.4f}",
        "miss": f"{max(f.statistics.get('largest_miss_of_a_total', 0) for f in fit.fits.values()):.0e}",
    }


def band_shares(scenario: scenarios.Scenario, flows: pd.DataFrame) -> pd.DataFrame:
    """Percent of each band's tonnes by the census's three modes."""
    ids = pd.Index(scenario.zones.ids)
    km = straight_km(scenario.zones, scenario.skims, *every_pair(scenario.zones))
    band = np.digitize(km[tuple(ids.get_indexer(flows[end]) for end in PAIR)], EDGES_KM)
    mode = flows["mode"].map(lambda name: CENSUS_MODE.get(name, name))
    tonnes = flows.tonnes.groupby([band, mode]).sum().unstack(fill_value=0)[["truck", "rail", "sea"]]
    return (100 * tonnes.div(tonnes.sum(axis=1), axis=0)).set_axis(BANDS)


def modes(
    japan: Path, scenario: scenarios.Scenario, model: pd.DataFrame, shipped: pd.DataFrame
) -> dict[str, object]:
    census = census_table(japan, "mode")[["truck_t", "rail_t", "sea_t"]].rename(columns=lambda c: c[:-2])
    captive = {n: m.model_copy(update={"bands_km": None}) for n, m in scenario.settings.captive_modes.items()}
    unscaled = replace(scenario, settings=scenario.settings.model_copy(update={"captive_modes": captive}))
    sources = {
        "Census": census.rename_axis(columns="mode").stack().reset_index(name="tonnes"),
        "Agents": shipped,
        "Demand model": model,
        "The same, without `bands_km`": sim.demand(unscaled),
    }
    shares = {name: band_shares(scenario, flows) for name, flows in sources.items()}
    table = pd.DataFrame({n: s.map("{:.0f}".format).agg(" / ".join, axis=1) for n, s in shares.items()})
    misses = {name: (one - shares["Census"]).abs().max(axis=1) for name, one in shares.items()}
    table.insert(2, "Largest miss", misses["Agents"])
    return {
        "bands": markdown(table, "% by truck / rail / sea", 1),
        "worst_band": f"{misses['Agents'].max():.1f}",
        "worst_unscaled": f"{misses['The same, without `bands_km`'].max():.0f}",
    }


def tree(fit: sim.NationalFit) -> dict[str, object]:
    one = fit.fits["mode_tree"]
    table = one.estimates[~one.estimates.fixed][["estimate", "robust_se"]].rename(index="`{}`".format)
    rho = one.measures.set_index("sample").rho_squared_constants
    text = ", ".join(f"{name} {row.estimate:.2f} ± {row.robust_se:.2f}" for name, row in table.iterrows())
    return {
        "tree": text.replace("-", "−"),
        "rho": f"{rho['in-sample']:.2f}",
        "rho_held": f"{rho['held-out']:.2f}",
    }


def tonnes(model: pd.DataFrame, shipped: pd.DataFrame, runs: int, weekdays: float) -> dict[str, object]:
    agents = shipped.groupby("commodity").tonnes.sum() / runs / weekdays
    by_status = 100 * shipped.groupby("status").tonnes.sum() / shipped.tonnes.sum()
    return {
        "worst_total": f"{100 * (agents / model.groupby('commodity').tonnes.sum() - 1).abs().max():.1f}",
        "unserved": f"{by_status.get('unserved', 0):.2f}",
    }


def shipped_by(results: sim.Results) -> pd.DataFrame:
    """Expanded sums over the shipments."""
    keys = ["replication", "commodity", "mode", "operation", "status", *PAIR]
    rows = results.table("shipments", [*keys, "weight_kg", "co2_kg", "tonne_km", "expansion"])
    amounts = rows[["co2_kg", "tonne_km"]].assign(tonnes=rows.weight_kg / 1000).mul(rows.expansion, axis=0)
    return (
        amounts.groupby([rows[key] for key in keys], observed=True)
        .sum()
        .reset_index()
        .astype(dict.fromkeys(keys[1:], str))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--replications", type=int, default=1)
    parser.add_argument("--out", type=Path, default=HERE.parents[1] / "docs/validation/japan.md")
    options = parser.parse_args()
    japan = options.data / "japan"
    runs = options.replications

    overrides = {"days": options.days, "replications": runs, "seed": 2}
    scenario = scenarios.load("japan", data=japan, overrides=overrides)
    fit = sim.fit_national("japan", data=japan, folds=FOLDS)
    model = sim.demand(scenario)
    for name, one in fit.fits.items():
        if not np.allclose(
            list(one.kernel.values.values()), list(scenario.kernels[name].values.values()), 1e-3
        ):
            sys.exit(f"The committed {name} is out of date; renew it with `freightsim calibrate japan`.")
    figures = generation(fit) | distribution(japan, fit, model) | tree(fit)

    calendar = scenario.settings.calendar
    weekdays = sum(calendar.freight_activity[calendar.behaves_as(day + 1)] for day in range(options.days))
    with tempfile.TemporaryDirectory() as folder:
        overrides |= {"observed.file": observed_file(options.data, Path(folder))}
        results = sim.run(scenarios.load("japan", data=japan, overrides=overrides), Path(folder) / "run")
        print(*results.summary["notes"], sep="\n")
        shipped = shipped_by(results)
        figures |= modes(japan, scenario, model, shipped) | tonnes(model, shipped, runs, weekdays)
        figures["observed"] = observed_table({"Simulated": results})
    figures |= {
        "days": options.days,
        "runs": runs,
        "sample": f"{scenario.settings.sample:.0%}",
        "folds": FOLDS,
    }
    page = Template((HERE / "japan.md").read_text(encoding="utf-8")).substitute(figures)
    options.out.write_text(page, encoding="utf-8")
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    main()
