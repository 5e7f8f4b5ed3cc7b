// The map's marks, from the ground up.

const DASHES = { both: [], sensing: [7, 4], radio: [2, 4] };
const LINE_WIDTHS = [0.6, 7]; // the thinnest line, and what the largest load adds to that
const FEW_LINES = 30; // more than these are drawn thinner
const RELAY_GROWTH = 4.5; // in sizes of a mark, what the largest load adds to the disc around its sensor
const RELAY_TINT = `${colour.purple}70`;

const markSize = (count) => clamp((state.zoom * Math.min(...view.size)) / 11 / Math.sqrt(count || 1), 1.1, 4.5);
const crowding = clamp(Math.sqrt(FEW_LINES / (data.frames[0]?.drawn ?? 0)), 0.6, 1);
const lineWidth = (load) => LINE_WIDTHS[0] + (crowding * LINE_WIDTHS[1] * load) / data.loads.widest;
const mostRelayed = sensors.reduce((most, sensor) => Math.max(most, data.loads.mostReceived[sensor]), 0);

function drawMap() {
  const ctx = freshMap();
  const places = points.map(onScreen);
  const targets = places.slice(data.nodes.length);
  if (state.ranges) now.awake.forEach((assignment) => drawSensing(ctx, assignment, places, targets));
  drawGround(ctx);
  drawAsleep(ctx, places, targets);
  if (state.routes) drawLoads(ctx, places);
  drawAwake(ctx, places);
  drawFindings(ctx, places, targets);
  drawSinks(ctx, places);
  drawBought(ctx);
  if (state.picked !== null) {
    dot(ctx, places[state.picked], 12, null, "white", 6);
    dot(ctx, places[state.picked], 12, null, colour.blue, 3);
  }
  drawLabels(ctx, places);
}

function drawSensing(ctx, assignment, nodes, targets) {
  const [x, y] = nodes[assignment.sensor];
  const tint = data.shades[assignment.shade].colour;
  ctx.beginPath();
  if (assignment.covers) {
    assignment.covers.forEach((target) => trace(ctx, [[x, y], targets[target]]));
    return strokeWith(ctx, tint + (assignment.covers.length > 30 ? "30" : "90"), 0.8);
  }
  if (assignment.outline) trace(ctx, assignment.outline.map(onScreen));
  if (assignment.sector) {
    const [reach, bearing, fov] = assignment.sector;
    const [from, to] = [-fov / 2, fov / 2].map((turn) => ((bearing + turn - 90) * Math.PI) / 180);
    if (fov < 360) ctx.moveTo(x, y);
    ctx.arc(x, y, reach * view.scale, from, to);
  }
  ctx.closePath();
  ctx.fillStyle = `${tint}1e`;
  ctx.fill();
  strokeWith(ctx, `${tint}88`, 0.8);
}

function drawGround(ctx) {
  if (data.area) line(ctx, [...data.area, data.area[0]].map(onScreen), colour.grey, 1, [5, 4]);
  for (const { corners, solid, blocks } of data.obstacles) {
    if (solid) polygon(ctx, corners.map(onScreen), blocks === "radio" ? `${colour.pale}55` : colour.pale);
    line(ctx, (solid ? [...corners, corners[0]] : corners).map(onScreen), colour.grey, 2.5, DASHES[blocks]);
  }
  for (const { area, start, end } of data.barriers) {
    for (const [corners, width, dashes] of [[[...area, area[0]], 1, [5, 4]], [start, 4, []], [end, 4, [3, 5]]]) {
      line(ctx, corners.map(onScreen), colour.purple, width, dashes);
      if (corners.length === 1) dot(ctx, onScreen(corners[0]), 4, colour.purple);
    }
  }
}

// Upright crosses, or with `slant` 1 diagonal ones.
function crosses(ctx, places, size, slant, tint, width) {
  ctx.beginPath();
  for (const [x, y] of places) {
    trace(ctx, [[x - size, y - size * slant], [x + size, y + size * slant]]);
    trace(ctx, [[x + size * slant, y - size], [x - size * slant, y + size]]);
  }
  strokeWith(ctx, tint, width);
}

