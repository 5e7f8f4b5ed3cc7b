// The tip beside the pointer or above the finger. It holds a function, so that its text follows the time.

let tip = null;

function showTip(event, text, byFinger = false) {
  tip = { x: event.clientX, y: event.clientY, text, byFinger, scrolled: scrollY };
  drawTip();
}

function hideTip() {
  tip = null;
  drawTip();
}

function drawTip() {
  const text = tip?.text() ?? "";
  const shown = Object.assign(byId("tip"), { textContent: text, hidden: !text });
  if (!text) return;
  const [width, height] = [shown.offsetWidth, shown.offsetHeight];
  const [above, below] = [tip.y - height - 24, tip.y + 16];
  const goesAbove = above >= 0 && (tip.byFinger || below + height > innerHeight);
  const left = tip.byFinger ? tip.x - width / 2 : tip.x + 14;
  shown.style.left = `${clamp(left, 4, document.documentElement.clientWidth - width - 4)}px`;
  shown.style.top = `${goesAbove ? above : below}px`;
}

addEventListener("pointerdown", (event) => event.pointerType !== "mouse" && hideTip());
addEventListener("scroll", () => tip?.scrolled !== scrollY && hideTip());
