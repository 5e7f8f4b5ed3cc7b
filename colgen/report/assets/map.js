// The map: drawing, zooming, dragging and pointing.

const view = { zoom: 1, centre: data.size.map((side) => side / 2), scale: 1, middle: [0, 0] };
const MOST_ZOOM = 256;
const MOST_NAMED = 60;
const DASHES = { both: [], sensing: [7, 4], radio: [2, 4] };

const onScreen = (point) => point.map((value, axis) => (value - view.centre[axis]) * view.scale + view.middle[axis]);
const markSize = (count) => clamp((50 * view.zoom) / Math.sqrt(count || 1), 1.1, 4.5);

function drawMap() {
  const { pen, width, height } = freshCanvas("map");
  view.scale = view.zoom * Math.min(width / data.size[0], height / data.size[1]);
  view.middle = [width / 2, height / 2];
  const nodes = data.nodes.map(onScreen);
  const targets = data.targets.map(onScreen);
  if (byId("show-ranges").checked) state.awake.forEach((stance) => drawSensing(pen, stance, nodes, targets));
  drawGround(pen);
  drawResting(pen, nodes, targets);
  if (byId("show-routes").checked) drawRoutes(pen, nodes);
  drawWorking(pen, nodes, targets);
  drawNames(pen, nodes, width, height);
  if (data.side) drawScale(pen, height);
}

function drawSensing(pen, stance, nodes, targets) {
  const [x, y] = nodes[stance.sensor];
  const tint = data.shades[stance.shade].colour;
  pen.beginPath();
  if (stance.covers) {
    stance.covers.forEach((target) => trace(pen, [[x, y], targets[target]]));
    return strokeWith(pen, tint + (stance.covers.length > 30 ? "30" : "90"), 0.8);
  }
  if (stance.outline) trace(pen, stance.outline.map(onScreen));
  if (stance.sector) {
    const [reach, bearing, fov] = stance.sector;
    const [from, to] = [-fov / 2, fov / 2].map((turn) => ((bearing + turn - 90) * Math.PI) / 180);
    if (fov < 360) pen.moveTo(x, y);
    pen.arc(x, y, reach * view.scale, from, to);
  }
  pen.closePath();
  pen.fillStyle = `${tint}1e`;
  pen.fill();
  strokeWith(pen, `${tint}88`, 0.8);
}

function drawGround(pen) {
  if (data.area) {
    pen.beginPath();
    trace(pen, data.area.map(onScreen));
    pen.closePath();
    strokeWith(pen, colour.grey, 1, [5, 4]);
  }
  for (const { corners, solid, blocks } of data.obstacles) {
    pen.beginPath();
    trace(pen, corners.map(onScreen));
    if (solid) {
      pen.closePath();
      pen.fillStyle = blocks === "radio" ? `${colour.pale}55` : colour.pale;
      pen.fill();
    }
    strokeWith(pen, colour.grey, 2.5, DASHES[blocks]);
  }
}

function dot(pen, [x, y], radius, fill, rim, rimWidth = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (rim) strokeWith(pen, rim, rimWidth);
}

// Upright crosses, or with `slant` 1 diagonal ones.
function crosses(pen, points, size, slant, tint, width) {
  pen.beginPath();
  for (const [x, y] of points) {
    trace(pen, [[x - size, y - size * slant], [x + size, y + size * slant]]);
    trace(pen, [[x + size * slant, y - size], [x - size * slant, y + size]]);
  }
  strokeWith(pen, tint, width);
}

function drawResting(pen, nodes, targets) {
  const size = markSize(sensorCount);
  data.battery.forEach((_, sensor) => {
    if (state.awake.has(sensor)) return;
    if (state.charge[sensor] < 1e-9) dot(pen, nodes[sensor], size * 0.8, "white", colour.pale);
    else dot(pen, nodes[sensor], size * 0.8, colour.pale);
  });
  const small = markSize(Math.max(sensorCount, targets.length));
  crosses(pen, targets.slice(0, data.listedTargets), small, 0, colour.ink, small / 4);
  targets.slice(data.listedTargets).forEach((point) => dot(pen, point, small / 2.5, colour.grey));
}

function drawRoutes(pen, nodes) {
  const { hops } = currentFrame();
  pen.beginPath();
  for (let i = 0; i < hops.length; i += 2) trace(pen, [nodes[hops[i]], nodes[hops[i + 1]]]);
  strokeWith(pen, colour.ink, hops.length < 300 * view.zoom ? 1.3 : 0.7);
}

function drawWorking(pen, nodes, targets) {
  const size = markSize(2 * state.awake.size) + 1;
  state.awake.forEach(({ shade }, sensor) => dot(pen, nodes[sensor], size, data.shades[shade].colour, "white"));
  const unmet = currentFrame().unmet.map((target) => targets[target]);
  const arm = markSize(4 * unmet.length);
  crosses(pen, unmet, arm, 1, colour.alarm, arm / 2);
  data.stranded.forEach((sensor) => dot(pen, nodes[sensor], markSize(sensorCount) + 2, null, colour.alarm, 1.5));
  if (byId("show-limits").checked) {
    data.valuable.forEach((sensor) => dot(pen, nodes[sensor], markSize(sensorCount) + 3, null, colour.ink, 1.2));
    pen.beginPath();
    data.limiting.forEach((target) => pen.rect(targets[target][0] - 6, targets[target][1] - 6, 12, 12));
    strokeWith(pen, colour.alarm, 2);
  }
  for (const [x, y] of nodes.slice(sensorCount)) {
    pen.beginPath();
    trace(pen, [[x, y - 9], [x + 8, y + 6], [x - 8, y + 6], [x, y - 9]]);
    pen.fillStyle = colour.ink;
    pen.fill();
    strokeWith(pen, "white", 1);
  }
  if (state.chosen !== null) dot(pen, nodes[state.chosen], 12, null, colour.blue, 3);
}

