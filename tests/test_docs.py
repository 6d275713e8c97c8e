import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

import scenarios
import sim
from scenarios.settings import Settings
from scenarios.settings.policy import _KINDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)


def keys_of(annotation):
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from (name, *keys_of(field.annotation))
    for argument in get_args(annotation):
        yield from keys_of(argument)


def test_the_reference_names_every_key_of_the_schema():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    kinds = [kind for kind in _KINDS.values() if kind.__module__.startswith("scenarios.")]
    policy_keys = {key for kind in kinds for key in (kind.kind, *keys_of(kind))}
    assert {*keys_of(Settings), *policy_keys} - quoted == set()


def test_the_least_scenario_runs(tmp_path):
    (tmp_path / "least.toml").write_text(blocks("reference/scenarios.md", "toml")[0])
    zones = (
        "zone,lat,lon,population,households,firms,jobs\na,52,5,900,400,30,500\nb,52.1,5.1,500,200,20,300\n"
    )
    (tmp_path / "zones.csv").write_text(zones)
    totals = sim.run(scenarios.load(tmp_path / "least.toml", overrides={"days": 5})).totals
    assert totals["tonnes"] == pytest.approx(5 * 500, rel=0.1)


@pytest.mark.parametrize("code", blocks("python.md", "python") + blocks("studies/policies.md", "python"))
def test_python_examples_run(code):
    names = {}
    exec(code, names)
    assert (names["results"].tours if "results" in names else names["model"].today["tours"]).km.sum() > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not heading or heading in anchors(target), f"{file}#{heading}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_page_is_in_the_readmes_contents():
    linked = set(re.findall(r"\]\((docs/[^)#]+)", PAGES[0].read_text(encoding="utf-8")))
    assert {page.relative_to(ROOT).as_posix() for page in PAGES[1:]} - linked == set()