function drawAsleep(ctx, nodes, targets) {
  const size = markSize(sensorCount);
  for (const sensor of sensors.filter((each) => !now.awake.has(each))) {
    if (onMains(sensor) || chargeAt(sensor, state.time)) dot(ctx, nodes[sensor], size * 0.8, colour.pale);
    else dot(ctx, nodes[sensor], size * 0.8, "white", colour.pale);
  }
  const small = markSize(Math.max(sensorCount, targets.length));
  crosses(ctx, targets.slice(0, data.listedTargets), small, 0, colour.ink, small / 4);
  targets.slice(data.listedTargets).forEach((point) => dot(ctx, point, small / 2.5, colour.grey));
}

// A line's width follows its load, and a disc what its sensor receives, each on one scale for the whole schedule.
function drawLoads(ctx, nodes) {
  const size = markSize(2 * now.awake.size);
  for (const sensor of [...now.awake.keys()].filter((each) => now.received[each])) {
    const radius = size * (1.5 + RELAY_GROWTH * Math.sqrt(now.received[sensor] / mostRelayed));
    dot(ctx, nodes[sensor], radius, RELAY_TINT);
  }
  ctx.lineCap = "round";
  for (const { sender, receiver, load } of now.hops.slice(0, now.frame.drawn)) {
    const tint = [sender, receiver].includes(state.picked) ? colour.blue : `${colour.ink}b0`;
    line(ctx, [nodes[sender], nodes[receiver]], tint, lineWidth(load));
  }
  ctx.lineCap = "butt";
}

function diamond(ctx, [x, y], size, ...look) {
  polygon(ctx, [[x, y - size], [x + size, y], [x, y + size], [x - size, y]], ...look);
}

function drawAwake(ctx, nodes) {
  const size = markSize(2 * now.awake.size) + 1;
  now.frame.heads?.forEach((sensor) => diamond(ctx, nodes[sensor], 1.7 * size + 1, "white", colour.ink, 1.2));
  now.awake.forEach(({ shade }, sensor) => dot(ctx, nodes[sensor], size, data.shades[shade].colour, "white"));
}

function drawFindings(ctx, places, targets) {
  const unmet = now.frame.unmet.map((target) => targets[target]);
  const arm = markSize(4 * unmet.length);
  crosses(ctx, unmet, arm, 1, colour.alarm, arm / 2);
  data.stranded.forEach((sensor) => dot(ctx, places[sensor], markSize(sensorCount) + 2, null, colour.alarm, 1.5));
  const [targetsMarked, sensorsMarked] = [marked(limitingPlaces), marked(data.valuable)];
  const [ring, half] = [markSize(2 * sensorsMarked.length), markSize(4 * targetsMarked.length) + 1];
  sensorsMarked.forEach((sensor) => dot(ctx, places[sensor], 1.4 * ring + 1, null, colour.alarm, ring / 3.5));
  ctx.beginPath();
  targetsMarked.forEach((place) => ctx.rect(places[place][0] - half, places[place][1] - half, 2 * half, 2 * half));
  strokeWith(ctx, colour.alarm, half / 3.5);
}

function drawSinks(ctx, nodes) {
  for (let sink = sensorCount; sink < data.nodes.length; sink++) {
    const [[x, y], look] = [nodes[sink], isIdle(sink) ? ["white", colour.grey] : [colour.ink, "white"]];
    polygon(ctx, [[x, y - 9], [x + 8, y + 6], [x - 8, y + 6]], ...look);
  }
}

// A ring around a node that is new or gets something, and a dot where the network has no such node yet.
function drawBought(ctx) {
  const size = markSize(2 * data.bought.length);
  for (const { at, place } of data.bought) {
    dot(ctx, onScreen(at), 2 * size + 1, null, colour.green, size / 2);
    if (place === null) dot(ctx, onScreen(at), size * 0.7, colour.green);
  }
}

watch([...SIZE, ...MOMENT, "picked", "zoom", "centre", "ranges", "routes", "limits"], drawMap);
