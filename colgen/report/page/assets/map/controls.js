// Zooming, dragging and picking on the map, by pointer and by key.

const REACH = { pointer: 12, finger: 24 }; // pixels from a mark within which it is meant
const TARGET_HANDICAP = 4;

// The nearest place within reach. Targets count as a little further away, since they often crowd the nodes.
function placeAt(at, byFinger) {
  let [best, least] = [null, byFinger ? REACH.finger : REACH.pointer];
  points.forEach((point, place) => {
    const [x, y] = onScreen(point);
    const distance = Math.hypot(x - at[0], y - at[1]) + (place < data.nodes.length ? 0 : TARGET_HANDICAP);
    if (distance < least) [best, least] = [place, distance];
  });
  return best;
}

// The nearest node in a direction, where going aside counts double.
function pickTowards([east, south]) {
  const [x, y] = state.picked === null ? state.centre : points[state.picked];
  let [best, least] = [state.picked, Infinity];
  data.nodes.forEach((point, node) => {
    const [dx, dy] = [point[0] - x, point[1] - y];
    const [ahead, aside] = [dx * east + dy * south, Math.abs(dx * south - dy * east)];
    const distance = Math.abs(ahead) + 2 * aside;
    if ((ahead > 0 || state.picked === null) && distance < least) [best, least] = [node, distance];
  });
  pick(best);
}

watchGestures(byId("map"), {
  tap: (at, byFinger) => change({ picked: placeAt(at, byFinger) }),
  tipText: (at, byFinger) => {
    const place = placeAt(at, byFinger);
    return place === null ? "" : describe(place);
  },
  drag: (at, shift, spread) => moveView(spread, at, shift),
});
watchKeys(byId("map"), {
  ArrowLeft: () => pickTowards([-1, 0]),
  ArrowRight: () => pickTowards([1, 0]),
  ArrowUp: () => pickTowards([0, -1]),
  ArrowDown: () => pickTowards([0, 1]),
  "+": () => moveView(2),
  "=": () => moveView(2),
  "-": () => moveView(0.5),
});
// One finger scrolls the page past a whole map, but two belong to the map.
byId("map").addEventListener("touchmove", (event) => {
  if (event.touches.length > 1 && event.cancelable) event.preventDefault();
});
byId("map").ondblclick = (event) => moveView(2, [event.offsetX, event.offsetY]);
byId("map").onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
  event.preventDefault();
  moveView(2 ** (-clamp(event.deltaY, -50, 50) / 100), [event.offsetX, event.offsetY]);
};
byId("zoom-in").onclick = () => moveView(2);
byId("zoom-out").onclick = () => moveView(0.5);
watch(["zoom"], () => byId("map").classList.toggle("zoomed", state.zoom > 1));

const layers = {
  ranges: data.assignments.some((each) => each.covers || each.outline || each.sector),
  routes: loadsSeen.length,
  limits: [...limitingPlaces, ...data.valuable].some((place) => !data.blamed.includes(place)),
};
for (const [layer, occurs] of Object.entries(layers)) {
  const toggle = byId(`show-${layer}`);
  toggle.parentElement.hidden = !occurs;
  toggle.onchange = () => change({ [layer]: toggle.checked });
  watch([layer], () => (toggle.checked = state[layer]));
}
