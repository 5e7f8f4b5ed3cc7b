// The table of batteries, emptiest at the end first.

const MOST_ROWS = 200;
const finalCharge = chargeAt(Infinity);
const byFinalCharge = [...data.battery.keys()].sort((a, b) => finalCharge[a] - finalCharge[b] || a - b);
let batteryRows = [];

function listBatteries(choose) {
  const wanted = byId("search").value.trim().toLowerCase();
  const found = byFinalCharge.filter((sensor) => data.nodeIds[sensor].toLowerCase().includes(wanted));
  const exact = found.filter((sensor) => data.nodeIds[sensor].toLowerCase() === wanted);
  batteryRows = [...new Set([...exact, ...found])].slice(0, MOST_ROWS).map((sensor) => {
    const [row, gauge] = [element("tr"), element("div")];
    const end = data.battery[sensor] === null ? "mains" : percent(finalCharge[sensor]);
    row.append(...[data.nodeIds[sensor], "", "", "", end].map((text) => element("td", text)));
    gauge.className = "gauge";
    row.cells[2].append(gauge);
    row.onclick = () => choose(sensor);
    return { sensor, row, gauge };
  });
  byId("battery-rows").replaceChildren(...batteryRows.map(({ row }) => row));
  const some = `The ${MOST_ROWS} that end emptiest, of ${figure(found.length, 9)}. Search for others.`;
  const none = found.length ? "" : "No sensor has such a name.";
  byId("battery-count").textContent = found.length > MOST_ROWS ? some : none;
  updateBatteries();
}

function updateBatteries() {
  for (const { sensor, row, gauge } of batteryRows) {
    row.cells[1].textContent = activity(sensor);
    row.cells[3].textContent = data.battery[sensor] === null ? "mains" : percent(state.charge[sensor]);
    gauge.style.setProperty("--left", percent(state.charge[sensor]));
    row.classList.toggle("chosen", sensor === state.chosen);
  }
  const total = (shares) => data.battery.reduce((sum, battery, i) => sum + (battery ?? 0) * (shares?.[i] ?? 1), 0);
  const [now, end] = [state.charge, finalCharge].map((shares) => percent(total(shares) / total()));
  const last = data.repeats ? "the end of a cycle" : "the end";
  byId("charge-summary").textContent = total() ? `${now} of all charge is left now, and ${end} at ${last}.` : "";
}
