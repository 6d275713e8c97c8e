"""The Mesa model: its agents, its warm-up, its days, and the days that finish their work."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd
from mesa.agent import AgentSet

import scenarios
from agents import Carrier, Household, Shipper
from agents.state.deciders import overrides
from agents.state.views import RowAgent
from scenarios import Scenario
from sim import settling
from sim.events.state.clock import MOST_RUN_ON_DAYS
from sim.memory import collector_paused
from sim.results.tables import Frames
from sim.results.tables.batches import Batches, joined
from sim.simulation import Simulation

_COLLECTED = {
    "co2_kg": ("legs", "co2_kg"),
    "vehicle_km": ("tours", "km"),
    "weight_kg": ("shipments", "weight_kg"),
}


class FreightModel(mesa.Model):
    """One replication of a scenario. Each `step` is a day; `sim.run` does the stepping and keeps the results.

    The warm-up is played when the model is made. The last step plays on until the run's orders are delivered.

    Args:
        scenario: From `scenarios.load`, or what that takes.
        replication: Counted from 1. Each has its own population and random numbers.
        agents: Subclasses of `Shipper`, `Carrier` or `Household`, each for the agents that it `applies_to`.
        seed, rng: Either replaces the scenario's seed, as `mesa.batch_run` expects.
        overrides: Dotted keys to change in a scenario that is given by its name or file.

    Attributes:
        inputs: The scenario.
        day: Days simulated so far; 0 or less in the warm-up. `running` turns false after the scenario's last.
        shippers, carriers: Mesa agent sets.
        today: The rows that the last step added to each result table, as DataFrames by table name.
        datacollector: Each step's `co2_kg`, `vehicle_km` and `weight_kg`, unless you replace it with your
            own.
        notes: Warnings about this replication.
    """

    def __init__(
        self,
        scenario: Scenario | str | Path,
        *,
        replication: int = 1,
        agents: Sequence[type] = (),
        rng: int | None = None,
        **overrides: Any,
    ) -> None:
        # `seed` is kept out of the signature, where Mesa 3.5's `batch_run` would overwrite it with None.
        seed = overrides.pop("seed", None)
        scenario = with_warmup(_loaded(scenario, rng if seed is None else seed, overrides), agents)
        entropy = np.random.SeedSequence([scenario.settings.seed, replication])
        super().__init__(rng=int(entropy.generate_state(1, np.uint64)[0]))
        # Mesa has put a function of its own in the place of `step`.
        self._step_by_mesa = self.step
        self.step = self._step_without_fail  # type: ignore[method-assign]
        self._is_in_mid_day = False
        self.inputs = scenario
        self.day = scenario.settings.first_day - 1
        self.running: bool = True
        self.notes: list[str] = []
        self.datacollector = self._collector = mesa.DataCollector(
            {name: lambda model, name=name: model._totals[name] for name in _COLLECTED}
        )
        self._totals = dict.fromkeys(_COLLECTED, 0.0)
        # A run takes the rows in batches, and has them kept for `today` only if they are watched.
        self._on_batch: Callable[[Frames], object] = lambda batch: None
        self._is_watched = True
        self._kept: list[Frames] = []
        self._removed: list[RowAgent] = []
        self._has_subclasses = bool(agents)
        simulation = self._simulation = Simulation(self, scenario, replication, agents)
        self._free_ids = count(simulation.population.next_id)
        with collector_paused():
            self.carriers, self.shippers = (
                AgentSet(made, random=self.random) for made in simulation.roster.enrol()
            )
            simulation.start(lambda rows: self._batches.add(rows))
        blank, others = simulation.first_tables()
        self.today: dict[str, pd.DataFrame] = blank | others
        self._batches = Batches({name: rows[:0] for name, rows in blank.items()}, self._take)
        self._warm_up()

    def step(self) -> None:
        """Simulate one day. If an error or Ctrl-C cuts that short, the model cannot go on."""
        settings = self.inputs.settings
        simulation = self._simulation
        if self._is_in_mid_day:
            raise RuntimeError(f"day {self.day} was cut short and cannot be finished; make the model again")
        if not self.running:
            raise RuntimeError(f"the scenario's {self.day} days are over; load it with more days")
        self._is_in_mid_day = True
        self._totals = dict.fromkeys(_COLLECTED, 0.0)
        with collector_paused():
            if not self._has_own_code():  # nothing will read yesterday's tables, which can take gigabytes
                self.today = {}
            self._play()
            self.running = self.day < settings.days
            if not self.running:
                self.notes += settling.warnings(settings, self._levels_before, simulation.levels())
                self._run_on()
                simulation.finish()
                self.notes += simulation.notes()
            self._batches.flush()
            self.today = joined(self._kept)
            self._kept = []
        self._is_in_mid_day = False
        if self.datacollector is self._collector:
            self._collector.collect(self)

    def _step_without_fail(self, *arguments: Any, **named: Any) -> None:
        """Have Mesa call `step`, or else call it here. Mesa 3.5 never calls it again once it has raised."""
        steps = self.steps
        self._step_by_mesa(*arguments, **named)
        if self.steps == steps:
            self.steps += 1
            type(self).step(self, *arguments, **named)

    def households(self, zone: str | None = None) -> AgentSet:
        """The simulated households of a zone, or all. They become Mesa agents only when asked for here."""
        population = self._simulation.population
        rows = np.arange(len(population.households.site))
        if zone is not None:
            rows = rows[population.sites.zone[population.households.site] == self.inputs.zones.index(zone)]
        rows = rows[~np.isin(rows, population.gone_households)]
        return AgentSet([self._simulation.roster.household(row) for row in rows.tolist()], random=self.random)

    def register_agent(self, agent: mesa.Agent) -> None:
        """An agent of your own gets an id that no built-in one has, or will have."""
        super().register_agent(agent)
        # Mesa 3.3 keeps every model alive in this class-level table, which our own ids make needless.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        if not isinstance(agent, RowAgent):
            agent.unique_id = next(self._free_ids)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """A built-in agent that is removed places or takes no more orders."""
        super().deregister_agent(agent)
        if isinstance(agent, RowAgent):
            self._removed.append(agent)
            for agents in (self.shippers, self.carriers):
                with suppress(KeyError):
                    agents.remove(agent)

    def _take(self, batch: Frames) -> None:
        for name, (table, column) in _COLLECTED.items():
            self._totals[name] += float((batch[table][column] * batch[table].expansion).sum())
        self._on_batch(batch)
        if self._is_watched or self._has_own_code():
            self._kept.append(batch)

    def _has_own_code(self) -> bool:
        return self._has_subclasses or not {Shipper, Carrier, Household}.issuperset(self.agent_types)

    def _play(self, cut_short: bool = False) -> None:
        self.day += 1
        if self.day == settling.day_to_compare(self.inputs.settings):
            self._levels_before = self._simulation.levels()
        self._simulation.play(self.day, self._step_agents, cut_short)

    def _warm_up(self) -> None:
        while self.day < 0:
            with collector_paused():
                self._play()

    def _run_on(self) -> None:
        """Finish the run's orders. New ones keep coming at first, so that tours are shared as on any day."""
        simulation = self._simulation
        last_day = self.day
        while not simulation.shipping.is_done():
            self._play(cut_short=self.day + 1 == last_day + MOST_RUN_ON_DAYS)
        self.day = last_day

    def _step_agents(self) -> None:
        """Each morning, before the orders; but not after the run's last day."""
        if self.day <= self.inputs.settings.days:
            for kind in [kind for kind in self.agent_types if overrides(kind, mesa.Agent, "step")]:
                self.agents_by_type[kind].do("step")
        removed = self._removed
        self._removed = []
        self._simulation.close(
            *([a._row for a in removed if isinstance(a, kind)] for kind in (Shipper, Carrier, Household))
        )


