// Axes from 0, curves on them, and the cursor that marks the time.

const AXIS_HEIGHT = 36;
const MOST_MARKED = 40; // points of a curve

function ticks(high, count, least = 0) {
  const step = Math.max(least, roundStep(high / count));
  return Array.from({ length: Math.floor(high / step + 1e-9) + 1 }, (_, i) => i * step);
}

// The part of a canvas above the lower axis, for values from 0 to `last`.
function plotArea({ ctx, width, height }, left, last, top = 0) {
  const [span, bottom] = [width - left - 16, height - AXIS_HEIGHT];
  const x = (value) => left + (value / last) * span;
  const valueAt = (at) => clamp((at - left) / span, 0, 1) * last;
  return { ctx, width, height, left, span, top, bottom, last, x, valueAt };
}

function drawLowerAxis(plot, title, least = 0) {
  const { ctx, x, top, bottom } = plot;
  for (const value of ticks(plot.last, Math.max(2, plot.span / 170), least)) {
    box(ctx, x(value), top, 1, bottom - top + 4, colour.faint);
    const half = ctx.measureText(figure(value)).width / 2;
    write(ctx, figure(value), Math.min(x(value), plot.width - half), bottom + 13, "center");
  }
  write(ctx, title, x(plot.last / 2), bottom + 28, "center");
}

function drawTimeAxis(plot) {
  if (data.endless) write(plot.ctx, "Without end", plot.x(duration / 2), plot.bottom + 13, "center");
  else drawLowerAxis(plot, data.timeUnit ? `Time in ${data.timeUnit}` : "Time");
}

// A plot for values up to `highest`. `below` leaves room between the value 0 and the lower axis.
function withUpperAxis(canvas, title, highest, last, below = 0) {
  const { ctx } = canvas;
  const levels = highest ? ticks(highest, 2.5) : [];
  const left = 12 + Math.max(0, ...levels.map((value) => ctx.measureText(figure(value)).width));
  const plot = plotArea(canvas, left, last, 24);
  plot.y = (value) => plot.top + (1 - value / highest) * (plot.bottom - below - plot.top);
  for (const value of levels) {
    box(ctx, left, plot.y(value), plot.span, 1, colour.faint);
    write(ctx, figure(value), left - 8, plot.y(value), "right");
  }
  write(ctx, title, 0, 8, "left");
  return plot;
}

// What lies below 0 is drawn along the axis. With `steps`, a value holds "after" or "before" its point.
function drawCurve(plot, { xs, ys, tint, dashed, steps }) {
  const known = xs.map((x, i) => [x, ys[i]]).filter(([, y]) => y !== null);
  const corners = known.flatMap(([x, y], i) => {
    const [nextX, nextY] = known[i + 1] ?? [x, y];
    if (steps) return [[x, y], steps === "after" ? [nextX, y] : [x, nextY]];
    return y * nextY < 0 ? [[x, y], [x + ((nextX - x) * y) / (y - nextY), 0]] : [[x, y]];
  });
  const onPlot = ([x, y]) => [plot.x(x), plot.y(Math.max(0, y))];
  line(plot.ctx, corners.map(onPlot), tint, 2, dashed ? [6, 4] : []);
  if (steps && known.length <= MOST_MARKED) known.forEach((at) => dot(plot.ctx, onPlot(at), dashed ? 2.5 : 4.5, tint));
}

// In shares of the canvas, so that it stays in its place however that is scaled.
function placeCursor(cursor, { x, top, width, height }) {
  const shares = { left: x(state.time) / width, top: top / height, bottom: AXIS_HEIGHT / height };
  for (const [side, share] of Object.entries(shares)) cursor.style[side] = `${100 * share}%`;
}

// Brighter with more harvest.
function drawSeasons({ ctx, x }, top, height, strength) {
  const { edges, factors } = data.seasons;
  const most = Math.max(...factors) || 1;
  factors.forEach((factor, i) => {
    ctx.globalAlpha = (strength * factor) / most;
    box(ctx, x(edges[i]), top, x(edges[i + 1]) - x(edges[i]), height, colour.sun);
  });
  ctx.globalAlpha = 1;
}
