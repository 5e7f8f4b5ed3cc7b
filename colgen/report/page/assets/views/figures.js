// The charts that do not follow the time, such as the bounds. `data.charts` has each under its canvas's id.

const FIGURE_HEIGHT = 260;

for (const [id, { across, up, curves, wholeSteps }] of Object.entries(data.charts)) {
  const highest = (key) => curves.flatMap((curve) => curve[key]).reduce((most, value) => Math.max(most, value), 0);
  watch(SIZE, () => {
    const plot = withUpperAxis(freshCanvas(byId(id), () => FIGURE_HEIGHT), up, 1.04 * highest("ys") || 1, highest("xs") || 1);
    drawLowerAxis(plot, across, wholeSteps ? 1 : 0);
    curves.forEach((curve) => drawCurve(plot, curve));
  });
  fillLegend(byId(`${id}-legend`), curves.map(({ dashed, tint, label }) => [dashed ? "- -" : 2, tint, label]));
}
