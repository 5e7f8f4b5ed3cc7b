// A row for each sensor that wakes, under a lane for the seasons and one that enlarges the picked row.

const ROWS = {
  height: 400, // of all together
  tallest: 24,
  named: 10, // with room for a name
  thinnest: 0.5, // as drawn, since thinner rows fade away
};
const LANE = { title: 16, height: 14, gap: 6 };
const rowOf = new Map(data.order.map((sensor, row) => [sensor, row]));
const rowHeight = Math.min(ROWS.tallest, ROWS.height / Math.max(1, data.order.length));
const rowsAreNamed = rowHeight >= ROWS.named;
const laneSpace = LANE.title + LANE.height + LANE.gap;
const rowsTop = laneSpace * (Boolean(data.seasons) + !rowsAreNamed);
let timeline = null;

// By sensor, its unbroken stretches in one shade. Drawing them whole leaves no seams between frames.
const shifts = sensors.map(() => []);
data.frames.forEach(({ assignments }, frame) => {
  for (const { sensor, shade } of assignments.map((number) => data.assignments[number])) {
    const last = shifts[sensor].at(-1);
    if (last?.end === frame && last.shade === shade) last.end++;
    else shifts[sensor].push({ shade, first: frame, end: frame + 1 });
  }
});

function drawShifts({ ctx, x }, sensor, top, height) {
  for (const { shade, first, end } of shifts[sensor]) {
    box(ctx, x(data.times[first]), top, x(data.times[end]) - x(data.times[first]), height, data.shades[shade].colour);
  }
}

// It returns the top of the lane's band.
function drawLane({ ctx, left, span }, number, title) {
  write(ctx, title, left + 5, number * laneSpace + 8, "left", colour.grey, span - 5);
  box(ctx, left, number * laneSpace + LANE.title, span, LANE.height, colour.faint);
  return number * laneSpace + LANE.title;
}

function drawLanes(plot) {
  if (data.seasons) {
    const [least, most] = [Math.min, Math.max].map((pick) => figure(pick(...data.seasons.factors), 3));
    drawSeasons(plot, drawLane(plot, 0, `Seasons: harvest ×${least} (grey) to ×${most}`), LANE.height, 1);
  }
  if (rowsAreNamed || (state.printing && !sensorPicked())) return;
  const title = sensorPicked() ? `Sensor ${shortName(state.picked)}` : "Pick a sensor to see its row enlarged here";
  const top = drawLane(plot, data.seasons ? 1 : 0, title);
  if (sensorPicked()) drawShifts(plot, state.picked, top, LANE.height);
}

function drawTimeline() {
  const canvas = freshCanvas(byId("timeline"), () => rowsTop + rowHeight * data.order.length + AXIS_HEIGHT);
  const { ctx, width } = canvas;
  const labels = rowsAreNamed ? data.order.map(shortName) : [];
  const room = Math.min(width / 3, Math.max(0, ...labels.map((label) => ctx.measureText(label).width)));
  timeline = plotArea(canvas, room + 14, duration);
  drawTimeAxis({ ...timeline, top: rowsTop });
  drawLanes(timeline);
  const [middle, gap] = [(row) => rowsTop + (row + 0.5) * rowHeight, rowHeight > 4 ? rowHeight * 0.08 : 0];
  labels.forEach((label, row) => {
    write(ctx, label, room, middle(row), "right", data.order[row] === state.picked ? colour.blue : colour.grey, room);
  });
  const height = Math.max(ROWS.thinnest, rowHeight - 2 * gap);
  data.order.forEach((sensor, row) => drawShifts(timeline, sensor, middle(row) - height / 2, height));
  if (!rowOf.has(state.picked)) return;
  // Arrows in the margins mark the picked row. Any mark on it would read as time awake.
  const y = middle(rowOf.get(state.picked));
  for (const [x, back] of [[timeline.left - 2, -9], [timeline.x(duration) + 2, 9]]) {
    polygon(ctx, [[x, y], [x + back, y - 5], [x + back, y + 5]], colour.blue);
  }
}

const sensorAtRow = ([, y]) => data.order[Math.floor((y - rowsTop) / rowHeight)];

function timelineTip(at) {
  const [sensor, time] = [sensorAtRow(at), timeline.valueAt(at[0])];
  if (sensor === undefined) return at[1] < laneSpace ? seasonText(time) : "";
  const frame = frameAt(time);
  const shift = shifts[sensor].find(({ first, end }) => first <= frame && frame < end);
  const doing = shift ? data.shades[shift.shade].label : "asleep";
  const when = data.endless ? "" : ` at ${timeText(time)}`;
  return `Sensor ${names[sensor]}\n${doing}${when}\n${chargeText(sensor, chargeAt(sensor, time))}`;
}

function pickRow(step) {
  const row = rowOf.has(state.picked) ? rowOf.get(state.picked) + step : 0;
  pick(data.order[row] ?? state.picked);
}

if (data.frames.length) {
  watch([...SIZE, "picked"], drawTimeline);
  watch([...SIZE, ...MOMENT], () => placeCursor(byId("cursor"), timeline));
  watchGestures(byId("timeline"), {
    tap: (at) => {
      seek(timeline.valueAt(at[0]));
      pick(sensorAtRow(at) ?? state.picked);
    },
    tipText: timelineTip,
    drag: (at, shift) => isSideways(shift) && seek(timeline.valueAt(at[0])),
  });
  watchKeys(byId("timeline"), {
    ArrowUp: () => pickRow(-1),
    ArrowDown: () => pickRow(1),
    ArrowLeft: () => stepFrame(-1),
    ArrowRight: () => stepFrame(1),
  });
  fillLegend(byId("timeline-legend"), data.shades.map((shade) => ["■", shade.colour, shade.label]));
}
