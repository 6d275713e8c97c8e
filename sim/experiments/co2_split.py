"""Why CO2 changed.

    CO2 = Σ over modes of  tonne-km × the mode's share × capacity-km per tonne-km × CO2 per capacity-km

Each factor's effect is its Shapley value: the change it makes, averaged over every order in which the four
could change. The effects add up to the whole change, and unlike a logarithmic index they allow zeros.
"""

from itertools import permutations

import numpy as np

from sim.results.figures.summary import Tally

EFFECTS = ("activity", "mode", "load_factor", "vehicle_technology")


def split_co2(base: Tally, policy: Tally) -> np.ndarray:
    """The kg of CO2 that each of `EFFECTS` adds, in one pair of replications."""
    modes = sorted({*base.sums.get("mode", {}), *policy.sums.get("mode", {})})
    before, unladen_before = _factors(base, modes)
    after, unladen_after = _factors(policy, modes)
    # A mode that one side lacks is taken to be as clean there as on the other, so its arrival is mode shift.
    before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
    orders = list(permutations(range(len(EFFECTS))))
    effects = np.zeros(len(EFFECTS))
    for order in orders:
        factors = before.copy()
        for k in order:
            start = np.nansum(factors.prod(axis=0))
            factors[k] = after[k]
            effects[k] += (np.nansum(factors.prod(axis=0)) - start) / len(orders)
    effects[EFFECTS.index("activity")] += unladen_after - unladen_before
    return effects


def _factors(tally: Tally, modes: list[str]) -> tuple[np.ndarray, float]:
    """A row a factor and a column a mode; and the CO2 of any mode that moved without carrying anything."""

    def column(measure: str) -> np.ndarray:
        return np.array([tally.sums.get("mode", {}).get(mode, {}).get(measure, 0.0) for mode in modes])

    # Ships and trains are charged by the tonne-km, so their load factor has no effect.
    scheduled = column("scheduled_tonne_km")
    co2_kg = column("co2_kg")
    unladen = column("road_tonne_km") + scheduled == 0
    carried = np.where(unladen, np.nan, column("road_tonne_km") + scheduled)
    offered = np.where(unladen, np.nan, column("capacity_tonne_km") + scheduled)
    activity = np.nansum(carried)
    share = np.where(unladen & (activity > 0), 0, carried / (activity or np.nan))
    factors = np.array([np.full(len(modes), activity), share, offered / carried, co2_kg / offered])
    return factors, float(co2_kg[unladen].sum())
