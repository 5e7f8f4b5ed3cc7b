// The first drawing, and what the browser does to the page: resizing it, printing it, and coming back to it.

const REMEMBERED = ["time", "frame", "picked", "zoom", "centre", "ranges", "routes", "limits", "filter"];
// With the length of its data, so that a page that was written anew does not take over what another showed.
const memoryKey = `colgen ${location.pathname} ${byId("data").textContent.length}`;

// A preview in a mail program may have no storage. The page then starts afresh.
function withStorage(action) {
  try {
    return action(sessionStorage);
  } catch {
    return null;
  }
}

function remembered() {
  const cameBack = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  return cameBack ? withStorage((storage) => JSON.parse(storage.getItem(memoryKey))) : null;
}

addEventListener("pagehide", () => {
  pause();
  hideTip();
  withStorage((storage) => storage.setItem(memoryKey, JSON.stringify(state, REMEMBERED)));
});

function setPrinting(printing) {
  pause();
  change({ printing });
  if (printing) document.querySelectorAll("canvas").forEach(flatten);
}

const printMedium = matchMedia("print");
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(printMedium.matches));
printMedium.onchange = () => setPrinting(printMedium.matches);

for (const part of document.querySelectorAll(".scheduled")) part.hidden = !data.frames.length;
for (const part of document.querySelectorAll(".cycled")) part.hidden = !data.meanCourse;
watch(Object.keys(state), drawTip);
change({ ...remembered(), width: document.body.clientWidth, printing: printMedium.matches }, true);
// Drawing changes the page's height, which an observer may not do while it is called.
const followWidth = () => requestAnimationFrame(() => change({ width: document.body.clientWidth }));
new ResizeObserver(followWidth).observe(document.body);
