// What the page says about a place, in the tip, the panel and the tables alike.

const inBits = Boolean(data.loads.unit);
const atTheEnd = data.repeats ? "Last shown" : "At the end";
const timeText = (time) => withUnit(time, data.timeUnit);
const loadText = (load) => (inBits ? withUnit(load, data.loads.unit, 5) : `the data of ${counted(load, "sensor")}`);
const meanText = (load) => figure(load, inBits && load >= 100 ? 5 : 3);
const isIdle = (node) => now.frame.idleSinks?.includes(node);

function activity(sensor) {
  const assignment = now.awake.get(sensor);
  if (assignment) return data.shades[assignment.shade].label;
  return dead.has(sensor) ? "dead" : "asleep";
}

function amountText(charge, full) {
  const { unit } = data.batteries;
  if (charge > full * (1 + 1e-6)) return `${withUnit(charge, unit, 4)} (a full cell has ${figure(full, 4)})`;
  return `${figure(charge, 4)} of ${withUnit(full, unit, 4)} (${percent(charge / full || 0)})`;
}

function chargeText(sensor, charge = chargeAt(sensor, state.time)) {
  return onMains(sensor) ? "on mains" : amountText(charge, data.batteries.full[sensor]);
}

function targetStanding(target) {
  if (!data.frames.length) return data.unserved.includes(target) ? "cannot be served" : "no schedule watches it";
  const standing = now.frame.unmet.includes(target) ? "unmet" : "watched";
  return data.limiting.includes(target) ? `${standing}, and a limit on the lifetime` : standing;
}

function standing(place) {
  if (place >= data.nodes.length) return targetStanding(place - data.nodes.length);
  if (place >= sensorCount) return isIdle(place) || !data.frames.length ? "not in use" : "in use";
  const role = now.awake.has(place) ? ` (role ${now.awake.get(place).role})` : "";
  return activity(place) + role + (data.stranded.includes(place) ? ", with no path to a sink" : "");
}

const MOST_PARENTS_TOLD = 4;

function describe(place) {
  const lines = [`${kindOf(place)} ${names[place]}`, standing(place)];
  if (place < sensorCount) lines.push(chargeText(place));
  if (now.received[place]) lines.push(`receives ${loadText(now.received[place])}`);
  const own = now.hops.filter(({ sender }) => sender === place).sort((a, b) => b.load - a.load);
  for (const { receiver, load } of own.slice(0, MOST_PARENTS_TOLD)) {
    lines.push(`sends ${inBits ? `${loadText(load)} ` : ""}to ${shortName(receiver)}`);
  }
  if (own.length > MOST_PARENTS_TOLD) lines.push(`and less to ${counted(own.length - MOST_PARENTS_TOLD, "other")}`);
  return lines.join("\n");
}