class _Pilot(FreightModel):
    """Warms up week by week until nothing drifts."""

    def _warm_up(self) -> None:
        first_day = self.day
        levels = self._simulation.levels()
        while self.day < 0:
            with collector_paused():
                for _ in range(7):
                    self._play()
            before = levels
            levels = self._simulation.levels()
            long_enough = self.day - first_day >= settling.least_warmup_days(self.inputs.settings)
            if long_enough and settling.has_settled(before, levels):
                break
        self.days_needed = self.day - first_day


def with_warmup(scenario: Scenario, agents: Sequence[type] = (), like: Scenario | None = None) -> Scenario:
    """With a number for `warmup_days = "auto"`: that of the scenario it is to be `like`, or else one that is
    found on its first replication."""
    if scenario.settings.warmup_days != "auto":
        return scenario
    if like is not None:
        return _changed(scenario, warmup_days=like.settings.warmup_days)
    pilot = _Pilot(_changed(scenario, warmup_days=settling.MOST_WARMUP_DAYS), agents=agents)
    return _changed(scenario, warmup_days=pilot.days_needed)


def _changed(scenario: Scenario, **keys: Any) -> Scenario:
    return replace(scenario, settings=scenario.settings.model_copy(update=keys))


def _loaded(scenario: Scenario | str | Path, seed: int | None, overrides: dict[str, Any]) -> Scenario:
    if not isinstance(scenario, Scenario):
        scenario = scenarios.load(scenario, overrides=overrides)
    elif overrides:
        raise TypeError(
            f"{next(iter(overrides))} can change only a scenario that is given by its name or file"
        )
    return scenario if seed is None else _changed(scenario, seed=int(seed))
