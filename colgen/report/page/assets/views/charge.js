// The panel's chart: the picked sensor's charge over its shifts, or all charge together.

const CHARGE_CHART = { height: 200, strip: 12, moments: 200 };
let [chargePlot, allChargeCurve] = [null, null];

function chargeCurve() {
  if (state.picked !== null) return data.batteries.curves[state.picked];
  const { moments } = CHARGE_CHART;
  const times = Array.from({ length: moments + 1 }, (_, i) => (duration * i) / moments);
  return (allChargeCurve ??= [times, times.map(allChargeAt)]);
}

function drawCharge() {
  const isShown = data.frames.length > 0 && (state.picked === null ? allFull > 0 : sensorPicked());
  [byId("charge-chart").hidden, chargePlot] = [!isShown, null];
  if (!isShown) return;
  const [xs, ys] = chargeCurve();
  const full = sensorPicked() ? data.batteries.full[state.picked] : allFull;
  const highest = ys.reduce((most, charge) => Math.max(most, charge), full ?? 0);
  const strip = sensorPicked() ? CHARGE_CHART.strip : 0;
  const canvas = freshCanvas(byId("charge"), () => (highest ? CHARGE_CHART.height : 30 + strip + AXIS_HEIGHT));
  const unit = data.batteries.unit && ` in ${data.batteries.unit}`;
  const title = highest ? `Charge${unit}${strip ? ", and shifts" : ""}` : "Shifts";
  const plot = (chargePlot = withUpperAxis(canvas, title, highest, duration, strip && strip + 6));
  if (data.seasons && highest) drawSeasons(plot, plot.top, plot.y(0) - plot.top, 0.4);
  drawTimeAxis(plot);
  if (full) line(plot.ctx, [[plot.left, plot.y(full)], [plot.x(duration), plot.y(full)]], colour.pale, 1, [4, 3]);
  if (highest) drawCurve(plot, { xs, ys, tint: colour.blue });
  if (!strip) return;
  box(plot.ctx, plot.left, plot.bottom - strip, plot.span, strip, colour.faint);
  drawShifts(plot, state.picked, plot.bottom - strip, strip);
}

function chargeTip([x]) {
  if (!chargePlot || data.endless) return "";
  const [time, sensor] = [chargePlot.valueAt(x), state.picked];
  const charge = sensor === null ? amountText(allChargeAt(time), allFull) : chargeText(sensor, chargeAt(sensor, time));
  return `${charge}\nat ${timeText(time)}`;
}

const seekInChart = ([x]) => seek(chargePlot.valueAt(x));
watchGestures(byId("charge"), {
  tap: seekInChart,
  drag: (at, shift) => isSideways(shift) && seekInChart(at),
  tipText: chargeTip,
});
watch([...SIZE, "picked"], drawCharge);
watch([...SIZE, ...MOMENT, "picked"], () => chargePlot && placeCursor(byId("charge-cursor"), chargePlot));
