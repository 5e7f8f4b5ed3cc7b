// The data, what the reader has chosen, and the views that follow it. A place is a node or a target, by its number.

const data = JSON.parse(byId("data").textContent);
const names = [...data.nodeIds, ...data.targetIds];
const points = [...data.nodes, ...data.targets];
const sensorCount = data.batteries.full.length;
const sensors = [...data.batteries.full.keys()];
const duration = data.times.at(-1);
const sampled = data.frames.length < data.frameCount;
const dead = new Set(data.dead);
const NO_FRAME = { assignments: [], hops: [], loads: [], drawn: 0, unmet: data.unserved };

const state = {
  time: 0,
  frame: 0,
  picked: null,
  zoom: 1,
  centre: data.size.map((side) => side / 2),
  ranges: true,
  routes: true,
  limits: false,
  filter: "",
  width: 0, // of the page
  printing: false,
};
const now = {}; // what follows from the time
const views = [];

// `draw` runs whenever one of these keys of the state changes.
function watch(keys, draw) {
  views.push({ keys, draw });
}

// Nothing else changes the state, so no view can lag behind another.
function change(changes, everything = false) {
  const changed = Object.keys(changes).filter((key) => state[key] !== changes[key]);
  Object.assign(state, changes);
  for (const { keys, draw } of views) if (everything || keys.some((key) => changed.includes(key))) draw();
}

const SIZE = ["width", "printing"];
const MOMENT = ["time", "frame"];
const targetPlace = (target) => data.nodes.length + target;
const shortName = (place) => data.shortNames[place] ?? names[place];
const kindOf = (place) => (place < sensorCount ? "Sensor" : place < data.nodes.length ? "Sink" : "Target");
// Of the targets and sensors that limit the lifetime, those that the text names, or with "Bottleneck" all.
const marked = (places) => (state.limits ? places : places.filter((place) => data.blamed.includes(place)));
const limitingPlaces = data.limiting.map(targetPlace);
const sensorPicked = () => state.picked !== null && state.picked < sensorCount;

// The last of these rising numbers that is at most `value`, or the first.
function indexAt(numbers, value) {
  let [low, high] = [0, numbers.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (numbers[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

const frameAt = (time) => Math.min(indexAt(data.times, time), Math.max(0, data.frames.length - 1));

// In the batteries' unit. Without a capacity, harvest may lift it above a full cell.
function chargeAt(sensor, time) {
  const [times, charges] = data.batteries.curves[sensor];
  const i = indexAt(times, time);
  const done = i + 1 < times.length ? (time - times[i]) / (times[i + 1] - times[i]) : 0;
  return Math.max(0, charges[i] + done * ((charges[i + 1] ?? 0) - charges[i]));
}

const onMains = (sensor) => data.batteries.full[sensor] === null;
const shareOfFull = (sensor, charge) => (onMains(sensor) ? 1 : Math.min(1, charge / data.batteries.full[sensor] || 0));
const allFull = data.batteries.full.reduce((sum, full) => sum + full, 0);
const allChargeAt = (time) => sensors.reduce((sum, s) => sum + Math.min(chargeAt(s, time), data.batteries.full[s]), 0);

const MOST_BUSY = 5;

// The sensors that receive most, with the busiest first.
function busiestNow() {
  const busy = [...now.awake.keys()].filter((sensor) => now.received[sensor]);
  return busy.sort((a, b) => now.received[b] - now.received[a]).slice(0, MOST_BUSY);
}

watch(["frame"], () => {
  const frame = data.frames[state.frame] ?? NO_FRAME;
  const assignments = frame.assignments.map((number) => data.assignments[number]);
  const [sent, received] = [0, 1].map(() => new Float64Array(data.nodes.length));
  const hops = frame.loads.map((load, i) => ({ sender: frame.hops[2 * i], receiver: frame.hops[2 * i + 1], load }));
  for (const { sender, receiver, load } of hops) {
    sent[sender] += load;
    received[receiver] += load;
  }
  Object.assign(now, { frame, hops, sent, received, awake: new Map(assignments.map((each) => [each.sensor, each])) });
});
