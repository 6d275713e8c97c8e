// Turns a spec from maps.py into Plotly's traces and layout. Both axes are km.
"use strict";

function framed(box, room, width, height) {
  const perPixel = room * Math.max((box[2] - box[0]) / width, (box[3] - box[1]) / height, 1 / width);
  const about = (middle, pixels) => [middle - (perPixel * pixels) / 2, middle + (perPixel * pixels) / 2];
  return [about((box[0] + box[2]) / 2, width), about((box[1] + box[3]) / 2, height)];
}

// A scale bar, and as many stop numbers and names as fit without touching. Zooming in makes room for more.
function furniture(spec, zones, [left, right], [bottom, top], width, height) {
  const perPixel = (right - left) / width, { unit, per_km: perKm } = zones.ruler;
  const room = perPixel * perKm * 110, power = 10 ** Math.floor(Math.log10(room));
  const length = power * [5, 2, 1].find((step) => step * power <= room * 1.00001), km = length / perKm;
  const paper = { xref: "paper", yref: "paper" }, start = 12 / width, y = 12 / height;
  const shapes = [{ ...paper, type: "line", x0: start, x1: start + km / perPixel / width, y0: y, y1: y, line: { color: INK, width: 3 } }];
  const annotations = [{ ...paper, x: start, y, xanchor: "left", yanchor: "bottom", text: `${amount(length)} ${unit}`, showarrow: false }];
  const pixel = (east, north) => [(east - left) / perPixel, (north - bottom) / perPixel];
  const taken = [[0, 0, 120, 34], [width - 90, 0, width, 38], [width - 80, height - 26, width, height]];
  function place(x, y, half, lift, label) {
    const [px, centre] = pixel(x, y), box = [px - half, centre + lift - 10, px + half, centre + lift + 10];
    const clash = taken.some((o) => box[0] < o[2] && o[0] < box[2] && box[1] < o[3] && o[1] < box[3]);
    if (clash || box[0] < 0 || box[1] < 0 || box[2] > width || box[3] > height) return;
    taken.push(box);
    annotations.push({ x, y, yshift: lift, showarrow: false, borderpad: 1, ...label });
  }
  spec.stops?.marks.forEach((text, k) => {
    const label = { text, font: { size: 10, color: "#ffffff" }, bgcolor: k ? INK : "#b34700", width: 5 + 6 * text.length };
    if (!k || spec.stops.marks.length <= 40) place(spec.stops.x[k], spec.stops.y[k], 6 + 3 * text.length, 0, label);
  });
  for (const zone of spec.named) {
    const name = [...zones.names[zone]].slice(0, 28);
    const half = 4 + name.reduce((sum, letter) => sum + (letter > "\u2e80" ? 5.5 : 3.1), 0);
    const lift = zones.rings[zone].length && !spec.lines.length ? 0 : 16;
    place(zones.x[zone], zones.y[zone], half, lift, { text: plain(name.join("")), font: { size: 11 }, bgcolor: "#ffffffd9" });
  }
  return { shapes, annotations };
}

// One trace for all the roads of a style, since one for each road would be too slow, and markers to hover over.
function roadTraces({ classes, styles, x, y, texts }, roads, width) {
  const scale = Math.min(1, width / 500) * (roads.length > 5000 ? 0.7 : 1.3);
  const traces = styles.map(([color, thickness]) => ({
    type: "scatter", mode: "lines", x: [], y: [], hoverinfo: "skip", line: { color, width: thickness * scale, simplify: false },
  }));
  roads.forEach((line, road) => trace(traces[classes[road]], line));
  traces.sort((a, b) => a.line.width - b.line.width);
  return [...traces, { type: "scatter", mode: "markers", x, y, hoverinfo: "text", hovertext: texts.map(plain), marker: { opacity: 0 } }];
}

function trace({ x, y }, points) {
  points.forEach((value, k) => (k % 2 ? y : x).push(value));
  x.push(null);
  y.push(null);
}

function map(spec, width, zones, whole) {
  // One height for all views of a region, so that the page does not jump when the reader switches.
  const [west, south, east, north] = zones.core ?? zones.whole, shape = (north - south) / (east - west || 1);
  const height = Math.round(width * Math.min(0.92, Math.max(width < 420 ? 0.85 : 0.68, shape)));
  const room = zones.rings.some((rings) => rings.length) ? 1.08 : 1.25; // a dot's name needs space beside it
  const [xRange, yRange] = framed((!whole && (spec.box ?? zones.core)) || zones.whole, room, width, height);
  const many = zones.x.length > 600;
  const data = spec.colours.map((colour) => ({
    type: "scatter", mode: "lines", x: [], y: [], fill: "toself", fillcolor: colour, hoverinfo: "skip",
    line: { color: spec.texts ? "#00000040" : "#ffffff", width: many ? 0.2 : spec.texts ? 0.5 : 1, simplify: false },
  }));
  zones.rings.forEach((rings, zone) => rings.forEach((ring) => trace(data[spec.classes[zone]], ring)));
  // Every zone has a marker to hover over. It shows only where the zone has no outline.
  data.push({
    type: "scatter", mode: "markers", x: zones.x, y: zones.y, hoverinfo: "text",
    hovertext: zones.names.map((name, k) => `<b>${plain(name)}</b>${spec.texts ? `<br>${plain(spec.texts[k])}` : ""}`),
    marker: {
      size: Math.max(4, Math.min(20, (0.3 * width) / Math.sqrt(zones.x.length))),
      color: spec.classes.map((k) => spec.colours[k]), line: { color: SOFT, width: 0.7 },
      opacity: zones.rings.map((rings) => (rings.length ? 0 : 1)),
    },
  });
  if (spec.roads) data.push(...roadTraces(spec.roads, zones.roads, width));
  for (const line of spec.lines) {
    data.push({
      type: "scatter", mode: "lines", x: line.x, y: line.y, opacity: 0.8, hoverinfo: line.text ? "text" : "skip",
      hovertext: plain(line.text), line: { color: line.colour, width: line.width * Math.min(1, width / 500), dash: line.dash },
    });
  }
  if (spec.stops) {
    const { x, y, texts } = spec.stops;
    data.push({ type: "scatter", mode: "markers", x, y, hoverinfo: "text", hovertext: texts.map(plain), marker: { size: 5, color: INK } });
  }
  const layout = {
    height, margin: { l: 0, r: 0, t: 0, b: 0 }, hoverdistance: 40,
    dragmode: matchMedia("(pointer: fine)").matches ? "pan" : false, // a finger must still scroll the page
    xaxis: { visible: false, range: xRange }, yaxis: { visible: false, range: yRange },
    ...furniture(spec, zones, xRange, yRange, width, height),
  };
  return { data, layout };
}
