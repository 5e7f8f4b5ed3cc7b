// The map: drawing, zooming, dragging and pointing.

const view = { zoom: 1, centre: data.size.map((side) => side / 2), scale: 1, middle: [0, 0] };
const MOST_ZOOM = 256;
const MOST_NAMED = 60;
const DASHES = { both: [], sensing: [7, 4], radio: [2, 4] };

const onScreen = (point) => point.map((value, axis) => (value - view.centre[axis]) * view.scale + view.middle[axis]);
const isIdle = (node) => currentFrame().idleSinks?.includes(node);
const markSize = (count) => clamp((50 * view.zoom) / Math.sqrt(count || 1), 1.1, 4.5);

function drawMap() {
  const { ctx, width, height } = freshCanvas("map");
  view.scale = view.zoom * Math.min(width / data.size[0], height / data.size[1]);
  view.middle = [width / 2, height / 2];
  const nodes = data.nodes.map(onScreen);
  const targets = data.targets.map(onScreen);
  if (byId("show-ranges").checked) state.awake.forEach((assignment) => drawSensing(ctx, assignment, nodes, targets));
  drawGround(ctx);
  drawAsleep(ctx, nodes, targets);
  if (byId("show-routes").checked) drawRoutes(ctx, nodes);
  drawAwake(ctx, nodes, targets);
  drawNames(ctx, nodes, width, height);
  if (data.side) drawScale(ctx, height);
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
  if (data.area) {
    ctx.beginPath();
    trace(ctx, data.area.map(onScreen));
    ctx.closePath();
    strokeWith(ctx, colour.grey, 1, [5, 4]);
  }
  for (const { corners, solid, blocks } of data.obstacles) {
    ctx.beginPath();
    trace(ctx, corners.map(onScreen));
    if (solid) {
      ctx.closePath();
      ctx.fillStyle = blocks === "radio" ? `${colour.pale}55` : colour.pale;
      ctx.fill();
    }
    strokeWith(ctx, colour.grey, 2.5, DASHES[blocks]);
  }
  for (const { area, start, end } of data.barriers) {
    for (const [line, width, dashes] of [[[...area, area[0]], 1, [5, 4]], [start, 4, []], [end, 4, [3, 5]]]) {
      ctx.beginPath();
      trace(ctx, line.map(onScreen));
      strokeWith(ctx, colour.purple, width, dashes);
      if (line.length === 1) dot(ctx, onScreen(line[0]), 4, colour.purple);
    }
  }
}

function dot(ctx, [x, y], radius, fill, rim, rimWidth = 1) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) {
    ctx.fillStyle = fill;
    ctx.fill();
  }
  if (rim) strokeWith(ctx, rim, rimWidth);
}

// Upright crosses, or with `slant` 1 diagonal ones.
function crosses(ctx, points, size, slant, tint, width) {
  ctx.beginPath();
  for (const [x, y] of points) {
    trace(ctx, [[x - size, y - size * slant], [x + size, y + size * slant]]);
    trace(ctx, [[x + size * slant, y - size], [x - size * slant, y + size]]);
  }
  strokeWith(ctx, tint, width);
}

function drawAsleep(ctx, nodes, targets) {
  const size = markSize(sensorCount);
  data.battery.forEach((_, sensor) => {
    if (state.awake.has(sensor)) return;
    if (state.charge[sensor] < 1e-9) dot(ctx, nodes[sensor], size * 0.8, "white", colour.pale);
    else dot(ctx, nodes[sensor], size * 0.8, colour.pale);
  });
  const small = markSize(Math.max(sensorCount, targets.length));
  crosses(ctx, targets.slice(0, data.listedTargets), small, 0, colour.ink, small / 4);
  targets.slice(data.listedTargets).forEach((point) => dot(ctx, point, small / 2.5, colour.grey));
}

function drawRoutes(ctx, nodes) {
  const { hops, widths } = currentFrame();
  const width = hops.length < 300 * view.zoom ? 1.3 : 0.7;
  for (let i = 0; i < hops.length; i += 2) {
    if (widths || !i) ctx.beginPath();
    trace(ctx, [nodes[hops[i]], nodes[hops[i + 1]]]);
    if (widths) strokeWith(ctx, `${colour.ink}a0`, width * (0.3 + 2.7 * widths[i / 2]));
    else if (i + 2 === hops.length) strokeWith(ctx, colour.ink, width);
  }
}

function diamond(ctx, [x, y], size) {
  ctx.beginPath();
  trace(ctx, [[x, y - size], [x + size, y], [x, y + size], [x - size, y]]);
  ctx.closePath();
  ctx.fillStyle = "white";
  ctx.fill();
  strokeWith(ctx, colour.ink, 1.5);
}

