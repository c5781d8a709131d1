// The data that _report.py put in the page, and what is on show. Names from the bag are only ever text.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const steps = data.steps;
const times = steps.map((step) => step.time);
const isLocaliser = data.mode === "barycenter";
const sources = [...(data.truth ? ["truth"] : []), ...data.inputs, "fused"];

const INK = "#1c2430";
const ALARM = "#c1121f";
const TRUTH_COLOUR = "#8d97a8";
const PALETTE = ["#0072b2", "#e08a00", "#009e73", "#b45fa0", "#38a6d9", "#8c6d31", "#6b8e23"];
const CONFIRMED_WEIGHT = 0.5;

// `picked` is a thing's source and id, or a place's x and y. `layers` are the sources that are drawn.
const state = { index: 0, picked: null, layers: new Set(sources) };

const nameOf = (source) => (Object.hasOwn(data.names, source) ? data.names[source] : source);
const isWithheld = (thing) => thing.object === null;
const isPicked = (thing) => thing.source === state.picked?.source && thing.id === state.picked.id;
const className = (label) => (label ? (data.classes[label] ?? `class ${label}`) : "");

function colourOf(source, position = 0) {
  if (source === "fused") return INK;
  if (source === "truth") return TRUTH_COLOUR;
  return PALETTE[(data.inputs.includes(source) ? data.inputs.indexOf(source) : position) % PALETTE.length];
}

// A thing is a track, an object or a true object. _scene.py says what a row holds.
function thingsAt(index) {
  const step = steps[index];
  return (step.things ??= sources.flatMap((source) =>
    (step.objects[source] ?? []).map(([x, y, minor, major, angle, weight, id, yaw, length, width, label, object, fate, share]) =>
      ({ source, x, y, minor, major, angle, weight, id, yaw, length, width, label, object, fate, share }))));
}

function titleOf(thing) {
  if (thing.source === "fused") return isLocaliser ? "The output" : `Object ${thing.id}`;
  if (thing.source === "truth") return isLocaliser ? "The truth" : `True object ${thing.id}`;
  return isLocaliser ? nameOf(thing.source) : `${nameOf(thing.source)}:${thing.id}`;
}

function append(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  return Object.assign(element, { textContent: text, className });
}

function addButton(parent, text, onclick) {
  return Object.assign(append(parent, "button", text), { type: "button", onclick });
}
