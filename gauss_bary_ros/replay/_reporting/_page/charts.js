// The tables and the charts over time. One that would say nothing is left out.

const MARGIN = { l: 52, r: 12, t: 34, b: 26 };
const cursors = [];

// Plotly reads tags and entities in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const valuesOf = (key, line) => steps.map((step) => step.figures[key]?.[line] ?? null);
const linesOf = (key) => [...new Set(steps.flatMap((step) => Object.keys(step.figures[key] ?? {})))];
const mostOf = (key, line) => Math.max(0, ...valuesOf(key, line));
const plots = []; // Drawn once all cards are there, and so have their widths.

function addCard(title, help, className = "") {
  const card = append(byId("details"), "section", "", `card ${className}`);
  append(card, "h2", title);
  append(card, "p", help, "help");
  return card;
}

function addTable(title, help, lines, className = "") {
  const table = append(addCard(title, help, className), "table");
  lines.forEach((cells, line) => {
    const row = append(table, "tr", "", cells[0] === "fused" ? "output" : "");
    cells.forEach((text) => append(row, line ? "td" : "th", text));
  });
}

function addPlot(key, title, help, traces, layout) {
  const chart = Object.assign(append(addCard(title, help), "div", "", "chart"), { id: key });
  const shared = {
    margin: MARGIN,
    font: { family: FONT, size: 12, color: INK },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    xaxis: { ticksuffix: " s", range: [times[0], times.at(-1)], zeroline: false, fixedrange: true },
  };
  plots.push(() => {
    Plotly.newPlot(chart, traces, { ...shared, ...layout, yaxis: { fixedrange: true, automargin: true, ...layout.yaxis } }, { responsive: true, displayModeBar: false });
    cursors.push({ chart, line: append(chart, "div", "", "cursor") });
    chart.on("plotly_click", ({ points }) => show(Math.max(0, times.findIndex((time) => time >= points[0].x))));
  });
}

// With `counts`, a step without a value has none of them.
function addChart(key, title, help, yaxis, { counts = false } = {}) {
  const lines = linesOf(key).sort((a, b) => sources.indexOf(a) - sources.indexOf(b));
  if (!lines.length || steps.length < 2) return;
  const traces = lines.map((line, position) => {
    const isGuide = line === "budget" || line === "sigma";
    const owner = data.inputs.find((source) => line.startsWith(`${nameOf(source)}: `));
    const twins = lines.slice(0, position).filter((other) => owner && other.startsWith(`${nameOf(owner)}: `));
    return {
      name: line === "sigma" ? "the output's sigma" : plain(nameOf(line)),
      x: times,
      y: valuesOf(key, line).map((value) => value ?? (counts ? 0 : null)),
      mode: "lines",
      connectgaps: key !== "distance",
      line: {
        color: isGuide ? INK : colourOf(owner ?? line, position),
        width: line === "fused" ? 1.8 : 1.2,
        dash: isGuide ? "dash" : ["solid", "dot", "dashdot"][twins.length % 3],
        shape: counts ? "hv" : "linear",
      },
    };
  });
  const most = Math.max(...lines.map((line) => mostOf(key, line)));
  addPlot(key, title, help, traces, { yaxis: { rangemode: "tozero", ...(counts && most < 6 && { dtick: 1 }), ...yaxis } });
}

function addVotes() {
  const period = (times.at(-1) - times[0]) / Math.max(1, steps.length - 1);
  const traces = [["outvoted", ALARM], ["partly_outvoted", "#e9909a"], ["disputed", "#e69f00"]].map(([name, color]) => {
    const spans = data.inputs.flatMap((source, row) => (data.votes[source] ?? []).filter(([vote]) => vote === name).map(([, start, end]) => ({ row, start, end })));
    return {
      name: name.replace("_", " "),
      x: spans.flatMap(({ start, end }) => [start, end + period, null]),
      y: spans.flatMap(({ row }) => [row, row, null]),
      mode: "lines",
      line: { color, width: 16 },
      hoverinfo: "x+name",
    };
  });
  const yaxis = { tickvals: data.inputs.map((_, row) => row), ticktext: data.inputs.map((source) => plain(nameOf(source))), range: [data.inputs.length - 0.5, -0.5], zeroline: false };
  addPlot("votes", "Who was outvoted when", "An outvoted input is left out, wholly or in some fields. Where inputs are disputed, the output covers them all.",
    traces.filter((trace) => trace.x.length), { yaxis, hovermode: "closest" });
}

function addLocaliserDetails() {
  addChart("distance", "Distance from the output", "Of each input, in metres. An input far above the output's sigma disagrees with it.", {});
  if (Object.keys(data.votes).length) addVotes();
  if (!data.scores.length) return;
  addTable(`Accuracy against ${data.truth}`, "Of the position, in three dimensions where a source has them. An honest covariance has a NEES equal to the number of axes; more is overconfident.", data.table, "wide");
}

function addObjectDetails() {
  if (data.scores.length) {
    addTable(`Accuracy against ${data.truth}`, `Lower is better. GOSPA is the sum of localisation, missed and false: metres of error, plus half the cut-off of ${data.cutoff} m for each missed or false object. Hidden is the share of the true objects that some input has and this source lacks. An honest covariance has a NEES of 2. Only weights of 0.5 or more count.`, data.table, "wide");
    addChart("gospa", "GOSPA", "Lower is better. Click any chart to go to that time.", {});
    addChart("hidden", "Hidden objects", "True objects that an input has a sure track on, and the output lacks.", {}, { counts: true });
    addChart("nees", "NEES", "An honest covariance averages 2; more is overconfident.", { type: "log", tickvals: [0.01, 0.1, 0.5, 2, 10, 100, 1000], exponentformat: "none" });
  }
  addChart("withheld", "Withheld tracks", "Tracks that nothing published stands for, by input and reason.", {}, { counts: true });
  if (data.mode === "fuse" && data.input_table.length) {
    addTable("The inputs", "A sure track weighs 0.5 or more. It is confirmed if it was joined to another input's, its partner.", data.input_table);
  }
}

function addDetails() {
  (isLocaliser ? addLocaliserDetails : addObjectDetails)();
  if (data.agreements.length) {
    addTable(`Agreement with ${data.reference}`, "As learned by the end of the bag. An input with a positive lag trails the reference.", data.agreement_table);
  }
  addChart("drops", "Drops", "Unusable messages and tracks since the start, by input and cause.", {}, { counts: true });
  const spent = mostOf("iterations", "spent"), budget = mostOf("iterations", "budget");
  if (spent) addChart("iterations", "Iterations a cycle", `At most ${spent}, of a budget of ${budget}.`, budget > 10 * spent ? { type: "log", dtick: 1 } : {});
  if (valuesOf("converged", "fused").some((share) => share !== null && share < 100)) {
    addChart("converged", "Converged", "The share of the fused objects that reached the tolerance.", { range: [-5, 105], ticksuffix: "%" });
  }
  plots.forEach((draw) => draw());
}

// Lines laid over the charts, since Plotly would take too long to redraw them.
function moveCursors(time) {
  const share = (time - times[0]) / (times.at(-1) - times[0]);
  for (const { chart, line } of cursors) {
    const area = chart.querySelector(".nsewdrag");
    const [left, top, width, height] = ["x", "y", "width", "height"].map((name) => Number(area.getAttribute(name)));
    Object.assign(line.style, { left: `${left + share * width}px`, top: `${top}px`, height: `${height}px` });
  }
}
