// The table of relays, with those that receive most over the whole schedule first.

const RELAYS_ON_PAPER = 20;
const { meanReceived, mostReceived } = data.loads;
const relays = sensors.filter((sensor) => meanReceived[sensor]).sort((a, b) => meanReceived[b] - meanReceived[a]);

function relayRow(sensor) {
  const bar = gauge(meanReceived[sensor] / meanReceived[relays[0]]);
  return tableRow(placeButton(sensor), meanText(meanReceived[sensor]), bar, "", figure(mostReceived[sensor]));
}

const relayRows = fillTable("relay", relays, relayRow, { noun: "relay", onPaper: RELAYS_ON_PAPER });
byId("relays").hidden = !relays.length;
watch(["frame", "picked"], () =>
  relayRows.forEach((row, rank) => {
    row.cells[3].textContent = figure(now.received[relays[rank]]);
    row.classList.toggle("chosen", relays[rank] === state.picked);
  }),
);
