"""Write docs/validation-japan.md: python benchmarks/japan_validation.py DATA

DATA is the public data folder, which holds japan/. Every kernel is fitted again for the figures of fit, and
the bundled example, with its committed kernels, is simulated.
"""

import argparse
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd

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


def markdown(table: pd.DataFrame, first: str, digits: int = 2) -> str:
    def cell(value: object) -> str:
        if isinstance(value, str):
            return value
        places = 0 if abs(value) >= 1000 else digits
        return "" if pd.isna(value) else f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−")

    rows = [[first, *table.columns], ["---", *["---:"] * table.shape[1]]]
    rows += [[str(name).replace("_", " "), *map(cell, values)] for name, *values in table.itertuples()]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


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
        "generation": markdown(table, "R² of"),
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

    fitted, held = {}, {}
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
        "in_sample": markdown(
            pd.DataFrame.from_dict(fitted, "index", columns=["β", *forms, "Whole model"]), "Correlation", 3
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
    singly = [
        (band_shares(scenario, one) - shares["Census"]).abs().max().max()
        for _, one in shipped.groupby("replication")
    ]
    return {
        "bands": markdown(table, "% by truck / rail / sea", 1),
        "worst_band": f"{misses['Agents'].max():.1f}",
        "worst_unscaled": f"{misses['The same, without `bands_km`'].max():.0f}",
        "worst_singly": f"{min(singly):.1f} to {max(singly):.1f}",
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
    table = pd.DataFrame(
        {
            "Demand model": model.groupby("commodity", sort=False).tonnes.sum(),
            "Agents": shipped.groupby("commodity").tonnes.sum() / runs / weekdays,
        }
    )
    table.loc["all goods"] = table.sum()
    table["Difference, %"] = 100 * (table["Agents"] / table["Demand model"] - 1)
    by_status = 100 * shipped.groupby("status").tonnes.sum() / shipped.tonnes.sum()
    return {
        "tonnes": markdown(table, "Tonnes a weekday", 1),
        "worst_total": f"{table['Difference, %'].abs().max():.1f}",
        "delivered": f"{by_status['delivered']:.0f}",
        "unserved": f"{by_status.get('unserved', 0):.2f}",
    }


def by_mode(results: sim.Results, shipped: pd.DataFrame, weekdays: float) -> dict[str, object]:
    summary = pd.DataFrame(results.summary["by_mode"]).T.astype(float).sort_values("tonnes", ascending=False)
    done = shipped[shipped.status == "delivered"].groupby("mode")[["co2_kg", "tonne_km"]].sum()
    table = pd.DataFrame(
        {
            "Net tonnes a weekday": summary.tonnes / weekdays,
            "Gross": summary.gross_tonnes / weekdays,
            "% of tonnes": 100 * summary.tonne_share,
            "% of shipments": 100 * summary.share,
            "g CO2/t-km, own legs": 1000 * summary.co2_kg / summary.tonne_km,
            "Door to door": 1000 * done.co2_kg / done.tonne_km,
        }
    )
    return {"by_mode": markdown(table.loc[summary.index], "Mode", 1)}


def emissions(japan: Path, results: sim.Results, shipped: pd.DataFrame) -> dict[str, object]:
    facts = pd.read_csv(japan / "facts.csv").groupby("fact").value
    tours = results.table("tours", ["operation", "co2_kg", "tonne_km", "km", "empty_km", "capacity_kg"])
    tours["room"] = tours.km * tours.capacity_kg / 1000
    own, hire = (
        tours[tours.operation.str.startswith("own") == is_own].sum(numeric_only=True)
        for is_own in (True, False)
    )
    lines = results.table("sailings", ["mode", "co2_kg", "tonne_km"])
    rail, ship = (
        lines[lines["mode"].str.startswith("rail") == is_rail].sum(numeric_only=True)
        for is_rail in (True, False)
    )
    by_road = shipped[shipped["mode"] == "truck"]
    hired = 100 * (1 - by_road.tonnes[by_road.operation.str.startswith("own")].sum() / by_road.tonnes.sum())

    def intensity(part: pd.Series) -> float:
        return 1000 * part.co2_kg / part.tonne_km

    rows = {
        "g CO2/t-km, own-account trucks": (intensity(own), "co2_intensity_private_truck"),
        "g CO2/t-km, for-hire trucks": (intensity(hire), "co2_intensity_commercial_truck"),
        "g CO2/t-km, ships (an input)": (intensity(ship), "co2_intensity_ship"),
        "g CO2/t-km, trains (an input)": (intensity(rail), "co2_intensity_rail"),
        "For hire: load efficiency, %": (
            100 * hire.tonne_km / hire.room,
            "load_efficiency_commercial_trucks",
        ),
        "For hire: loaded km, %": (
            100 - 100 * hire.empty_km / hire.km,
            "loaded_km_share_commercial_ordinary_trucks",
        ),
        "For hire: % of truck tonnes": (hired, "commercial_share_of_truck_tonnes"),
        "For hire: % of truck tonne-km": (
            100 * hire.tonne_km / (hire.tonne_km + own.tonne_km),
            "commercial_share_of_truck_tonne_km",
        ),
    }
    table = pd.DataFrame(
        [
            (
                value,
                " to ".join(
                    dict.fromkeys(f"{end:,.0f}" for end in facts.get_group(fact).agg(["min", "max"]))
                ),
            )
            for value, fact in rows.values()
        ],
        list(rows),
        ["Simulated", "Published"],
    )
    return {"emissions": markdown(table, "", 0)}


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
    parser.add_argument("--replications", type=int, default=4)
    parser.add_argument("--out", type=Path, default=HERE.parent / "docs" / "validation-japan.md")
    options = parser.parse_args()
    japan, runs = options.data / "japan", options.replications

    scenario = scenarios.load("japan", data=japan, overrides={"days": options.days, "replications": runs})
    fit, model = sim.fit_national("japan", data=japan, folds=FOLDS), sim.demand(scenario)
    for name, one in fit.fits.items():
        if not np.allclose(
            list(one.kernel.values.values()), list(scenario.kernels[name].values.values()), 1e-3
        ):
            sys.exit(f"The committed {name} is out of date; renew it with `freightsim calibrate japan`.")
    figures = generation(fit) | distribution(japan, fit, model) | tree(fit)

    calendar = scenario.settings.calendar
    weekdays = sum(calendar.freight_activity[calendar.behaves_as(day + 1)] for day in range(options.days))
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        results = sim.run(scenario, Path(folder) / "run")
        seconds = (time.process_time() - started) / runs / (options.days + scenario.settings.warmup_days)
        print(*results.summary["notes"], sep="\n")
        shipped = shipped_by(results)
        figures |= modes(japan, scenario, model, shipped) | tonnes(model, shipped, runs, weekdays)
        figures |= by_mode(results, shipped, weekdays) | emissions(japan, results, shipped)
    figures |= {
        "days": options.days,
        "runs": runs,
        "sample": f"{scenario.settings.sample:.0%}",
        "folds": FOLDS,
    }
    figures |= {"seconds": f"{seconds:.0f}", "cores": os.cpu_count()}
    page = Template((HERE / "japan_validation.md").read_text(encoding="utf-8")).substitute(figures)
    options.out.write_text(page, encoding="utf-8")
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    main()
