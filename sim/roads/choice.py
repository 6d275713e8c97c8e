"""Which roads each truck takes: the cheapest for its own time, fuel and tolls, of those open to it."""

from typing import NamedTuple

import numpy as np

from agents.state.paths import OFF_ROAD, TICKS_A_DAY, WORKING_DAY, Layer, Slots, TruckPaths
from scenarios import Rules
from scenarios.policies.roads import closed_links, gross_t, link_tolls, types_in_use
from scenarios.policies.rules import FOR_HIRE
from scenarios.region.roads.attributes import LIGHT_T
from scenarios.region.roads.cache import digest
from scenarios.region.roads.network import Network
from scenarios.region.roads.paths import Paths
from scenarios.region.roads.spec import OFF_PEAK, TICKS_AN_HOUR
from scenarios.settings import Settings

_SLOWEST_TRUCK_KMH = 30  # below it are bikes and walkers
_USUAL_KMH, _USUAL_LOAD = 50, 0.5
# A barred link costs so much that it is taken only where there is no other way, and as little as can be.
_BARRED_TIMES, _BARRED_H = 1000, 10


class VehicleClass(NamedTuple):
    """What a vehicle type's paths depend on. Light types share their costs, and so do heavy ones."""

    gross_t: float
    top_kmh: float
    per_hour: float
    hours_a_km: float  # the time that costs as much as a km


def vehicle_classes(rules: Rules) -> dict[int, VehicleClass]:
    """By vehicle type, for all but bikes and walkers."""
    settings, prices = rules.settings, rules.settings.prices
    assert settings.roads is not None
    vehicles, weight_t = list(settings.vehicles.values()), gross_t(settings)
    trucks = [k for k, vehicle in enumerate(vehicles) if (vehicle.max_kmh or np.inf) >= _SLOWEST_TRUCK_KMH]
    used = [k for k in types_in_use(settings) if k in trucks]
    wage = prices.wage_base + prices.wage_per_log_employee * np.log(settings.carriers.employees)
    per_hour = np.array([(wage + v.fixed_cost_per_day) / prices.working_day_h for v in vehicles])
    energy = np.array([v.energy.at(_USUAL_KMH, _USUAL_LOAD) for v in vehicles])
    per_km = energy * (rules.fuel_price + rules.fuel_charge)[FOR_HIRE] + [v.upkeep_per_km for v in vehicles]
    classes = {}
    for k in trucks:
        heavy = weight_t[k] > LIGHT_T
        alike = [j for j in used if (weight_t[j] > LIGHT_T) == heavy]
        alike = [j for j in alike if vehicles[j].replaces is None] or alike or [k]
        hour = max(float(per_hour[alike].mean()), 1e-9)
        top_kmh = min(vehicles[k].max_kmh or np.inf, settings.roads.heavy_kmh if heavy else np.inf)
        # Rounded, so that a slight change of prices finds its paths in the cache.
        classes[k] = VehicleClass(
            weight_t[k], top_kmh, hour, float(f"{max(per_km[alike].mean(), 0) / hour:.2g}")
        )
    return classes


def period_names(settings: Settings) -> list[str]:
    assert settings.roads is not None
    return [OFF_PEAK, *(settings.roads.periods or ["peak"])]


def period_paces(settings: Settings) -> np.ndarray:
    """What multiplies each period's speeds. A network without periods of its own has the calendar's peak."""
    assert settings.roads is not None
    return np.array([1.0, *([1.0] * len(settings.roads.periods) or [settings.calendar.peak_speed_factor])])


def slots_of(rules: Rules) -> Slots:
    assert rules.settings.roads is not None
    clock_h = np.arange(TICKS_A_DAY) / TICKS_AN_HOUR

    def within(hours: tuple[float, float]) -> np.ndarray:
        return (hours[0] <= clock_h) & (clock_h < hours[1])

    facts = np.zeros((2, TICKS_A_DAY, 1 + len(rules.cordons)), int)
    periods = [(k, period.ticks) for k, period in enumerate(rules.settings.roads.periods.values(), 1)]
    for k, ticks in periods or [(1, within(hours)) for hours in rules.settings.calendar.peak_hours]:
        facts[WORKING_DAY, ticks, 0] = k
    for k, cordon in enumerate(rules.cordons, 1):
        facts[:, :, k] = within(cordon.hours)
    distinct, slot = np.unique(facts.reshape(2 * TICKS_A_DAY, -1), axis=0, return_inverse=True)
    return Slots(slot.reshape(2, -1), distinct[:, 0], distinct[:, 1:])


def gates(network: Network, inside: np.ndarray) -> np.ndarray:
    """The links that begin outside some zones, and end in them or cross them."""
    node_inside = np.append(inside, False)[network.nodes.zone]
    crosses = (network.zone_shares @ inside > 0) & network.is_road & ~network["is_connector"]
    return np.asarray(~node_inside[network["tail"]] & (node_inside[network["head"]] | crosses))


def choose_paths(
    network: Network, rules: Rules, speeds_kmh: np.ndarray, known: TruckPaths | None
) -> TruckPaths:
    """`speeds_kmh` is by period and link. Paths that are `known` from yesterday are not searched again."""
    km, slots, closed = network["km"], slots_of(rules), closed_links(network, rules)[1]
    km_tolls, passage_tolls = link_tolls(network, rules)
    entrances = [gates(network, cordon.inside) for cordon in rules.cordons]
    layer_of = np.full((*rules.trucks().shape, len(slots.period)), OFF_ROAD, np.int16)
    trees = {layer.paths.key: layer.paths for layer in known.layers} if known else {}
    in_zones_h = (km * network.is_road / speeds_kmh) @ network.zone_shares + 1e-9
    delays = in_zones_h / in_zones_h[0]
    layers, numbers = list[Layer](), dict[str, int]()
    for kind, truck in vehicle_classes(rules).items():
        barred = (network["max_weight_t"] < truck.gross_t) | (network.zone_shares @ rules.banned[kind] > 0)
        for use, slot in np.ndindex(len(layer_of), len(slots.period)):
            hours = km / np.minimum(speeds_kmh[slots.period[slot]], truck.top_kmh)
            money = km_tolls[use, kind] + passage_tolls[use, kind]
            for cordon, links, charging in zip(rules.cordons, entrances, slots.charging[slot], strict=True):
                money += charging * cordon.per_entry[use, kind] * links
            cost = hours + truck.hours_a_km * km + np.maximum(money, 0) / truck.per_hour
            cost = np.where(
                closed[use, kind], np.inf, np.where(barred, _BARRED_TIMES * cost + _BARRED_H * km, cost)
            )
            if (key := digest(cost, hours, delays[slots.period[slot]])) not in numbers:
                paths, numbers[key] = Paths(network, cost), len(layers)
                layers.append(Layer(trees.setdefault(paths.key, paths), hours, delays[slots.period[slot]]))
            layer_of[use, kind, slot] = numbers[key]
    calendar = rules.settings.calendar
    return TruckPaths(network, calendar, slots, layers, layer_of, km_tolls, passage_tolls, entrances)
