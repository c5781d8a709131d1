// Puts the page together: the verdict, the controls of the scene, and the details.

const JUMPS = isLocaliser
  ? [["distance", "Farthest from the output", " m"]]
  : [["hidden", "Most hidden", ""], ["withheld", "Most withheld", ""], ["disagreement", "Most disagreement", "σ"]];

function show(index = state.index) {
  state.index = byId("slider").value = index;
  Object.assign(byId("time"), { value: `${times[index].toFixed(2)} s`, title: `Seconds into the bag; the stamp is ${steps[index].stamp}` });
  drawScene(index);
  inspect(index);
  moveCursors(times[index]);
}

function setView(view) {
  byId("view").value = view;
  camera.zoom = 1;
  show();
}

function pick(picked) {
  state.picked = picked;
  byId("view").querySelector("[value=picked]").disabled = !picked;
  if (!picked && byId("view").value === "picked") setView(firstView);
  else show();
}

// Options and parameter names are set as code, so that one click selects them.
function addSentence(parent, tag, text) {
  const element = append(parent, tag);
  text.split(/(-p \S+:=\w+|--truth \w+|gauss-bary tune)/).forEach((part, k) => (k % 2 ? append(element, "code", part) : element.append(part)));
}

function addBars() {
  const [figure, digits, caption] = isLocaliser
    ? ["rmse", 3, "RMSE of the position in metres. Shorter is better."]
    : ["gospa", 2, "GOSPA: position error, plus a penalty for each missed or false object. Shorter is better."];
  const rows = data.scores.filter((row) => typeof row[figure] === "number");
  const bars = Object.assign(byId("bars"), { hidden: rows.length < 2 }), longest = Math.max(...rows.map((row) => row[figure]));
  for (const row of rows) {
    append(bars, "span", nameOf(row.source));
    Object.assign(append(bars, "div", "", "bar").style, { width: `${(100 * row[figure]) / longest || 0}%`, background: colourOf(row.source) });
    append(bars, "span", row[figure].toFixed(digits));
  }
  append(bars, "p", caption, "help");
}

function addVerdict() {
  const { tone, headline, findings, advice } = data.verdict;
  byId("verdict").classList.add(tone);
  byId("headline").textContent = headline;
  findings.forEach((text) => addSentence(byId("findings"), "li", text));
  advice.forEach((text) => addSentence(byId("advice"), "p", text));
  addBars();
}

function addLegend() {
  const hasBoxes = sampled.some((step) => Object.values(step.objects).flat().some((row) => row[8] > 0));
  for (const layer of ["fused", ...sources.slice(0, -1), ...(hasBoxes ? ["ellipses"] : [])]) {
    const label = append(byId("legend"), "label");
    const box = Object.assign(append(label, "input"), { type: "checkbox", checked: state.layers.has(layer) });
    box.style.accentColor = layer === "ellipses" ? INK : colourOf(layer);
    label.append(layer === "ellipses" ? "95% ellipses of boxes" : nameOf(layer));
    box.onchange = () => {
      state.layers[box.checked ? "add" : "delete"](layer);
      show();
    };
  }
}

// The three highest peaks of a kind that lie well apart.
function peaksOf(kind) {
  const amount = (index) => steps[index].peaks[kind]?.[0] ?? 0, chosen = [];
  for (const index of [...steps.keys()].filter(amount).sort((a, b) => amount(b) - amount(a))) {
    if (chosen.length < 3 && chosen.every((other) => Math.abs(other - index) > steps.length / 10)) chosen.push(index);
  }
  return chosen;
}

function addJumps() {
  for (const [kind, title, unit] of JUMPS.filter(([name]) => peaksOf(name).length)) {
    const group = append(byId("jumps"), "div", `${title}:`);
    for (const index of peaksOf(kind)) {
      const [amount, x, y] = steps[index].peaks[kind];
      addButton(group, `${Number(amount.toPrecision(unit ? 2 : 6))}${unit} at ${times[index].toFixed(1)} s`, () => {
        const there = thingsAt(index).find((thing) => thing.x === x && thing.y === y && thing.source !== "truth");
        state.index = index;
        pick(x === undefined ? null : there ? { source: there.source, id: there.id } : { x, y });
        setView(x === undefined || kind === "withheld" ? "moment" : "picked");
      }).dataset.kind = kind;
    }
  }
}

let timer = null;

function togglePlay() {
  timer = timer ? clearInterval(timer) : setInterval(() => show((state.index + 1) % steps.length), 100);
  byId("play").textContent = timer ? "Pause" : "Play";
}

const firstView = hasVehicle ? "vehicle" : isLocaliser ? "whole" : "moment";
document.title = byId("title").textContent = `Fusion report: ${data.title}`;
byId("facts").textContent = Object.entries(data.facts).map(([name, value]) => `${name} ${value}`).join(" · ");
if (data.stride > 1) {
  data.notes.push(`each step of the slider holds ${data.stride} cycles, and shows the one with the most hidden or withheld. Charts show their worst, or for accuracy their mean`);
}
data.notes.forEach((note) => append(byId("notes"), "p", `Note: ${note}.`));
data.warnings.forEach((warning) => append(byId("warnings"), "p", `Warning: ${warning}`));
addVerdict();
addLegend();
addJumps();
addDetails();

byId("scene").hidden = !steps.some((step) => Object.values(step.objects).some((rows) => rows.length));
if (!hasVehicle) byId("view").querySelector("[value=vehicle]").remove();
byId("slider").max = steps.length - 1;
byId("slider").oninput = () => show(byId("slider").valueAsNumber);
byId("view").onchange = () => setView(byId("view").value);
byId("play").onclick = togglePlay;
window.onresize = () => show();
listenToMouse(pick, () => drawScene(state.index));
// Trackers take a moment to confirm their first tracks.
state.index = Math.max(0, steps.findIndex((step) => step.objects.fused.length && step.time >= Math.min(times[0] + 2, times.at(-1))));
setView(firstView);