function drawNames(pen, nodes, width, height) {
  const inView = [...nodes.keys()].filter((i) => nodes[i].every((at, axis) => at >= 0 && at <= [width, height][axis]));
  const taken = [];
  for (const i of inView.length <= MOST_NAMED ? inView : inView.filter((node) => node === state.chosen)) {
    const name = shorten(data.nodeIds[i], 14);
    const span = pen.measureText(name).width;
    const x = Math.min(nodes[i][0] + 6, width - span);
    const isFree = (y) => taken.every((other) => Math.abs(other.y - y) > 10 || x > other.end || x + span < other.x);
    const y = [nodes[i][1] - 9, nodes[i][1] + 12].find(isFree);
    if (y === undefined) continue;
    taken.push({ x, y, end: x + span });
    write(pen, name, x, y, "left");
  }
}

function drawScale(pen, height) {
  const length = roundStep((110 / view.scale) * data.side);
  const end = 4 + (length / data.side) * view.scale;
  pen.beginPath();
  trace(pen, [[4, height - 11], [4, height - 6], [end, height - 6], [end, height - 11]]);
  strokeWith(pen, colour.ink, 1);
  write(pen, figure(length) + data.unit, end + 5, height - 8, "left", colour.ink);
}

function pointedAt(points, event) {
  let [best, least] = [null, 10];
  points.forEach((point, i) => {
    const [x, y] = onScreen(point);
    const distance = Math.hypot(x - event.offsetX, y - event.offsetY);
    if (distance < least) [best, least] = [i, distance];
  });
  return best;
}

function describeNode(node) {
  if (node >= sensorCount) return `Sink ${data.nodeIds[node]}`;
  const { hops } = currentFrame();
  const role = state.awake.has(node) ? ` (role ${state.awake.get(node).role})` : "";
  const charge = data.battery[node] === null ? "on mains" : `${percent(state.charge[node])} charge`;
  const sends = hops.filter((_, i) => i % 2 && hops[i - 1] === node).map((to) => `sends to ${data.nodeIds[to]}`);
  return [`Sensor ${data.nodeIds[node]}`, activity(node) + role, charge, ...sends].join("\n");
}

function describePoint(event) {
  const [node, target] = [pointedAt(data.nodes, event), pointedAt(data.targets, event)];
  const unmet = currentFrame().unmet.includes(target) ? ", unmet" : "";
  const lines = [node !== null && describeNode(node), target !== null && `Target ${data.targetIds[target]}${unmet}`];
  return lines.filter(Boolean).join("\n");
}

// Zooming keeps the point that lies `offset` pixels from the middle in its place.
function moveView(factor, offset = [0, 0], drag = [0, 0]) {
  const zoom = clamp(view.zoom * factor, 1, MOST_ZOOM);
  view.centre = view.centre.map((at, axis) => {
    const moved = at + (offset[axis] * (1 - view.zoom / zoom) - drag[axis]) / view.scale;
    const half = data.size[axis] / zoom / 2;
    return clamp(moved, half, data.size[axis] - half);
  });
  view.zoom = zoom;
  byId("map").classList.toggle("zoomed", zoom > 1);
  drawMap();
}

function mapLegend() {
  const limits = byId("show-limits").checked;
  const entries = [
    ...data.shades.map((shade) => [true, "●", shade.colour, shade.label]),
    [true, "●", colour.pale, "asleep"],
    [data.frames.length || data.battery.includes(0), "○", colour.pale, "empty"],
    [data.listedTargets, "+", colour.ink, "target"],
    [data.area, "·", colour.grey, "area point"],
    [data.nodes.length > sensorCount, "▲", colour.ink, "sink"],
    [data.frames.some((frame) => frame.hops.length), "—", colour.ink, "route"],
    [data.obstacles.length, "▬", colour.grey, "obstacle"],
    [data.unserved.length || data.frames.some((frame) => frame.unmet.length), "×", colour.alarm, "unmet"],
    [data.stranded.length, "○", colour.alarm, "no path to a sink"],
    [limits && data.limiting.length, "□", colour.alarm, "limiting target"],
    [limits && data.valuable.length, "○", colour.ink, "scarce battery"],
  ];
  fillLegend("map-legend", entries.filter(([present]) => present).map((entry) => entry.slice(1)));
}

function startMap(choose) {
  const map = byId("map");
  const fromMiddle = (event) => [event.offsetX - view.middle[0], event.offsetY - view.middle[1]];
  let dragged = 0;
  map.onpointerdown = () => (dragged = 0);
  map.onpointermove = (event) => {
    showTip(event, event.buttons ? "" : describePoint(event));
    if (!event.buttons) return;
    dragged += Math.hypot(event.movementX, event.movementY);
    moveView(1, [0, 0], [event.movementX, event.movementY]);
  };
  map.onpointerleave = (event) => showTip(event, "");
  map.onclick = (event) => dragged < 4 && choose(pointedAt(data.nodes.slice(0, sensorCount), event));
  map.ondblclick = (event) => moveView(2, fromMiddle(event));
  map.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    moveView(2 ** (-clamp(event.deltaY, -50, 50) / 100), fromMiddle(event));
  };
  byId("zoom-in").onclick = () => moveView(2);
  byId("zoom-out").onclick = () => moveView(0.5);
  byId("show-limits").parentElement.hidden = !data.limiting.length && !data.valuable.length;
  for (const id of ["show-ranges", "show-routes", "show-limits"]) {
    byId(id).onchange = () => {
      mapLegend();
      drawMap();
    };
  }
  mapLegend();
}
