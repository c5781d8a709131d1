// The panel beside the scene: what was picked, and what is withheld at this moment.

const MOST_LISTED = 12;

function addLine(panel, thing, text) {
  const line = append(panel, "p");
  addButton(line, titleOf(thing), () => pick({ source: thing.source, id: thing.id })).style.color = colourOf(thing.source);
  line.append(` ${text}`);
}

function addLines(panel, things, describe) {
  for (const thing of things.slice(0, MOST_LISTED)) addLine(panel, thing, describe(thing));
  if (things.length > MOST_LISTED) append(panel, "p", `and ${things.length - MOST_LISTED} more`, "help");
}

function described(thing) {
  const size = thing.length > 0 && thing.width > 0 && `${thing.length.toFixed(1)} × ${thing.width.toFixed(1)} m`;
  const weight = thing.source !== "truth" && `weight ${thing.weight.toFixed(2)}`;
  return [className(thing.label), size, `at x ${thing.x.toFixed(2)}, y ${thing.y.toFixed(2)}`, weight].filter(Boolean).join(", ");
}

function fateOf(track) {
  const [meaning, setting] = data.fates[track.fate] ?? [`is ${track.fate}`, ""];
  return `${meaning}${setting && ` (${setting.replace("NAME", nameOf(track.source))})`}`;
}

const shareOf = (track) => (isWithheld(track) ? `is ${track.fate}` : `is ${track.fate === "part" ? "a part" : track.fate.replace("_", " ")}, with a share of ${Math.round(100 * track.share)}%`);

function questionOn(picked) {
  if (picked.source === "fused") return ` --object ${picked.id}`;
  if (data.inputs.includes(picked.source)) return ` --track ${nameOf(picked.source)}:${picked.id}`;
  return picked.x === undefined ? "" : ` --near ${picked.x.toFixed(1)} ${picked.y.toFixed(1)}`;
}

function inspectPicked(panel, things) {
  const thing = things.find(isPicked), picked = thing ?? state.picked;
  append(panel, "h3", picked.source ? titleOf(picked) : `x ${picked.x.toFixed(1)}, y ${picked.y.toFixed(1)}`);
  if (picked.source) append(panel, "p", thing ? described(thing) : "Not there at this time.");
  if (thing?.fate) append(panel, "p", `It ${fateOf(thing)}.`);
  const object = things.find((other) => other.source === "fused" && other.id === thing?.object);
  if (object) addLine(panel, object, "stands for it.");
  if (picked.source === "fused" && !isLocaliser) addLines(panel, things.filter((track) => track.object === picked.id), shareOf);
  const buttons = append(panel, "div");
  addButton(buttons, "Follow", () => setView("picked"));
  addButton(buttons, "Let go", () => pick(null));
}

function inspect(index) {
  const panel = byId("inspector"), things = thingsAt(index), tracks = things.filter((thing) => thing.fate);
  panel.replaceChildren();
  if (state.picked) {
    inspectPicked(panel, things);
  } else {
    append(panel, "h3", "How to read it");
    append(panel, "p", isLocaliser
      ? "Black is the output's path, colours are the inputs', and grey is the truth. Ellipses hold 95%."
      : "Black is a fused object, with its heading and trail. Colours are the inputs' tracks, each tied to its object by a line. Dashed ones weigh under 0.5. A red cross is withheld.", "help");
    append(panel, "p", "Click anything to pick it, then scroll to zoom. Drag to move.", "help");
  }
  append(panel, "p", "For the whole story:", "help");
  const command = append(panel, "code", `${data.explain} `);
  append(command, "span", `--at ${times[index]}${questionOn(state.picked ?? {})}`);
  const listed = isLocaliser ? tracks : tracks.filter(isWithheld);
  if (listed.length) append(panel, "h3", isLocaliser ? "The vote now" : `Withheld now: ${listed.length}`);
  addLines(panel, listed, shareOf);
}
