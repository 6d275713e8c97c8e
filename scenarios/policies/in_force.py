"""Which policies are in force when."""

from scenarios.policies.facilities import NewService
from scenarios.policies.rules import Rules, named
from scenarios.region.zones.reading import Zones
from scenarios.settings import Settings


def rules_without_policies(settings: Settings, zones: Zones, day: int) -> Rules:
    rules = Rules(settings, zones, day)
    for policy in settings.policies.values():
        if isinstance(policy, NewService):
            rules.running &= ~named(policy.services, settings.services, "service")
    return rules


def rules_of_day(settings: Settings, zones: Zones, day: int) -> Rules:
    rules = rules_without_policies(settings, zones, day)
    for policy in settings.policies.values():
        if policy._in_force(day):
            policy.apply(rules)
    return rules


def days_of_change(settings: Settings) -> list[int]:
    """The first day simulated, warm-up included, and each later one on which a policy starts or has ended."""
    starts = [policy.start_day for policy in settings.policies.values() if policy.start_day]
    ends = [policy.end_day + 1 for policy in settings.policies.values() if policy.end_day]
    return sorted({1 - settings.warmup_days, *(day for day in starts + ends if day <= settings.days)})
