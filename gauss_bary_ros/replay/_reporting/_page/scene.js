// The view from above. It is a plain canvas, so that a hundred labelled boxes scrub smoothly.

const RADIUS_95 = Math.sqrt(-2 * Math.log(0.05));
const LEAST_TRAIL_STEPS = 5;
const PICKING_PIXELS = 14;
const VEHICLE_COLOUR = "#6f42c1";
const FONT = "system-ui, sans-serif";

const map = byId("map");
const pen = map.getContext("2d");
// The place in the middle, pixels a metre, and the direction that points right.
const camera = { x: 0, y: 0, scale: 1, turn: 0, zoom: 1, width: 1, height: 1 };

function turned(x, y, angle) {
  return [x * Math.cos(angle) - y * Math.sin(angle), x * Math.sin(angle) + y * Math.cos(angle)];
}

function toScreen(x, y) {
  const [u, v] = turned(x - camera.x, y - camera.y, -camera.turn);
  return [camera.width / 2 + u * camera.scale, camera.height / 2 - v * camera.scale];
}

function toGround(left, top) {
  const [x, y] = turned((left - camera.width / 2) / camera.scale, (camera.height / 2 - top) / camera.scale, camera.turn);
  return { x: camera.x + x, y: camera.y + y };
}

// Aiming the camera

function boundsOf(places) {
  const bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  for (const { x, y } of places.length ? places : [{ x: 0, y: 0 }]) {
    bounds.left = Math.min(bounds.left, x);
    bounds.right = Math.max(bounds.right, x);
    bounds.bottom = Math.min(bounds.bottom, y);
    bounds.top = Math.max(bounds.top, y);
  }
  return bounds;
}

function placesIn(someSteps) {
  const rows = someSteps.flatMap((step) => Object.values(step.objects).flat());
  const sure = rows.filter((row) => row[5] >= CONFIRMED_WEIGHT);
  return (sure.length ? sure : rows).map(([x, y]) => ({ x, y }));
}

const quantile = (values, share) => values.sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];
const sampled = steps.filter((_, index) => index % Math.ceil(steps.length / 200) === 0);
const wholeBounds = boundsOf([...placesIn(sampled), ...placesIn(steps.slice(-1))]);
const hasVehicle = !isLocaliser && steps.some((step) => step.vehicle);

// Where most things lie, as the vehicle sees them.
const vehicleBounds = (() => {
  const seen = sampled.filter((step) => step.vehicle).flatMap((step) =>
    placesIn([step]).map(({ x, y }) => turned(x - step.vehicle[0], y - step.vehicle[1], -step.vehicle[2])));
  const corners = [0.06, 0.94].map((share) => ({ x: quantile(seen.map(([x]) => x), share) ?? 0, y: quantile(seen.map(([, y]) => y), share) ?? 0 }));
  return boundsOf([...corners, { x: -5, y: -5 }, { x: 5, y: 5 }]);
})();

// Metres across a close-up of one thing.
const closeUp = (() => {
  const deviation = quantile(sampled.flatMap((step) => step.objects.fused.map((row) => row[3])), 0.5) || 1;
  return isLocaliser ? 40 * deviation : Math.max(24, 30 * deviation);
})();

// Boats are seen from farther off than cars, and move less in that view.
const trailSeconds = Math.min(15, Math.max(2, closeUp / 12));

// The bounds are along the camera's axes, from `origin`.
function fit({ left, right, bottom, top }, origin = [0, 0]) {
  const span = (size) => 1.08 * size + closeUp / 4;
  camera.scale = camera.zoom * Math.min(camera.width / span(right - left), camera.height / span(top - bottom));
  const [x, y] = turned((left + right) / 2, (bottom + top) / 2, camera.turn);
  Object.assign(camera, { x: origin[0] + x, y: origin[1] + y });
}

