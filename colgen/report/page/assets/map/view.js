// Which part of the map is seen.

const MOST_ZOOM = 256;
const MAP_HEIGHT = { least: 260, most: 560, onPaper: 500 };
const view = { scale: 1, size: [0, 0] }; // in pixels, as last drawn

const onScreen = (point) => point.map((value, axis) => (value - state.centre[axis]) * view.scale + view.size[axis] / 2);
const isSeen = (at) => at.every((value, axis) => value >= 0 && value <= view.size[axis]);

function freshMap() {
  const tallest = state.printing ? MAP_HEIGHT.onPaper : MAP_HEIGHT.most;
  const heightFor = (width) => clamp((width * data.size[1]) / data.size[0], MAP_HEIGHT.least, tallest);
  const { ctx, width, height } = freshCanvas(byId("map"), heightFor);
  view.size = [width, height];
  view.scale = state.zoom * Math.min(width / data.size[0], height / data.size[1]);
  return ctx;
}

// The nearest centre from which the view does not leave the map.
function centreNear(point, zoom = state.zoom) {
  return point.map((value, axis) => clamp(value, data.size[axis] / zoom / 2, data.size[axis] * (1 - 1 / zoom / 2)));
}

// What lay under `at` less `shift` comes to lie under `at`.
function moveView(factor, at = view.size.map((side) => side / 2), shift = [0, 0]) {
  const zoom = clamp(state.zoom * factor, 1, MOST_ZOOM);
  const pixels = at.map((value, axis) => (value - view.size[axis] / 2) * (1 - state.zoom / zoom) - shift[axis]);
  change({ zoom, centre: centreNear(state.centre.map((value, axis) => value + pixels[axis] / view.scale), zoom) });
}
