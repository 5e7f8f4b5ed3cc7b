// The slider and the buttons that move through time.

const PLAY_SECONDS = clamp(data.frames.length * 0.6, 4, 30);
const slider = byId("slider");
let playing = null;

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  const [from, began] = [state.time < duration ? state.time : 0, performance.now()];
  const advance = () => {
    const time = Math.min(duration, from + (duration * (performance.now() - began)) / 1000 / PLAY_SECONDS);
    change({ time, frame: frameAt(time) });
    if (time < duration) playing = requestAnimationFrame(advance);
    else pause();
  };
  byId("play").textContent = "Pause";
  advance();
}

function seek(time, frame = frameAt(time)) {
  pause();
  change({ time, frame });
}

function stepFrame(step) {
  const frame = clamp(state.frame + step, 0, data.frames.length - 1);
  seek(data.times[frame], frame);
}

function seasonText(time) {
  if (!data.seasons) return "";
  const { edges, factors, joined } = data.seasons;
  return `${joined ? "mean " : ""}harvest ×${figure(factors[Math.min(indexAt(edges, time), factors.length - 1)], 3)}`;
}

function showMoment() {
  const when = data.endless ? "Without end" : `Time ${timeText(state.time)}`;
  const which = `${sampled ? "sampled " : ""}${data.noun} ${whole(now.frame.number + 1)} of ${whole(data.frameCount)}`;
  const moment = [when, which, `${whole(now.awake.size)} awake`, seasonText(state.time)].filter(Boolean).join(" · ");
  byId("moment").textContent = moment;
  slider.value = (slider.max * state.time) / duration;
  slider.setAttribute("aria-valuetext", moment);
  // A button that is disabled outright would drop the keyboard's focus.
  byId("previous").setAttribute("aria-disabled", state.frame === 0);
  byId("next").setAttribute("aria-disabled", state.frame === data.frames.length - 1);
}

if (data.frames.length) watch(MOMENT, showMoment);
slider.disabled = byId("play").disabled = data.endless;
slider.oninput = () => seek((slider.value / slider.max) * duration);
byId("play").onclick = () => (playing === null ? play() : pause());
byId("previous").onclick = () => stepFrame(-1);
byId("next").onclick = () => stepFrame(1);
