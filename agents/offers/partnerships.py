"""Joint delivery: neighbouring carriers put their loads in the queue of the most central of them."""

import numpy as np

from agents.state.columns import groups
from agents.state.population import OwnerKind, Population
from agents.state.sites import compact_groups
from scenarios import Rules, Scenario
from scenarios.policies.facilities import JointDelivery


class Partnerships:
    def __init__(self, scenario: Scenario, population: Population) -> None:
        self._skims = scenario.skims
        self._population = population
        self._enacted: list[JointDelivery] = []
        self._leaders: list[np.ndarray] = []

    def begin_day(self, rules: Rules) -> None:
        enacted = rules.enacted(JointDelivery)
        if [policy for _, policy in enacted] != self._enacted:
            self._enacted = [policy for _, policy in enacted]
            self._leaders = [self._form(inside, policy.partners) for inside, policy in enacted]

    def carrier(self, usual: np.ndarray, operation: str) -> tuple[np.ndarray, np.ndarray]:
        """The carrier whose queue takes each order, and whether that is a joint one."""
        carrier = usual
        joint = np.zeros(len(usual), bool)
        for policy, leaders in zip(self._enacted, self._leaders, strict=True):
            if operation in policy.operations:
                joins = leaders[usual] >= 0
                carrier = np.where(joins, leaders[usual], carrier)
                joint = joint | joins
        return carrier, joint

    def _form(self, inside: np.ndarray, partners: int) -> np.ndarray:
        """By owner, who runs its joint tours; -1 for those outside."""
        owners = self._population.owners
        sites = self._population.sites
        zone = sites.zone[owners.site]
        leader = np.full(len(owners.site), -1)
        members = np.flatnonzero((owners.kind == OwnerKind.GENERAL) & inside[zone])
        landmass = np.isfinite(self._skims.distance_km).argmax(axis=1)
        for _, rows in groups(landmass[zone[members]]):
            xy_km = sites.xy_km[owners.site[members[rows]]]
            for group in compact_groups(xy_km, partners):
                off_centre_km = np.hypot(*(xy_km[group] - xy_km[group].mean(axis=0)).T)
                leader[members[rows[group]]] = members[rows[group[off_centre_km.argmin()]]]
        return leader
