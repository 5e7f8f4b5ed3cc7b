// The table of batteries, with those that get emptiest first.

const finalShare = sensors.map((sensor) => shareOfFull(sensor, chargeAt(sensor, Infinity)));
const lowestShare = sensors.map((sensor) => shareOfFull(sensor, data.batteries.lowest[sensor]));
const someRecover = sensors.some((sensor) => lowestShare[sensor] < finalShare[sensor] - 1e-3);
const rankOfShare = (sensor) => Math.round(1e4 * lowestShare[sensor]); // so that rounding errors decide nothing
const emptiestFirst = [...sensors].sort((a, b) => rankOfShare(a) - rankOfShare(b));
const shareText = (sensor, share) => (onMains(sensor) ? "mains" : percent(share));
let batteryRows = [];

function batteryRow(sensor) {
  const shares = someRecover ? [lowestShare, finalShare] : [finalShare];
  return tableRow(placeButton(sensor), "", gauge(), "", ...shares.map((own) => shareText(sensor, own[sensor])));
}

function listBatteries() {
  const found = matching(emptiestFirst, state.filter);
  const rows = fillTable("battery", found, batteryRow, { noun: "sensor", advice: "Search for the others." });
  batteryRows = rows.map((row, i) => [found[i], row]);
  const chosen = `${found.length ? "Only sensors whose names hold" : "No sensor's name holds"} “${state.filter}”. `;
  if (state.filter.trim()) byId("battery-count").prepend(chosen);
  byId("search").value = state.filter;
}

function updateBatteries() {
  for (const [sensor, row] of batteryRows) {
    const share = shareOfFull(sensor, chargeAt(sensor, state.time));
    row.cells[1].textContent = activity(sensor);
    row.cells[2].firstChild.style.setProperty("--filled", percent(share));
    row.cells[3].textContent = shareText(sensor, share);
    row.classList.toggle("chosen", sensor === state.picked);
  }
}

if (!someRecover) byId("battery-lowest").remove();
byId("battery-end").textContent = atTheEnd;
byId("search").oninput = () => change({ filter: byId("search").value });
watchKeys(byId("search"), { Enter: () => batteryRows.length && reveal(batteryRows[0][0]) });
watch(["filter"], listBatteries);
watch(["filter", "picked", ...MOMENT], updateBatteries);
