// The timeline and the chart of the bounds.

const AXIS_HEIGHT = 24;
const rowOf = new Map(data.order.map((sensor, row) => [sensor, row]));
const timeline = { left: 0, width: 1, rowHeight: 1 };
const timeX = (time) => timeline.left + (time / duration) * timeline.width;

// Unbroken stretches of one sensor in one shade. Drawing them whole leaves no seams between frames.
function findStretches() {
  const [all, latest] = [[], new Map()];
  data.frames.forEach(({ assignments }, frame) => {
    for (const { sensor, shade } of assignments.map((assignment) => data.assignments[assignment])) {
      const last = latest.get(sensor);
      if (last?.end === frame && last.shade === shade) last.end++;
      else latest.set(sensor, all[all.push({ sensor, shade, first: frame, end: frame + 1 }) - 1]);
    }
  });
  return all;
}
const stretches = findStretches();

function drawTimeline() {
  const { ctx, width, height } = freshCanvas("timeline");
  const rowHeight = Math.min(40, (height - AXIS_HEIGHT) / Math.max(1, data.order.length));
  const names = rowHeight >= 9 ? data.order.map((sensor) => shorten(data.nodeIds[sensor], 14)) : [];
  const left = 10 + Math.max(0, ...names.map((name) => ctx.measureText(name).width));
  Object.assign(timeline, { left, width: width - left - 20, rowHeight });
  for (const time of data.endless ? [0, duration] : ticks(duration)) {
    ctx.fillStyle = colour.faint;
    ctx.fillRect(timeX(time), 0, 1, height - AXIS_HEIGHT + 4);
    if (!time && data.timeUnit) write(ctx, `0 ${data.timeUnit}`, timeX(0) - 3, height - 10, "left");
    else write(ctx, data.endless && time ? "∞" : figure(time), timeX(time), height - 10, "center");
  }
  names.forEach((name, row) => write(ctx, name, left - 6, (row + 0.5) * rowHeight, "right"));
  const gap = rowHeight > 4 ? rowHeight * 0.08 : 0;
  for (const { sensor, shade, first, end } of stretches) {
    const [x, y] = [timeX(data.times[first]), rowOf.get(sensor) * rowHeight];
    ctx.fillStyle = data.shades[shade].colour;
    ctx.fillRect(x, y + gap, timeX(data.times[end]) - x, Math.max(0.6, rowHeight - 2 * gap));
  }
  if (rowOf.has(state.chosen)) {
    ctx.beginPath();
    ctx.rect(left, rowOf.get(state.chosen) * rowHeight, timeline.width, rowHeight);
    strokeWith(ctx, colour.ink, 1.5);
  }
}

function startTimeline(goTo, choose) {
  const canvas = byId("timeline");
  const timeAt = (event) => clamp((event.offsetX - timeline.left) / timeline.width, 0, 1) * duration;
  const sensorAt = (event) => data.order[Math.floor(event.offsetY / timeline.rowHeight)] ?? null;
  canvas.onclick = (event) => {
    goTo(timeAt(event));
    choose(sensorAt(event));
  };
  canvas.onpointermove = (event) => {
    if (event.buttons) goTo(timeAt(event));
    showTip(event, sensorAt(event) === null ? "" : `Sensor ${data.nodeIds[sensorAt(event)]}`);
  };
  canvas.onpointerleave = (event) => showTip(event, "");
  fillLegend("timeline-legend", data.shades.map((shade) => ["■", shade.colour, shade.label]));
}

function drawBounds() {
  const { unit, places, curves } = data.progress;
  const highest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);
  const [top, last] = [1.05 * highest(Object.values(curves).flat()), highest(places) || 1];
  byId("progress").hidden = !top;
  if (!top) return;
  const { ctx, width, height } = freshCanvas("bounds");
  const left = 12 + Math.max(...ticks(top).map((value) => ctx.measureText(figure(value)).width));
  const x = (place) => left + (place / last) * (width - left - 16);
  const y = (value) => 6 + (1 - value / top) * (height - 46);
  for (const value of ticks(top)) {
    ctx.fillStyle = colour.faint;
    ctx.fillRect(left, y(value), x(last) - left, 1);
    write(ctx, figure(value), left - 8, y(value), "right");
  }
  for (const place of ticks(last, unit === "Round" ? 1 : 0)) write(ctx, figure(place), x(place), height - 26, "center");
  write(ctx, unit, x(last / 2), height - 8, "center");
  const tints = [colour.blue, colour.orange];
  Object.values(curves).forEach((values, curve) => {
    const points = values.flatMap((value, i) => (value === null ? [] : [[x(places[i]), y(value)]]));
    ctx.beginPath();
    trace(ctx, points.flatMap((point, i) => [point, [(points[i + 1] ?? point)[0], point[1]]]));
    strokeWith(ctx, tints[curve], 2, curve ? [6, 4] : []);
    if (points.length <= 40) points.forEach((point) => dot(ctx, point, curve ? 2.5 : 4.5, tints[curve]));
  });
  fillLegend("bounds-legend", Object.keys(curves).map((label, curve) => [curve ? "- -" : "—", tints[curve], label]));
}