function aim(index) {
  const view = byId("view").value, vehicle = hasVehicle ? steps[index].vehicle : null;
  if (view === "free") return;
  camera.turn = view === "whole" || !vehicle ? 0 : vehicle[2];
  if (view === "picked") {
    const { x = camera.x, y = camera.y } = thingsAt(index).find(isPicked) ?? state.picked;
    Object.assign(camera, { x, y, scale: (camera.zoom * camera.height) / closeUp });
  } else if (view === "vehicle" && vehicle) {
    fit(vehicleBounds, vehicle);
  } else if (view === "whole") {
    fit(wholeBounds);
  } else {
    const places = placesIn(steps.slice(Math.max(0, index - 10), index + 11));
    fit(boundsOf(places.map(({ x, y }) => turned(x, y, -camera.turn)).map(([x, y]) => ({ x, y }))));
  }
}

// Drawing

function stroke(points, colour, width, { dash = [], alpha = 1, fill = 0, closed = false } = {}) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  if (closed) pen.closePath();
  Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width, globalAlpha: fill });
  if (fill) pen.fill();
  pen.globalAlpha = alpha;
  pen.setLineDash(dash);
  if (width) pen.stroke();
  pen.globalAlpha = 1;
}

const circle = (across, along = across) => Array.from({ length: 64 }, (_, k) => [across * Math.cos((k * Math.PI) / 32), along * Math.sin((k * Math.PI) / 32)]);
const ring = ([left, top], radius) => circle(radius).map(([u, v]) => [left + u, top + v]);

function placed(corners, { x, y }, angle) {
  return corners.map(([u, v]) => turned(u, v, angle)).map(([u, v]) => toScreen(x + u, y + v));
}

function drawGrid() {
  const wanted = 90 / camera.scale, decade = 10 ** Math.floor(Math.log10(wanted));
  const spacing = decade * [1, 2, 5, 10].find((factor) => factor * decade >= wanted);
  const count = Math.ceil(Math.hypot(camera.width, camera.height) / camera.scale / spacing / 2) + 1;
  const [x, y] = [camera.x, camera.y].map((value) => Math.round(value / spacing) * spacing), reach = count * spacing;
  for (let k = -count; k <= count; k++) {
    stroke([toScreen(x + k * spacing, y - reach), toScreen(x + k * spacing, y + reach)], "#edf0f4", 1);
    stroke([toScreen(x - reach, y + k * spacing), toScreen(x + reach, y + k * spacing)], "#edf0f4", 1);
  }
  return spacing;
}

function drawScale(spacing, write) {
  const top = camera.height - 14, right = 84 + spacing * camera.scale;
  stroke([[84, top - 4], [84, top], [right, top], [right, top - 4]], "#566173", 1.2);
  write(`${Number(spacing.toPrecision(1))} m`, [[(84 + right) / 2, top - 6]], "#566173");
  for (const [name, angle] of [["x", 0], ["y", Math.PI / 2]]) {
    const [u, v] = turned(1, 0, angle - camera.turn), origin = [38, camera.height - 38];
    stroke([origin, [origin[0] + 20 * u, origin[1] - 20 * v]], "#566173", 1.2);
    write(name, [[origin[0] + 28 * u, origin[1] - 28 * v + 4]], "#566173");
  }
}

function drawVehicle([x, y, yaw], write) {
  const size = Math.max(1, 7 / camera.scale);
  if (data.footprint.length) {
    const [rear, front, right, left] = data.footprint;
    stroke(placed([[rear, right], [front, right], [front, left], [rear, left]], { x, y }, yaw), VEHICLE_COLOUR, 0, { fill: 0.25 });
  }
  const arrow = [[2, 0], [-1, 1], [-0.4, 0], [-1, -1]].map(([u, v]) => [u * size, v * size]);
  stroke(placed(arrow, { x, y }, yaw), VEHICLE_COLOUR, 0, { fill: 1 });
  write("own vehicle", spotsBeside({ x, y }, 4 + size * camera.scale), VEHICLE_COLOUR, 700);
}

function drawPaths() {
  for (const source of sources.filter((name) => state.layers.has(name))) {
    const path = steps.map((step) => step.objects[source]?.[0]).filter(Boolean).map(([x, y]) => toScreen(x, y));
    stroke(path, colourOf(source), { truth: 6, fused: 1.8 }[source] ?? 1.1, { alpha: source === "truth" ? 0.35 : 0.9 });
  }
}

