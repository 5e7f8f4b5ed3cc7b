// A mouse, a pen and fingers on a canvas, as three things that they can do.

const TAP_SLACK = 8; // pixels that a pointer may move and still tap

// `tap(at, byFinger)`, `tipText(at, byFinger)` and `drag(at, shift, spread)` take positions on the canvas.
// With two fingers, `spread` is the factor by which they moved apart.
function watchGestures(canvas, { tap, tipText, drag }) {
  const pressed = new Map();
  let [travelled, byFinger] = [0, false];
  const position = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const grip = () => {
    const [a, b = a] = pressed.values();
    return { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], apart: Math.hypot(a[0] - b[0], a[1] - b[1]) };
  };
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    [travelled, byFinger] = [pressed.size ? Infinity : 0, event.pointerType === "touch"];
    pressed.set(event.pointerId, position(event));
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const at = position(event);
    if (!pressed.has(event.pointerId)) return showTip(event, () => tipText(at, false));
    const before = grip();
    pressed.set(event.pointerId, at);
    const { middle, apart } = grip();
    const shift = middle.map((value, axis) => value - before.middle[axis]);
    travelled += Math.hypot(...shift);
    if (travelled <= TAP_SLACK) return;
    hideTip();
    drag(middle, shift, apart && before.apart ? apart / before.apart : 1);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = (event) => event.pointerType !== "touch" && hideTip();
  canvas.onclick = (event) => {
    if (travelled > TAP_SLACK) return;
    const at = position(event);
    tap(at, byFinger);
    showTip(event, () => tipText(at, byFinger), byFinger);
  };
}

// A finger that starts to scroll the page must not move the time.
const isSideways = ([dx, dy]) => Math.abs(dx) > Math.abs(dy);

// Each key's action, for an element that has the focus.
function watchKeys(target, actions) {
  target.onkeydown = (event) => {
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  };
}
