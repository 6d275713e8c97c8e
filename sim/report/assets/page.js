// Draws every figure, and draws it again when its view, its width or the medium changes.
"use strict";
const REPORT = JSON.parse(document.getElementById("data").textContent);
const FIGURES = [...document.querySelectorAll("figure")].map((element, k) => ({
  element, specs: REPORT.figures[k], plot: element.querySelector(".plot"), view: 0, whole: false, drawn: "",
  names: [...element.querySelectorAll("[data-name]")].map((part) => part.dataset.name),
}));

function draw(figure) {
  const { element, plot, view } = figure, spec = figure.specs[view], width = plot.clientWidth;
  const state = [view, width, figure.whole].join();
  if (state === figure.drawn || width < 50) return;
  figure.drawn = state;
  const isMap = spec.kind === "map";
  const { data, layout } = isMap ? map(spec, width, REPORT.zones, figure.whole) : CHARTS[spec.kind](spec, width);
  const font = { family: getComputedStyle(document.body).fontFamily, size: width < 420 ? 11 : 12, color: INK };
  const common = {
    width, font, showlegend: false, dragmode: false, hovermode: "closest", margin: { l: 8, r: 12, t: 14, b: 8 },
    hoverlabel: { bgcolor: "#ffffff", bordercolor: SOFT, font },
  };
  const config = {
    displaylogo: false, doubleClick: false, showTips: false, ...(isMap && { displayModeBar: true }),
    modeBarButtons: [isMap ? ["zoomIn2d", "zoomOut2d", "toImage"] : ["toImage"]],
    toImageButtonOptions: { filename: element.querySelector("h3").textContent, scale: 3 },
  };
  for (const part of element.querySelectorAll("[data-view]")) part.hidden = Number(part.dataset.view) !== view;
  element.querySelectorAll(".switch button").forEach((button, k) => button.setAttribute("aria-pressed", k === view));
  for (const select of element.querySelectorAll("select")) select.selectedIndex = view;
  const drawing = Plotly.newPlot(plot, data, { ...common, ...layout }, config);
  if (isMap) {
    const extent = element.querySelector(".extent");
    extent.hidden = !REPORT.zones.core && !spec.box;
    extent.textContent = figure.whole ? "Back" : "All zones";
    plot.on("plotly_relayout", (change) => {
      if (change.annotations) return;
      const { xaxis, yaxis } = plot.layout;
      Plotly.relayout(plot, furniture(spec, REPORT.zones, xaxis.range, yaxis.range, width, layout.height));
    });
  }
  return drawing;
}

const drawAll = () => Promise.all(FIGURES.map(draw));

function show(figure, view) {
  for (const other of FIGURES) {
    if (other.names.includes(figure.names[view])) other.view = other.names.indexOf(figure.names[view]);
  }
  figure.view = view;
  drawAll();
}

for (const figure of FIGURES) {
  const { element } = figure;
  element.querySelectorAll(".switch button").forEach((button, k) => button.addEventListener("click", () => show(figure, k)));
  element.querySelector("select")?.addEventListener("change", (event) => show(figure, event.target.selectedIndex));
  element.querySelector(".extent")?.addEventListener("click", () => {
    figure.whole = !figure.whole;
    draw(figure);
  });
}
for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", printing);
    drawAll();
  });
}
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(drawAll, 150);
});
// Drawing may bring a scroll bar, which narrows the page; the second pass then corrects the widths.
drawAll().then(drawAll).then(() => (document.body.dataset.ready = "true"));
