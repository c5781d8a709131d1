// Draws the page from the data that _report.py put in it. Names from the bag are only ever text.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const steps = data.steps;
for (const step of steps) {
  for (const [name, rows] of Object.entries(step.objects)) {
    step.objects[name] = rows.map(([x, y, minor, major, angle, weight, id]) => ({ x, y, minor, major, angle, weight, id }));
  }
}
const times = steps.map((step) => step.time);

const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31", "#7b61c9"];
const FUSED_COLOUR = "#c1121f";
const INK = "#1c2430";
const RADIUS_95 = Math.sqrt(-2 * Math.log(0.05));
const CONFIRMED_WEIGHT = 0.5;
const WIDEST_FITTED = 10; // m of deviation; one vague object must not shrink the others to dots
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// Plotly reads tags and entities in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function append(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  return Object.assign(element, { textContent: text, className });
}

function colourOf(name, position = 0) {
  if (name === "fused" || name === "spent") return FUSED_COLOUR;
  if (name === "budget" || name === "truth") return INK;
  return PALETTE[(data.inputs.includes(name) ? data.inputs.indexOf(name) : position) % PALETTE.length];
}

// The view from above

function outlines(objects) {
  const x = [], y = [];
  for (const { x: centreX, y: centreY, minor, major, angle } of objects) {
    for (let k = 0; k <= 40; k++) {
      const u = RADIUS_95 * minor * Math.cos((k * Math.PI) / 20);
      const v = RADIUS_95 * major * Math.sin((k * Math.PI) / 20);
      x.push(centreX + u * Math.cos(angle) - v * Math.sin(angle));
      y.push(centreY + u * Math.sin(angle) + v * Math.cos(angle));
    }
    x.push(null);
    y.push(null);
  }
  return { x, y };
}

function sourceTraces(name, objects) {
  const color = colourOf(name);
  const isFused = name === "fused";
  const label = plain(name === "truth" ? data.truth : name);
  const shared = { name: label, legendgroup: label };
  const centres = {
    ...shared,
    // A lone null keeps a source that sees nothing in the legend.
    x: [...objects.map((object) => object.x), null],
    y: [...objects.map((object) => object.y), null],
    mode: isFused ? "markers+text" : "markers",
    marker: name === "truth" ? { color, symbol: "x-thin", size: 8, line: { color, width: 1.5 } } : { color, size: 5 },
    text: objects.map((object) => (object.weight >= CONFIRMED_WEIGHT ? object.id : " ")), // "" would hide later labels
    textposition: "top right",
    textfont: { color },
    hovertext: objects.map((object) => `${object.id && `id ${object.id}, `}weight ${object.weight}`),
    hoverinfo: "x+y+text+name",
  };
  if (name === "truth") return [centres];
  const ellipses = [true, false].map((confirmed) => ({
    ...shared,
    ...outlines(objects.filter((object) => object.weight >= CONFIRMED_WEIGHT === confirmed)),
    mode: "lines",
    line: { color, width: isFused && confirmed ? 2 : 1, dash: confirmed ? "solid" : "dot" },
    opacity: confirmed ? 1 : 0.5,
    hoverinfo: "skip",
    showlegend: false,
  }));
  return [...ellipses, centres];
}

const sources = [...data.inputs, "fused", ...(data.truth ? ["truth"] : [])];

function rangesAround(objects, slack) {
  return ["x", "y"].map((axis) => {
    const reach = (object) => slack * RADIUS_95 * Math.min(object.major, WIDEST_FITTED);
    const low = objects.reduce((least, object) => Math.min(least, object[axis] - reach(object)), Infinity);
    const high = objects.reduce((most, object) => Math.max(most, object[axis] + reach(object)), -Infinity);
    const margin = 0.05 * (high - low) || 1;
    return objects.length ? [low - margin, high + margin] : [-1, 1];
  });
}

function confirmedIn(someSteps) {
  const objects = someSteps.flatMap((step) => Object.values(step.objects).flat());
  const confirmed = objects.filter((object) => object.weight >= CONFIRMED_WEIGHT);
  return confirmed.length ? confirmed : objects;
}

const wholeRanges = rangesAround(confirmedIn(steps), 1);
let followedId = null;

function viewRanges(index) {
  if (byId("view").value === "whole") return wholeRanges;
  const followed = steps[index].objects.fused.filter((object) => object.id === followedId);
  if (byId("view").value === "object" && followed.length) return rangesAround(followed, 3);
  return rangesAround(confirmedIn(steps.slice(Math.max(0, index - 10), index + 11)), 1);
}

function follow(event) {
  const { x, y } = event.points[0];
  const distance = (object) => Math.hypot(object.x - x, object.y - y);
  const fused = steps[byId("slider").valueAsNumber].objects.fused;
  const id = [...fused].sort((a, b) => distance(a) - distance(b))[0]?.id;
  if (!id) return;
  followedId = id;
  Object.assign(byId("object"), { textContent: `object ${id}`, disabled: false, selected: true });
  redraw();
}

function drawMap(index) {
  const step = steps[index];
  const [xRange, yRange] = viewRanges(index);
  const layout = {
    uirevision: `${byId("view").value} ${xRange}`, // keeps the user's zoom on the whole bag while time moves
    margin: { l: 60, r: 10, t: 30, b: 55 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "x (m)" }, range: [...xRange], zeroline: false, exponentformat: "none" },
    yaxis: { title: { text: "y (m)" }, range: [...yRange], zeroline: false, exponentformat: "none", scaleanchor: "x" },
  };
  const traces = sources.flatMap((name) => sourceTraces(name, step.objects[name]));
  Plotly.react("map", traces, layout, { ...CONFIG, scrollZoom: true });
}

