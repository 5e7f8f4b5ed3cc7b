// Picking a place by its name: from the search, from a table or from the text.

function pick(place) {
  change({ picked: place, centre: place === null ? state.centre : centreNear(points[place]) });
}

// The panel takes the focus, and Escape gives it back.
let pickedFrom = null;

function reveal(place) {
  pickedFrom = document.activeElement;
  pick(place);
  byId("map").scrollIntoView();
  byId("details-title").focus();
}

// Those whose names hold the text. One that has just this name comes first.
function matching(places, text) {
  const wanted = text.trim().toLowerCase();
  const found = places.filter((place) => names[place].toLowerCase().includes(wanted));
  const exact = found.filter((place) => names[place].toLowerCase() === wanted);
  return [...new Set([...exact.filter((place) => names[place] === text.trim()), ...exact, ...found])];
}

function find(step) {
  const text = byId("find").value;
  const found = text.trim() ? matching([...names.keys()], text) : [];
  const at = step ? (found.indexOf(state.picked) + step) % found.length : 0;
  pick(found[at] ?? null);
  const several = found.length > 1 ? `Match ${whole(at + 1)} of ${whole(found.length)}. Enter shows the next.` : "";
  byId("found").textContent = text.trim() && !found.length ? "Nothing has such a name." : several;
}

byId("find").oninput = () => find(0);
watchKeys(byId("find"), { Enter: () => find(1) });
watch(["picked"], () => {
  if (document.activeElement !== byId("find")) byId("find").value = byId("found").textContent = "";
});
byId("unpick").onclick = () => {
  pick(null);
  byId("details-title").focus();
};
addEventListener("click", ({ target }) => {
  const place = target.closest("[data-place]")?.dataset.place;
  if (place) reveal(Number(place));
});
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  hideTip();
  pick(null);
  if (byId("details").contains(document.activeElement)) pickedFrom?.focus();
  pickedFrom = null;
});
