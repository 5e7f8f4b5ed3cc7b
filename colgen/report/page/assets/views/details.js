// The panel of the picked place, or of the whole network: its figures, its shifts and its traffic.

const ROWS_ON_PAPER = 12;

function networkFacts() {
  if (!data.frames.length) return {};
  const delivered = now.received.slice(sensorCount).reduce((sum, load) => sum + load, 0);
  return {
    "Awake now": `${whole(now.awake.size)} of ${counted(sensorCount, "sensor")}`,
    "Sinks receive": inBits && delivered && loadText(delivered),
    "Charge now": allFull && amountText(allChargeAt(state.time), allFull),
    [atTheEnd]: allFull && amountText(allChargeAt(Infinity), allFull),
  };
}

function sensorFacts(sensor) {
  if (!data.frames.length) return { Charge: chargeText(sensor) };
  const { lowest, awake, full } = data.batteries;
  const count = counted(shifts[sensor].length, sampled ? "sampled shift" : "shift");
  const last = chargeAt(sensor, Infinity);
  return {
    Awake: `${percent(awake[sensor])} of the time, in ${count}`,
    "Charge now": chargeText(sensor),
    [atTheEnd]: !onMains(sensor) && chargeText(sensor, last),
    "At its lowest": lowest[sensor] < last - 1e-4 * full[sensor] && chargeText(sensor, lowest[sensor]),
  };
}

function loadFacts(node) {
  const text = (load, mean) => mean && `${load ? loadText(load) : "nothing"} now, ${meanText(mean)} on average`;
  return {
    Receives: text(now.received[node], meanReceived[node]),
    Sends: text(now.sent[node], data.loads.meanSent[node]),
    "As a relay": relays.includes(node) && `number ${whole(relays.indexOf(node) + 1)} of ${whole(relays.length)}`,
  };
}

function showFacts() {
  const place = state.picked;
  const facts = place === null ? networkFacts() : { Now: standing(place) };
  if (sensorPicked()) Object.assign(facts, sensorFacts(place));
  if (place !== null && place < data.nodes.length) Object.assign(facts, loadFacts(place));
  const known = Object.entries(facts).filter(([, text]) => text);
  byId("facts").replaceChildren(...known.flatMap(([term, text]) => [element("dt", term), element("dd", text)]));
}

function shiftRow({ shade, first, end }) {
  const start = Object.assign(element("button", figure(data.times[first])), { type: "button", className: "link" });
  start.onclick = () => seek(data.times[first], first);
  return tableRow(start, data.endless ? "∞" : figure(data.times[end]), data.shades[shade].label);
}

function listShifts() {
  const own = sensorPicked() ? shifts[state.picked] : [];
  byId("shifts").hidden = !own.length;
  fillTable("shift", own, shiftRow, { noun: "shift", onPaper: ROWS_ON_PAPER });
}

// Rows of [place, direction, load]: the picked node's hops, or without one the sensors that receive most.
function trafficNow() {
  const place = state.picked;
  const largestFirst = (rows) => rows.sort((a, b) => b[2] - a[2]);
  if (place === null) return busiestNow().map((sensor) => [sensor, "", now.received[sensor]]);
  const sent = now.hops.filter((hop) => hop.sender === place).map((hop) => [hop.receiver, "to ", hop.load]);
  const received = now.hops.filter((hop) => hop.receiver === place).map((hop) => [hop.sender, "from ", hop.load]);
  return [...largestFirst(sent), ...largestFirst(received)];
}

function listTraffic() {
  const rows = trafficNow();
  byId("traffic").hidden = !rows.length;
  byId("traffic-title").textContent = state.picked === null ? "Receiving most now" : "Traffic now";
  const rowOf = ([place, direction, load]) => tableRow(element("span", direction, placeButton(place)), figure(load));
  fillTable("traffic", rows, rowOf, { noun: "link", onPaper: ROWS_ON_PAPER });
}

watch(["picked"], () => {
  const place = state.picked;
  const title = place === null ? "All sensors" : `${kindOf(place)} ${names[place]}`;
  byId("details-title").replaceChildren(...breakable(title));
  byId("unpick").hidden = place === null;
  byId("pick-hint").hidden = place !== null;
  listShifts();
});
watch(["picked", ...MOMENT], showFacts);
watch(["picked", "frame"], listTraffic);
byId("traffic-unit").textContent = (data.loads.unit || "Sources") + (data.loads.withRetries ? ", with retries" : "");
byId("shift-start").textContent = data.timeUnit ? `From, in ${data.timeUnit}` : "From";