function drawAwake(ctx, nodes, targets) {
  const size = markSize(2 * state.awake.size) + 1;
  currentFrame().heads?.forEach((sensor) => diamond(ctx, nodes[sensor], size + 5));
  state.awake.forEach(({ shade }, sensor) => dot(ctx, nodes[sensor], size, data.shades[shade].colour, "white"));
  const unmet = currentFrame().unmet.map((target) => targets[target]);
  const arm = markSize(4 * unmet.length);
  crosses(ctx, unmet, arm, 1, colour.alarm, arm / 2);
  data.stranded.forEach((sensor) => dot(ctx, nodes[sensor], markSize(sensorCount) + 2, null, colour.alarm, 1.5));
  if (byId("show-limits").checked) {
    data.valuable.forEach((sensor) => dot(ctx, nodes[sensor], markSize(sensorCount) + 3, null, colour.ink, 1.2));
    ctx.beginPath();
    data.limiting.forEach((target) => ctx.rect(targets[target][0] - 6, targets[target][1] - 6, 12, 12));
    strokeWith(ctx, colour.alarm, 2);
  }
  for (const [sink, [x, y]] of nodes.slice(sensorCount).entries()) {
    const idle = isIdle(sensorCount + sink);
    ctx.beginPath();
    trace(ctx, [[x, y - 9], [x + 8, y + 6], [x - 8, y + 6], [x, y - 9]]);
    ctx.fillStyle = idle ? "white" : colour.ink;
    ctx.fill();
    strokeWith(ctx, idle ? colour.grey : "white", 1);
  }
  if (state.chosen !== null) dot(ctx, nodes[state.chosen], 12, null, colour.blue, 3);
}

function drawNames(ctx, nodes, width, height) {
  const inView = [...nodes.keys()].filter((i) => nodes[i].every((at, axis) => at >= 0 && at <= [width, height][axis]));
  const taken = [];
  for (const i of inView.length <= MOST_NAMED ? inView : inView.filter((node) => node === state.chosen)) {
    const name = shorten(data.nodeIds[i], 14);
    const span = ctx.measureText(name).width;
    const x = Math.min(nodes[i][0] + 6, width - span);
    const isFree = (y) => taken.every((other) => Math.abs(other.y - y) > 10 || x > other.end || x + span < other.x);
    const y = [nodes[i][1] - 9, nodes[i][1] + 12].find(isFree);
    if (y === undefined) continue;
    taken.push({ x, y, end: x + span });
    write(ctx, name, x, y, "left");
  }
}

function drawScale(ctx, height) {
  const length = roundStep((110 / view.scale) * data.side);
  const end = 4 + (length / data.side) * view.scale;
  ctx.beginPath();
  trace(ctx, [[4, height - 11], [4, height - 6], [end, height - 6], [end, height - 11]]);
  strokeWith(ctx, colour.ink, 1);
  write(ctx, figure(length) + data.unit, end + 5, height - 8, "left", colour.ink);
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
  if (node >= sensorCount) return `Sink ${data.nodeIds[node]}${isIdle(node) ? ", not in use" : ""}`;
  const { hops, bits } = currentFrame();
  const role = state.awake.has(node) ? ` (role ${state.awake.get(node).role})` : "";
  const charge = data.battery[node] === null ? "on mains" : `${percent(state.charge[node])} charge`;
  const amount = (hop) => (bits ? ` ${figure(bits[hop])} ${data.rateUnit}` : "");
  const own = [...hops.keys()].filter((i) => i % 2 === 0 && hops[i] === node);
  const sends = own.map((i) => `sends${amount(i / 2)} to ${data.nodeIds[hops[i + 1]]}`);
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
  const flows = data.frames[0]?.bits;
  const entries = [
    ...data.shades.map((shade) => [true, "●", shade.colour, shade.label]),
    [true, "●", colour.pale, "asleep"],
    [data.frames.length || data.battery.includes(0), "○", colour.pale, "empty"],
    [data.listedTargets, "+", colour.ink, "target"],
    [data.area, "·", colour.grey, "area point"],
    [data.nodes.length > sensorCount, "▲", colour.ink, "sink"],
    [data.frames.some((frame) => frame.idleSinks), "△", colour.grey, "sink not in use"],
    [data.barriers.length, "━", colour.purple, "barrier: an intruder's start"],
    [data.barriers.length, "┅", colour.purple, "an intruder's goal"],
    [data.frames.some(({ hops }) => hops.length), "—", colour.ink, flows ? "flow, wider with more bits" : "route"],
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
