// Tables whose rows lead to a place or a time. Each is one stop for Tab, and the arrows move within it.

const MOST_ROWS = 200;

// Any element with `data-place` picks that place; picking.js listens for them all.
function placeButton(place) {
  const button = element("button", ...breakable(names[place]));
  Object.assign(button, { type: "button", className: "link" });
  button.dataset.place = place;
  return button;
}

function tableRow(...cells) {
  return element("tr", ...cells.map((cell) => element("td", cell)));
}

function gauge(share = 0) {
  const bar = Object.assign(element("div"), { className: "gauge" });
  bar.style.setProperty("--filled", percent(share));
  return bar;
}

// At most `MOST_ROWS` rows, and on paper at most `onPaper`. The note says what is left out. It returns the rows.
function fillTable(id, items, rowOf, { noun, onPaper = MOST_ROWS, advice = "" }) {
  const rows = items.slice(0, MOST_ROWS).map(rowOf);
  rows.forEach((row, i) => {
    row.classList.toggle("on-screen", i >= onPaper);
    row.querySelector("button").tabIndex = i ? -1 : 0;
  });
  byId(`${id}-rows`).replaceChildren(...rows);
  const notes = Object.entries({ "on-screen": MOST_ROWS, "on-paper": onPaper }).map(([className, most]) => {
    const note = `The first ${most} of ${counted(items.length, noun)}. ${className === "on-screen" ? advice : ""}`;
    return Object.assign(element("span", items.length > most ? note.trim() : ""), { className });
  });
  byId(`${id}-count`).replaceChildren(...notes);
  return rows;
}

for (const body of document.querySelectorAll("tbody[id], #failures tbody")) {
  body.onclick = ({ target }) => target.closest("button") ?? target.closest("tr")?.querySelector("button")?.click();
  body.onkeydown = (event) => {
    const { previousSibling, nextSibling } = event.target.closest("tr");
    const rows = { ArrowUp: previousSibling, ArrowDown: nextSibling, Home: body.firstChild, End: body.lastChild };
    const button = rows[event.key]?.querySelector("button");
    if (!button) return;
    event.preventDefault();
    [event.target.tabIndex, button.tabIndex] = [-1, 0];
    button.focus();
  };
}
