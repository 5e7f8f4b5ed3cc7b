// The slider and the buttons, which keep every view at one moment.

const PLAY_SECONDS = clamp(data.frames.length * 0.6, 4, 30);
const slider = byId("slider");
let playing = null;

function goTo(time, frame = frameAt(time)) {
  Object.assign(state, { time, frame, charge: chargeAt(time) });
  const awake = currentFrame().assignments.map((number) => data.assignments[number]);
  state.awake = new Map(awake.map((assignment) => [assignment.sensor, assignment]));
  drawMap();
  if (!data.frames.length) return;
  const when = data.endless ? "Without end" : `Time ${figure(time)} ${data.timeUnit}`.trim();
  const which = `${sampled ? "sampled " : ""}${data.noun} ${(currentFrame().number ?? frame) + 1} of ${data.frameCount}`;
  const moment = `${when} · ${which} · ${state.awake.size} awake`;
  byId("moment").textContent = moment;
  slider.value = (slider.max * time) / duration;
  slider.setAttribute("aria-valuetext", moment);
  byId("previous").disabled = frame === 0;
  byId("next").disabled = frame === data.frames.length - 1;
  byId("cursor").style.left = `${timeX(time) - 1}px`;
  updateBatteries();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  const [from, began] = [state.time < duration ? state.time : 0, performance.now()];
  const advance = () => {
    goTo(Math.min(duration, from + (duration * (performance.now() - began)) / 1000 / PLAY_SECONDS));
    if (state.time < duration) playing = requestAnimationFrame(advance);
    else pause();
  };
  byId("play").textContent = "Pause";
  advance();
}

function seek(time, frame) {
  pause();
  goTo(time, frame);
}

function choose(sensor) {
  state.chosen = sensor;
  redraw();
}

function redraw() {
  if (data.frames.length) drawTimeline();
  drawBounds();
  goTo(state.time, state.frame);
}

for (const part of document.querySelectorAll(".scheduled")) part.hidden = !data.frames.length;
slider.disabled = byId("play").disabled = data.endless;
slider.oninput = () => seek((slider.value / slider.max) * duration);
byId("play").onclick = () => (playing === null ? play() : pause());
byId("previous").onclick = () => seek(data.times[state.frame - 1], state.frame - 1);
byId("next").onclick = () => seek(data.times[state.frame + 1], state.frame + 1);
byId("search").oninput = () => listBatteries(choose);
addEventListener("resize", redraw);
startMap(choose);
startTimeline(seek, choose);
redraw();
listBatteries(choose);