// The charts over time

const charts = [];

function addChart(key, title, help, yaxis, whenEmpty) {
  const names = [...new Set(steps.flatMap((step) => Object.keys(step.figures[key] ?? {})))];
  names.sort((a, b) => sources.indexOf(a) - sources.indexOf(b));
  append(byId("charts"), "h2", title);
  append(byId("charts"), "p", names.length ? help : whenEmpty, "help");
  if (!names.length) return;
  const traces = names.map((name, position) => ({
    name: plain(name),
    x: times,
    y: steps.map((step) => step.figures[key]?.[name] ?? null),
    mode: "lines",
    connectgaps: key === "gospa" || key === "nees",
    line: { color: colourOf(name, position), width: name === "fused" ? 1.8 : 1.1, dash: name === "budget" ? "dash" : "solid" },
    zorder: name === "fused" ? 1 : 0,
  }));
  const layout = {
    margin: { l: 50, r: 10, t: 24, b: 24 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } },
    hovermode: "x unified",
    xaxis: { ticksuffix: " s", range: [times[0], times.at(-1)], zeroline: false },
    yaxis,
    shapes: [{ type: "line", x0: 0, x1: 0, y0: 0, y1: 1, yref: "paper", line: { color: "#8892a3", width: 1 } }],
  };
  const chart = append(byId("charts"), "div", "", "chart");
  chart.id = key;
  Plotly.newPlot(chart, traces, layout, CONFIG);
  chart.on("plotly_click", (event) => show(event.points[0].pointIndex));
  charts.push(chart);
}

function addTable(lines) {
  const table = append(byId("charts"), "table");
  lines.forEach((cells, line) => {
    const row = append(table, "tr");
    cells.forEach((text) => append(row, line ? "td" : "th", text));
  });
}

function addAgreements() {
  append(byId("charts"), "h2", `Agreement with ${data.reference}`);
  append(byId("charts"), "p", "As learned by the end of the bag. An input with a positive lag trails the reference.", "help");
  addTable(data.agreement_table);
}

function addAccuracy() {
  append(byId("charts"), "h2", `Accuracy against ${data.truth}`);
  append(byId("charts"), "p", `On x and y, for weights of 0.5 or more, with a cut-off of ${data.cutoff} m. GOSPA is the sum of the next three columns.`, "help");
  addTable(data.table);
  addChart("gospa", "GOSPA", "Metres of error, plus half the cut-off for each missed or false object. Click a chart to go to that time.",
    { rangemode: "tozero" }, "No truth was readable.");
  addChart("nees", "NEES", "An honest covariance averages 2; more is overconfident.",
    { type: "log", tickvals: [0.01, 0.1, 0.5, 2, 10, 100, 1000], exponentformat: "none" }, "No estimate came within the cut-off of the truth.");
}

// Time

function show(index) {
  byId("slider").value = index;
  byId("time").value = `${times[index].toFixed(2)} s, stamp ${steps[index].stamp}`;
  drawMap(index);
  for (const chart of charts) Plotly.relayout(chart, { "shapes[0].x0": times[index], "shapes[0].x1": times[index] });
}

const redraw = () => show(byId("slider").valueAsNumber);
let timer = null;

function togglePlay() {
  const advance = () => show((byId("slider").valueAsNumber + 1) % steps.length);
  timer = timer ? clearInterval(timer) : setInterval(advance, 100);
  byId("play").textContent = timer ? "Pause" : "Play";
}

document.title = byId("title").textContent = `Fusion report: ${data.title}`;
byId("facts").textContent = Object.entries(data.facts).map(([name, value]) => `${name}: ${value}`).join(" · ");
if (data.stride > 1) {
  data.notes.push(`each step holds ${data.stride} cycles: the view shows the first, the solver's charts the worst, and accuracy the mean`);
}
data.notes.forEach((note) => append(byId("notes"), "p", `Note: ${note}`));
data.warnings.forEach((warning) => append(byId("warnings"), "p", `Warning: ${warning}`));

if (data.truth) addAccuracy();
if (data.agreements.length) addAgreements();
const hasReports = steps.some((step) => step.figures.iterations);
const orNoReports = (text) => (hasReports ? text : "The bag does not have the node's report topic.");
const most = (name) => Math.max(...steps.map((step) => step.figures.iterations?.[name] ?? 0));
const farBelowBudget = most("spent") > 0 && most("budget") > 10 * most("spent");
addChart("iterations", "Iterations a cycle", `At most ${most("spent")}, of a budget of ${most("budget")}.`,
  farBelowBudget ? { type: "log", dtick: 1 } : { rangemode: "tozero" }, orNoReports(""));
addChart("converged", "Converged", "The share of the fused components that reached the tolerance.",
  { range: [-5, 105], ticksuffix: "%" }, orNoReports("Nothing was fused."));
addChart("drops", "Drops", "Totals since the start, by input and cause.", { rangemode: "tozero" }, orNoReports("Nothing was dropped."));

byId("slider").max = steps.length - 1;
byId("slider").oninput = byId("view").onchange = redraw;
byId("play").onclick = togglePlay;
show(Math.max(0, steps.findIndex((step) => step.objects.fused.length)));
byId("map").on("plotly_click", follow);
