"""The tolls of a network, in the scenario's currency."""

import re
from dataclasses import replace

import numpy as np

from scenarios.region.roads.attributes.columns import TOLL
from scenarios.region.roads.network import Network
from scenarios.settings import Settings
from scenarios.settings.layers import Layers
from scenarios.settings.money import PRESETS


def with_tolls_converted(
    network: Network, settings: Settings, layers: Layers, notes: list[str]
) -> tuple[Network, Settings]:
    """Convert the tolls. The rate is kept as `roads.toll_unit`, so that a run's own scenario repeats it."""
    assert settings.roads is not None
    if not network["toll"].any():
        return network, settings
    rate = settings.roads.toll_unit or _rate(network, settings, layers, notes)
    if rate != 1:
        network = replace(network, links=network.links.assign(toll=network["toll"] * rate))
        settings = settings.model_copy(
            update={"roads": settings.roads.model_copy(update={"toll_unit": rate})}
        )
    # A link that junctions cut has a share of its toll on each part, and each direction has its own.
    whole = network.links.groupby(["link_id", "direction"]).toll.sum().groupby("link_id").max()
    plausible = TOLL.in_currency(settings.currency.name, settings.currency.per_yen)
    notes += plausible.remarks(f"{network.table.path}: toll", whole, np.array(whole.index), of="link")
    return network, settings


def _rate(network: Network, settings: Settings, layers: Layers, notes: list[str]) -> float:
    """Find what a unit of toll is worth. Its currency is the one stated, or that of the file naming it."""
    own = settings.currency
    is_mapped = settings.roads is not None and "toll" in settings.roads.columns
    currency = layers.origin("roads.columns.toll" if is_mapped else "roads.file").currency
    if network.toll_currency and not is_mapped:
        known = (currency, own, *(layer.currency for layer in layers.written), *reversed(PRESETS.values()))
        stated = network.toll_currency.casefold()
        # Yen are those of the year in which the scenario is priced, and else today's.
        found = next((each for each in known if re.split("[- ]", each.name.casefold())[0] == stated), None)
        if found is None:
            notes.append(
                f"{network.table.path}: its tolls are in {network.toll_currency}, and are charged as "
                f"{own.name}; set roads.toll_unit to what one is worth"
            )
            return 1.0
        currency = found
    if (rate := own.per(currency)) != 1:
        notes.append(
            f"{network.table.path}: its tolls are in {currency.name}, and were converted at {rate:.4g} "
            f"{own.name} for one; set roads.toll_unit for another rate"
        )
    return rate
