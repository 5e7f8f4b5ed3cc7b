// Drawing. A canvas keeps the shape that it was drawn in, so no change of layout can stretch it.

const PAPER_WIDTH = 680; // as in print.css
const PAPER_DENSITY = 2.5;
const rootStyle = getComputedStyle(document.documentElement);
const colour = new Proxy({}, { get: (known, name) => (known[name] ??= rootStyle.getPropertyValue(`--${name}`)) });
const contextOf = (canvas) => canvas.getContext("2d", { willReadFrequently: false });
const font = (bold = false) => `${bold ? "600 " : ""}11px system-ui, sans-serif`;

// A cleared, sharp canvas whose units are CSS pixels. `heightFor` takes its width.
function freshCanvas(canvas, heightFor) {
  const width = state.printing ? PAPER_WIDTH : canvas.clientWidth;
  const [height, density] = [Math.round(heightFor(width)), state.printing ? PAPER_DENSITY : devicePixelRatio];
  canvas.width = Math.round(width * density);
  canvas.height = Math.round(height * density);
  const ctx = contextOf(canvas);
  ctx.scale(density, density);
  Object.assign(ctx, { font: font(), textBaseline: "middle", lineJoin: "round" });
  return { ctx, width, height };
}

function trace(ctx, corners) {
  corners.forEach(([x, y], i) => (i ? ctx.lineTo(x, y) : ctx.moveTo(x, y)));
}

function strokeWith(ctx, tint, width, dashes = []) {
  Object.assign(ctx, { strokeStyle: tint, lineWidth: width });
  ctx.setLineDash(dashes);
  ctx.stroke();
}

function line(ctx, corners, tint, width, dashes) {
  ctx.beginPath();
  trace(ctx, corners);
  strokeWith(ctx, tint, width, dashes);
}

function paint(ctx, fill, rim, rimWidth = 1) {
  if (fill) {
    ctx.fillStyle = fill;
    ctx.fill();
  }
  if (rim) strokeWith(ctx, rim, rimWidth);
}

function polygon(ctx, corners, ...look) {
  ctx.beginPath();
  trace(ctx, corners);
  ctx.closePath();
  paint(ctx, ...look);
}

function dot(ctx, [x, y], radius, ...look) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, 2 * Math.PI);
  paint(ctx, ...look);
}

function box(ctx, x, y, width, height, tint) {
  ctx.fillStyle = tint;
  ctx.fillRect(x, y, width, height);
}

function write(ctx, text, x, y, align, tint = colour.grey, room = undefined) {
  Object.assign(ctx, { textAlign: align, fillStyle: tint });
  ctx.fillText(text, x, y, room);
}

// The largest of 1, 2, 5, 10, 20 and so on that is at most `limit`.
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) ?? 1);
}

// Chromium would print a canvas as shapes, a little off in scale, and readers of PDF widen the thinnest ones.
function flatten(canvas) {
  if (!canvas.width) return;
  const ctx = contextOf(canvas);
  ctx.putImageData(ctx.getImageData(0, 0, canvas.width, canvas.height), 0, 0);
}
