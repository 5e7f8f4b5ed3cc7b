// The data, the chosen moment, and what every view needs. Names reach the page as text only, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const colour = Object.fromEntries(
  ["ink", "grey", "pale", "faint", "blue", "orange", "purple", "alarm"].map((name) => [
    name,
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`),
  ]),
);
const sensorCount = data.battery.length;
const duration = data.times.at(-1);
const sampled = data.frames.length < data.frameCount;
const dead = new Set(data.dead);
const NO_FRAME = { assignments: [], left: [], hops: [], unmet: data.unserved };
const state = { time: 0, frame: 0, chosen: null, awake: new Map(), charge: [] };

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const figure = (value, digits = 5) => value.toLocaleString("en", { maximumSignificantDigits: digits });
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const currentFrame = () => data.frames[state.frame] ?? NO_FRAME;

function frameAt(time) {
  return clamp(data.times.findLastIndex((start) => start <= time), 0, Math.max(0, data.frames.length - 1));
}

// Each battery's share that is left. Within a frame it changes evenly, and while asleep by its drift.
function chargeAt(time) {
  const charge = data.battery.map((battery) => (battery === 0 ? 0 : 1));
  const knownAt = charge.map(() => 0);
  const sleepUntil = (sensor, moment) => (charge[sensor] += (data.drift?.[sensor] ?? 0) * (moment - knownAt[sensor]));
  time = Math.min(time, duration);
  for (let f = 0; f < data.frames.length && data.times[f] < time; f++) {
    const { assignments, left } = data.frames[f];
    const done = Math.min(1, (time - data.times[f]) / (data.times[f + 1] - data.times[f]));
    left.forEach((share, i) => {
      const sensor = sampled || data.meanCourse ? i : data.assignments[assignments[i]].sensor;
      sleepUntil(sensor, data.times[f]);
      charge[sensor] += done * (share / data.full - charge[sensor]);
      knownAt[sensor] = Math.min(time, data.times[f + 1]);
    });
  }
  return charge.map((_, sensor) => clamp(sleepUntil(sensor, time), 0, 1));
}

function activity(sensor) {
  const assignment = state.awake.get(sensor);
  if (assignment) return data.shades[assignment.shade].label;
  return dead.has(sensor) ? "dead" : "asleep";
}

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function fillLegend(id, entries) {
  const items = entries.map(([sign, tint, label]) => {
    const item = element("li", label);
    item.prepend(element("b", sign));
    item.firstChild.style.color = tint;
    return item;
  });
  byId(id).replaceChildren(...items);
}

// A cleared, sharp canvas whose units are CSS pixels.
function freshCanvas(id) {
  const canvas = byId(id);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const ctx = canvas.getContext("2d");
  ctx.scale(devicePixelRatio, devicePixelRatio);
  ctx.font = "11px system-ui, sans-serif";
  ctx.textBaseline = "middle";
  return { ctx, width, height };
}

function trace(ctx, points) {
  points.forEach(([x, y], i) => (i ? ctx.lineTo(x, y) : ctx.moveTo(x, y)));
}

function strokeWith(ctx, tint, width, dashes = []) {
  Object.assign(ctx, { strokeStyle: tint, lineWidth: width });
  ctx.setLineDash(dashes);
  ctx.stroke();
}

function write(ctx, text, x, y, align, tint = colour.grey) {
  Object.assign(ctx, { textAlign: align, fillStyle: tint });
  ctx.fillText(text, x, y);
}

function shorten(name, longest) {
  const letters = [...name];
  return letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : name;
}

// The largest of 1, 2, 5, 10, 20 and so on that is at most `limit`.
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) ?? 1);
}

function ticks(high, least = 0) {
  const step = Math.max(least, roundStep(high / 3));
  return Array.from({ length: Math.floor(high / step + 1e-9) + 1 }, (_, i) => i * step);
}

function showTip(event, text) {
  const tip = Object.assign(byId("tip"), { textContent: text, hidden: !text });
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}