function drawTrails(index) {
  const trails = new Map(steps[index].objects.fused.map((row) => [row[6], []]));
  for (let k = index; k >= 0 && (times[index] - times[k] <= trailSeconds || index - k < LEAST_TRAIL_STEPS); k--) {
    for (const row of steps[k].objects.fused) trails.get(row[6])?.push(toScreen(row[0], row[1]));
  }
  for (const trail of trails.values()) stroke(trail, INK, 2, { alpha: 0.2 });
}

function outlineOf(thing) {
  if (!(thing.length > 0 && thing.width > 0)) return null;
  const u = thing.length / 2, v = thing.width / 2;
  return placed([[u, v], [-u, v], [-u, -v], [u, -v]], thing, thing.yaw ?? 0);
}

function drawThing(thing) {
  const colour = colourOf(thing.source), centre = toScreen(thing.x, thing.y), box = outlineOf(thing);
  if (thing.source === "truth") return stroke(box ?? ring(centre, 6), colour, 0, { fill: box ? 0.3 : 0.6 });
  const isFused = thing.source === "fused", isSure = thing.weight >= CONFIRMED_WEIGHT;
  const style = { closed: true, dash: isSure ? [] : [3, 3], alpha: isSure ? 1 : 0.55 };
  const width = isFused && isSure ? 2 : 1.2;
  if (box) stroke(box, colour, width, { ...style, fill: isFused ? 0 : 0.16 });
  if (!box || state.layers.has("ellipses")) {
    const ellipse = placed(circle(RADIUS_95 * thing.minor, RADIUS_95 * thing.major), thing, thing.angle);
    stroke(ellipse, colour, box ? 0.8 : width, { ...style, fill: 0.05 });
  }
  if (thing.yaw !== null && (isFused || isLocaliser)) {
    const size = (box ? Math.max(2.5, Math.min(7, 0.3 * thing.width * camera.scale)) : 4) / camera.scale;
    const front = box ? thing.length / 2 : 2 * size;
    stroke(placed([[front, size], [front + 1.4 * size, 0], [front, -size]], thing, thing.yaw), colour, 0, { fill: style.alpha });
  }
  const [left, top] = centre;
  if (!isWithheld(thing)) return stroke(ring(centre, box ? 1.8 : 2.8), colour, 0, { fill: style.alpha });
  for (const side of [-5, 5]) stroke([[left - 5, top - side], [left + 5, top + side]], ALARM, 2);
}

// Returns a function that writes a text about the first of some spots where it covers nothing.
function labeller(things) {
  const taken = things.map(({ x, y }) => toScreen(x, y)).map(([left, top]) => ({ left: left - 2, right: left + 2, top: top + 4, reach: 8 }));
  return (text, spots, colour, weight = 400) => {
    pen.font = `${weight} 12px ${FONT}`;
    const width = pen.measureText(text).width;
    const isFree = ([left, top]) => !taken.some((other) => Math.abs(other.top - top) < other.reach && left < other.right && other.left < left + width + 4);
    const spot = spots.filter(([middle, top]) => middle > 0 && middle < camera.width && top > 12 && top < camera.height)
      .map(([middle, top]) => [Math.max(2, Math.min(middle - width / 2, camera.width - width - 2)), top]).find(isFree);
    if (!spot) return;
    taken.push({ left: spot[0], right: spot[0] + width + 4, top: spot[1], reach: 13 });
    Object.assign(pen, { strokeStyle: "#ffffffd0", fillStyle: colour, lineWidth: 3 });
    pen.setLineDash([]);
    pen.strokeText(text, ...spot);
    pen.fillText(text, ...spot);
  };
}

// Above and below it.
function spotsBeside(thing, margin = 5) {
  const [left, top] = toScreen(thing.x, thing.y), tops = (outlineOf(thing) ?? [[0, top - 4], [0, top + 4]]).map((corner) => corner[1]);
  return [[left, Math.min(...tops) - margin], [left, Math.max(...tops) + margin + 9]];
}

