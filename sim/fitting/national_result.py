"""What `fit_national` found, and the folder that it writes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from calibration import Fit
from calibration.fitting.estimate import Split
from calibration.fitting.gravity import GravityFit
from calibration.fitting.result import FORMAT_VERSION, as_json
from scenarios.examples import as_base
from scenarios.settings import FORMAT_VERSION as SCENARIO_VERSION
from scenarios.specs.kernel_file import write_kernel
from sim.folders import FITTED_SCENARIO

KERNELS = "fitted"
FITS = "fits"
WRITTEN = ("fit.json", FITTED_SCENARIO, FITS)

# A commodity's key for each of its kernels, by the end of the kernel's name.
_KEYS = {"generation": "generation_kernel", "attraction": "attraction_kernel", "distribution": "distribution"}
_HEADLINE = {"logit": "rho_squared_constants", "box_cox": "r2", "gravity": "correlation"}


@dataclass(frozen=True, repr=False)
class NationalFit:
    """What `sim.fit_national` found.

    Attributes:
        fits: By kernel: each tree's name, and `<commodity>_generation`, `_attraction` and `_distribution`.
        control_totals: By commodity, its `transport_ratio` or else its `tonnes_per_day`.
    """

    description: str
    scenario: Path
    fits: dict[str, Fit]
    control_totals: dict[str, dict[str, float]]
    _split: Split

    def __repr__(self) -> str:
        return (
            f"<NationalFit of {len(self.fits)} kernels, {'converged' if self.converged else 'NOT converged'}>"
        )

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits.values())

    @property
    def summary(self) -> pd.DataFrame:
        """One figure of merit for each kernel. A regression is held out one zone at a time."""
        rows = []
        for name, fit in self.fits.items():
            measure = _HEADLINE.get(fit.model, "")
            figures = {}
            if fit.converged and measure:
                table = fit.comparison.query("model == 'box_cox'") if fit.model == "box_cox" else fit.measures
                figures = dict(zip(table["sample"], table[measure], strict=True))
            rows.append((name, measure, figures.get("in-sample"), figures.get("held-out")))
        table = pd.DataFrame(rows, columns=["kernel", "measure", "in-sample", "held-out"])
        return table.astype({"in-sample": float, "held-out": float})

    def write(self, folder: Path) -> None:
        """Write fit.json and, only if every fit converged, the kernels and the scenario."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "fit.json").write_text(as_json(self._document()), encoding="utf-8")
        if self.converged:
            (folder / KERNELS).mkdir(exist_ok=True)
            for name, fit in self.fits.items():
                assert fit.kernel
                write_kernel(fit.kernel, folder / KERNELS / f"{name}.toml")
            (folder / FITTED_SCENARIO).write_text(tomli_w.dumps(self._scenario()), encoding="utf-8")

    def _scenario(self) -> dict[str, Any]:
        commodities = {
            name: total | {key: f"{name}_{end}" for end, key in _KEYS.items() if f"{name}_{end}" in self.fits}
            for name, total in self.control_totals.items()
        }
        cited = {"source": "fitted", "note": "So that the total is the observed one"}
        return {
            "format_version": SCENARIO_VERSION,
            "extends": as_base(self.scenario),
            "commodities": commodities,
            "kernels": {name: f"{KERNELS}/{name}.toml" for name in self.fits},
            "sources": {f"commodities.*.{key}": cited for key in ("transport_ratio", "tonnes_per_day")},
        }

    def _document(self) -> dict[str, Any]:
        """The keys of a single fit's file, for the trees' parameters and each lambda and beta."""
        fits = self.fits
        estimates = pd.concat(
            fit.estimates.filter(
                ["lambda"] if fit.model == "box_cox" else fit.estimates.index, axis=0
            ).add_prefix(f"{name}.", axis=0)
            for name, fit in fits.items()
        )
        meanings = pd.concat(fit.meanings.add_prefix(f"{name}.", axis=0) for name, fit in fits.items())
        lengths = [
            fit.trip_lengths.assign(commodity=name.rpartition("_")[0]).to_dict("records")
            for name, fit in fits.items()
            if isinstance(fit, GravityFit)
        ]
        return {
            "format_version": FORMAT_VERSION,
            "model": "national",
            "description": self.description,
            "converged": self.converged,
            "observations": max(fit.observations for fit in fits.values()),
            "loglike": None,
            "estimates": estimates["estimate"].to_dict(),
            **{key: estimates[key].to_dict() for key in ("se", "robust_se", "ci_low", "ci_high")},
            "tested_against": estimates["tested_against"].to_dict(),
            "meanings": meanings.loc[estimates.index].reset_index().to_dict("records"),
            **{
                key: [f"{name}: {text}" for name, fit in fits.items() for text in getattr(fit, key)]
                for key in ("failures", "notes")
            },
            "warnings": [
                f"{name}: {text}"
                for name, fit in fits.items()
                if fit.model != "box_cox"
                for text in fit.warnings
            ],
            "validation": vars(self._split) if self._split else None,
            "control_totals": self.control_totals,
            "kernels": self.summary.to_dict("records"),
            "trip_lengths": [row for rows in lengths for row in rows],
        }
