"""Each kind of report, opened in headless Chromium."""

import json
import re
import shutil

import pandas as pd
import pytest

import scenarios
import sim

# Shows each view of each figure in turn, and says what was drawn for it.
EVERY_VIEW = """async () => {
  const seen = [];
  for (const figure of FIGURES) {
    for (figure.view = figure.specs.length - 1; ; figure.view--) {
      await draw(figure);
      const has = (selector) => figure.plot.querySelectorAll(selector).length > 0;
      const labelled = figure.specs[0].kind === "map" ? has(".annotation") : has(".xtitle");
      seen.push([figure.element.querySelector("h3").textContent, has(".point, .js-line") && labelled]);
      if (!figure.view) break;
    }
  }
  return seen;
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("needs Chromium on the PATH; on Debian: apt-get install chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Open a folder's report. The test fails on any error, dialog or request, or any chart left blank."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True), []
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.endswith("/report.html") or trouble.append(request.url))

    def open_report(folder, width=1280):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        views = page.evaluate(EVERY_VIEW)
        assert views
        assert [title for title, drawn in views if not drawn] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not re.search(r"\b(nan|NaN|None|undefined|inf)\b", page.inner_text("body"))
        return page

    yield open_report
    page.close()
    assert trouble == []


def figure(page, title):
    return page.locator("figure", has=page.get_by_role("heading", name=title, exact=True))


def traces(page, title):
    return figure(page, title).locator(".plot").evaluate("plot => plot.data")


def as_shown(text):
    """The number in a text, to within the rounding that it shows."""
    digits = re.sub(r"[^\d.-]", "", text.replace("−", "-"))
    return pytest.approx(float(digits), abs=0.5001 * 10 ** -len(digits.partition(".")[2]))


def tiles(page):
    return {tile.get_attribute("data-key"): tile.inner_text() for tile in page.locator("[data-key]").all()}


def test_a_run_shows_the_figures_of_its_summary_and_names_as_text(visit, results, names):
    page, summary = visit(results.folder), json.loads((results.folder / "summary.json").read_text("utf-8"))
    totals, shown = summary["totals"], tiles(page)
    scales = {"co2_kg": 0.001, "load_factor": 100, "empty_share": 100}
    for key in ("nox_kg", "pm_kg", "vehicle_km", "tonnes", "shipments", *scales):
        assert totals[key] * scales.get(key, 1) == as_shown(shown[f"totals.{key}"])
    daily = [sum(day) for day in zip(*(trace["y"] for trace in traces(page, "By day")), strict=True)]
    assert daily == pytest.approx([day["co2_kg"] / 1000 for day in summary["by_day"].values()], rel=1e-5)

    figure(page, "By hour").get_by_role("button", name="NOx").click()
    for title, axis in (("By hour", "y"), ("By commodity", "x")):
        assert sum(sum(trace[axis]) for trace in traces(page, title)) == pytest.approx(totals["nox_kg"], 1e-5)

    zones = figure(page, "Truck emissions, where they are driven")
    assert set(names.values()) <= set(zones.locator("td").all_text_contents())
    assert zones.locator(".point").count() == 7  # no zone has an outline, so each is a dot
    labels = page.locator(".annotation-text").all_text_contents()
    assert names["02"] in labels
    zones.locator(".plot").evaluate(
        "plot => Plotly.Fx.hover(plot, [{curveNumber: plot.data.length - 1, pointNumber: 0}])"
    )
    assert names["01"] in zones.locator(".hovertext").text_content()
    assert page.locator("main script, main img, .plot a[href]").count() == 0


def test_a_run_with_outlines_fits_a_phone_and_a_sheet_of_paper(visit, mapped):
    page = visit(mapped.folder, width=360)
    assert figure(page, "Truck emissions, where they are driven").locator(".js-fill").count() > 0
    page.set_viewport_size({"width": 1280, "height": 800})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    edges = page.locator(".main-svg").evaluate_all("all => all.map(svg => svg.getBoundingClientRect().right)")
    assert max(edges) <= 182 / 25.4 * 96  # A4 less its margins


def test_a_run_in_which_nothing_moves_still_has_a_report(visit, town, tmp_path):
    still = {"commodities.goods.tonnes_per_day": 0, "households.households": 0, "households.population": 0}
    sim.run(town({"days": 1, **still}), tmp_path)
    assert tiles(visit(tmp_path))["totals.co2_kg"] == "0"


def test_a_calibration_shows_its_estimates_and_its_fit(visit, freightsim, tmp_path):
    assert freightsim("calibrate", "generated-operation", "--out", "fit")[0] == 0
    page, fit = visit(tmp_path / "fit"), json.loads((tmp_path / "fit" / "fit.json").read_text())
    assert fit["loglike"] == as_shown(tiles(page)["loglike"])
    row = page.locator("tr", has_text="b_cost").first.locator("td").all_inner_texts()
    assert [fit[key]["b_cost"] for key in ("estimates", "se", "robust_se")] == list(map(as_shown, row[1:4]))
    for trace, key in zip(traces(page, "Choice, in-sample"), ("observed", "predicted"), strict=True):
        assert trace["x"] == pytest.approx([100 * share[key] for share in fit["shares"]], rel=1e-5)


def test_a_comparison_shows_the_differences_of_its_table(visit, named_town, names, tmp_path):
    base, policy = (
        scenarios.load(named_town, overrides={"days": 1, "name": name, "commodities.goods.tonnes_per_day": t})
        for name, t in (("base", 120), (names["01"], 30))
    )
    sim.compare(base, policy, replications=2, out=tmp_path)
    page, table = visit(tmp_path), pd.read_csv(tmp_path / "comparison.csv").set_index("metric")
    co2 = table.loc["co2_kg"]
    assert page.inner_text("h1") == f"{names['01']} against base"
    assert co2.percent == as_shown(tiles(page)[f"{names['01']}.co2_kg"])
    assert abs(co2.percent) == as_shown(re.search(r"[\d.]+%", page.inner_text(".lead"))[0])
    (points,) = traces(page, "Change in the main figures")
    assert points["x"][0] + points["error_x"]["array"][0] == pytest.approx(co2.percent_ci_high, abs=1e-3)
    assert sum(traces(page, "The change, by cause")[0]["x"]) == pytest.approx(co2.difference / 1000, 1e-4)
    assert figure(page, "Change in truck emissions, where they are driven").count() == 1
    changed = page.locator("section", has_text="What was changed").locator("td").all_inner_texts()
    assert changed == ["commodities.goods.tonnes_per_day", "120", "30"]


def test_a_sweep_shows_its_curve_in_its_band(visit, named_town, tmp_path):
    key = "commodities.goods.tonnes_per_day"
    sim.sweep(named_town, {key: [60, 30]}, overrides={"days": 1}, replications=2, out=tmp_path)
    page, rows = visit(tmp_path), pd.read_csv(tmp_path / "sweep.csv").query("metric == 'co2_kg'")[::-1]
    figure(page, "CO₂").get_by_role("button", name="Level").click()
    band, curve = traces(page, "CO₂")
    assert curve["x"] == [30, 60]
    assert curve["y"] == pytest.approx((rows.value / 1000).tolist(), 1e-5)
    assert band["y"] == pytest.approx([*rows.ci_high / 1000, *rows.ci_low[::-1] / 1000], 1e-5)