function drawLabels(step, things, write) {
  for (const [x, y] of isLocaliser ? [] : step.hidden) {
    stroke(ring(toScreen(x, y), 15), ALARM, 2, { closed: true });
    write("hidden", spotsBeside({ x, y }, 16), ALARM, 700);
  }
  for (const thing of things.filter(isPicked)) write(titleOf(thing), spotsBeside(thing), colourOf(thing.source), 700);
  const others = things.filter((thing) => !isPicked(thing));
  for (const thing of others.filter(isWithheld)) write(`${nameOf(thing.source)}: ${thing.fate}`, spotsBeside(thing), ALARM);
  if (data.mode !== "fuse") return;
  for (const thing of others.filter((one) => one.source === "fused" && one.weight >= CONFIRMED_WEIGHT)) {
    write(`${className(thing.label)} ${thing.id}`.trim(), spotsBeside(thing), INK);
  }
}

function drawScene(index) {
  const ratio = window.devicePixelRatio, step = steps[index];
  Object.assign(camera, { width: map.clientWidth, height: map.clientHeight });
  Object.assign(map, { width: camera.width * ratio, height: camera.height * ratio }); // which also clears it
  pen.scale(ratio, ratio);
  pen.lineJoin = "round";
  aim(index);
  const things = thingsAt(index).filter((thing) => state.layers.has(thing.source));
  const spacing = drawGrid(), write = labeller(things.filter((thing) => thing.source === "fused"));
  const objects = new Map(things.filter((thing) => thing.source === "fused").map((thing) => [thing.id, thing]));
  if (isLocaliser) drawPaths();
  else if (data.mode === "fuse" && state.layers.has("fused")) drawTrails(index);
  const picked = things.find(isPicked) ?? state.picked;
  if (picked?.x !== undefined) stroke(outlineOf(picked) ?? ring(toScreen(picked.x, picked.y), 9), "#ffd43b", 10, { closed: true, alpha: 0.7 });
  for (const thing of things) {
    const object = objects.get(thing.object);
    if (object) stroke([toScreen(thing.x, thing.y), toScreen(object.x, object.y)], colourOf(thing.source), 1.2);
    drawThing(thing);
  }
  if (hasVehicle && step.vehicle) drawVehicle(step.vehicle, write);
  drawScale(spacing, write);
  drawLabels(step, things, write);
}

// The mouse

// The object, or else the withheld track, or else any thing under the pointer; or else that place.
function pickAt(left, top) {
  const place = toGround(left, top);
  const gap = (thing) => {
    const [u, v] = turned(place.x - thing.x, place.y - thing.y, -(thing.yaw ?? 0));
    return Math.hypot(Math.max(0, Math.abs(u) - thing.length / 2), Math.max(0, Math.abs(v) - thing.width / 2));
  };
  const rank = (thing) => (thing.source === "fused" || isWithheld(thing) ? 0 : 1);
  const near = thingsAt(state.index).filter((thing) => state.layers.has(thing.source) && gap(thing) * camera.scale < PICKING_PIXELS);
  const [thing] = near.sort((a, b) => rank(a) - rank(b) || gap(a) - gap(b) || a.length - b.length);
  return thing ? { source: thing.source, id: thing.id } : place;
}

function listenToMouse(onPick, onMove) {
  let grip = null;
  map.onpointerdown = (event) => {
    grip = { place: toGround(event.offsetX, event.offsetY), left: event.offsetX, top: event.offsetY, hasMoved: false };
    map.setPointerCapture(event.pointerId);
  };
  const hold = (place, event) => {
    const under = toGround(event.offsetX, event.offsetY);
    Object.assign(camera, { x: camera.x + place.x - under.x, y: camera.y + place.y - under.y });
    byId("view").value = "free";
  };
  map.onpointermove = (event) => {
    if (!grip || !(grip.hasMoved ||= Math.hypot(event.offsetX - grip.left, event.offsetY - grip.top) > 4)) return;
    hold(grip.place, event);
    onMove();
  };
  map.onpointerup = (event) => {
    if (grip && !grip.hasMoved) onPick(pickAt(event.offsetX, event.offsetY));
    grip = null;
  };
  map.onwheel = (event) => {
    if (document.activeElement !== map && !event.ctrlKey) return; // The page is being scrolled past it.
    event.preventDefault();
    const factor = Math.exp(-0.15 * Math.sign(event.deltaY)), place = toGround(event.offsetX, event.offsetY);
    camera.zoom *= factor;
    camera.scale *= factor;
    if (!["vehicle", "picked"].includes(byId("view").value)) hold(place, event);
    onMove();
  };
}
