// The charts that do not follow the time, such as the bounds. `data.charts` has each under its canvas's id.

const FIGURE_HEIGHT = 260;

for (const [id, { across, up, curves, wholeSteps, ceiling = Infinity }] of Object.entries(data.charts)) {
  const highest = (key) => curves.flatMap((curve) => curve[key]).reduce((most, value) => Math.max(most, value), 0);
  const [top, last] = [1.04 * Math.min(highest("ys"), ceiling) || 1, highest("xs") || 1];
  watch(SIZE, () => {
    const plot = withUpperAxis(freshCanvas(byId(id), () => FIGURE_HEIGHT), up, top, last);
    drawLowerAxis(plot, across, wholeSteps ? 1 : 0);
    plot.ctx.beginPath();
    plot.ctx.rect(0, plot.top - 4, plot.width, plot.height);
    plot.ctx.clip();
    curves.forEach((curve) => drawCurve(plot, curve));
  });
  fillLegend(byId(`${id}-legend`), curves.map(({ dashed, tint, label }) => [dashed ? "- -" : 2, tint, label]));
}
