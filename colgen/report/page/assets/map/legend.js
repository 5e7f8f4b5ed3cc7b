// What the map's marks mean. Only those that occur are listed.

const loadsSeen = data.frames.flatMap((frame) => frame.loads);
const someSleep = !data.frames.length || data.frames.some((frame) => frame.assignments.length < sensorCount);
const runsEmpty = (sensor) => shareOfFull(sensor, data.batteries.lowest[sensor]) < 1e-6;

function lineEntries() {
  if (!state.routes || !loadsSeen.length) return [];
  const [least, most] = [Math.min, Math.max].map((pick) => loadsSeen.reduce((a, b) => pick(a, b)));
  const small = Math.max(least, roundStep(most / 8));
  const samples = most > 1.5 * small ? [small, most] : [most];
  const entries = samples.map((load) => [lineWidth(load), `${colour.ink}b0`, loadText(load).replace("the ", "")]);
  return mostRelayed ? [...entries, ["⬤", RELAY_TINT, "larger as it receives more"]] : entries;
}

watch(["routes", "limits"], () => {
  const entries = [
    ...data.shades.map((shade) => [true, "●", shade.colour, shade.label]),
    [someSleep, "●", colour.pale, "asleep"],
    [someSleep && sensors.some(runsEmpty), "○", colour.pale, "empty"],
    [data.listedTargets, "+", colour.ink, "target"],
    [data.area, "·", colour.grey, "area point"],
    [data.nodes.length > sensorCount, "▲", colour.ink, "sink"],
    [data.frames.some((frame) => frame.idleSinks), "△", colour.grey, "sink not in use"],
    [data.barriers.length, "━", colour.purple, "barrier: an intruder's start"],
    [data.barriers.length, "┅", colour.purple, "an intruder's goal"],
    [data.obstacles.length, "▬", colour.grey, "obstacle"],
    [data.unserved.length || data.frames.some((frame) => frame.unmet.length), "×", colour.alarm, "unmet"],
    [data.stranded.length, "○", colour.alarm, "no path to a sink"],
    [data.bought.length, "◎", colour.green, "purchase"],
    [marked(limitingPlaces).length, "□", colour.alarm, "limiting target"],
    [marked(data.valuable).length, "○", colour.alarm, "scarce battery"],
  ];
  const marks = entries.filter(([occurs]) => occurs).map((entry) => entry.slice(1));
  fillLegend(byId("map-legend"), [...marks, ...lineEntries()]);
});
