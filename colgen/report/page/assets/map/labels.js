// The writing on the map: its scale, and names where they hide no other.

const MOST_LABELLED = 60; // with more in view, only those that matter get a label
const MOST_BOUGHT_LABELLED = 20;
const LABEL_HEIGHT = 13;
const LABEL_DISTANCES = [9, 22, 35, 48, 61]; // from the second on, a line leads to the label

function drawLabels(ctx, places) {
  const taken = data.side ? [drawScale(ctx)] : [];
  const seen = [...places.keys()].filter((place) => isSeen(places[place]));
  const ifFew = (end) => [seen.filter((place) => place < end)].find((some) => some.length <= MOST_LABELLED) ?? [];
  const busiest = state.routes && inBits ? busiestNow() : [];
  const plain = [...ifFew(data.nodes.length), ...ifFew(targetPlace(data.listedTargets))];
  const labelled = new Set([null]);
  const label = (place, tint) => {
    if (labelled.has(place) || !isSeen(places[place])) return;
    labelled.add(place);
    const text = shortName(place) + (busiest.includes(place) ? ` gets ${figure(now.received[place])}` : "");
    drawLabel(ctx, text, places[place], tint, place === state.picked ? 12 : 6, taken);
  };
  label(state.picked, colour.blue);
  data.blamed.forEach((place) => label(place, colour.alarm));
  const bought = data.bought.filter(({ at }) => isSeen(onScreen(at)));
  for (const { at, name, place } of bought.length <= MOST_BOUGHT_LABELLED ? bought : []) {
    if (place === null) drawLabel(ctx, name, onScreen(at), colour.green, 10, taken);
    else label(place, colour.green);
  }
  busiest.forEach((place) => label(place, colour.ink));
  plain.forEach((place) => label(place, null));
}

// One with a `tint` matters, so it moves further away for room, and is drawn even if it finds none.
function drawLabel(ctx, text, [x, y], tint, aside, taken) {
  ctx.font = font(tint);
  const width = ctx.measureText(text).width;
  const spots = LABEL_DISTANCES.slice(0, tint ? undefined : 1).flatMap((away) =>
    [-away, away + 2].flatMap((down) =>
      [x + aside, x - aside - width].map((left) => ({
        left: clamp(left, 0, view.size[0] - width),
        middle: clamp(y + down, LABEL_HEIGHT / 2, view.size[1] - LABEL_HEIGHT / 2),
        width,
        away,
      })),
    ),
  );
  const overlap = (a, b) =>
    Math.abs(a.middle - b.middle) < LABEL_HEIGHT && a.left < b.left + b.width + 3 && b.left < a.left + a.width + 3;
  const spot = spots.find((own) => !taken.some((other) => overlap(own, other))) ?? (tint && spots[0]);
  if (!spot) return;
  taken.push(spot);
  const nearest = [clamp(x, spot.left, spot.left + width), spot.middle];
  if (spot.away > LABEL_DISTANCES[0]) line(ctx, [[x, y], nearest], tint, 0.7);
  writeOnMap(ctx, text, spot.left, spot.middle, tint || colour.grey);
}

function writeOnMap(ctx, text, x, y, tint) {
  Object.assign(ctx, { textAlign: "left", strokeStyle: "#ffffffd8", lineWidth: 3.5 }).setLineDash([]);
  ctx.strokeText(text, x, y);
  write(ctx, text, x, y, "left", tint);
}

// It returns the room that it takes.
function drawScale(ctx) {
  const length = roundStep((110 / view.scale) * data.side);
  const [end, bottom] = [4 + (length / data.side) * view.scale, view.size[1] - 5];
  const text = withUnit(length, data.lengthUnit || `unit${length === 1 ? "" : "s"} of length`);
  line(ctx, [[4, bottom - 5], [4, bottom], [end, bottom], [end, bottom - 5]], colour.ink, 1);
  writeOnMap(ctx, text, end + 5, bottom - 2, colour.ink);
  return { left: 0, middle: bottom - 2, width: end + 5 + ctx.measureText(text).width };
}
