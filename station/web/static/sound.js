// Each ending has a tune of its own, so that it is known without looking up.

const TUNES = {
  pass: ["sine", [880, 0.11], [1320, 0.22]],
  star: ["sine", [660, 0.11], [660, 0.11]],
  fail: ["square", [196, 0.3], [147, 0.5]],
  warn: ["triangle", [740, 0.14], [520, 0.14], [740, 0.14], [520, 0.14]],
  stop: ["triangle", [440, 0.35]],
  ask: ["square", [330, 0.08], [330, 0.08]],
};
let audio = null;

export function play(tune) {
  // A browser is silent until a key is pressed, and would then play all that it had saved up.
  if (navigator.userActivation?.hasBeenActive === false) return;
  audio ??= new AudioContext();
  const [type, ...notes] = TUNES[tune];
  let at = audio.currentTime + 0.02;
  for (const [frequency, seconds] of notes) {
    const tone = new OscillatorNode(audio, {type, frequency});
    const volume = new GainNode(audio, {gain: 0.3});
    volume.gain.setTargetAtTime(0, at + seconds - 0.03, 0.01);
    tone.connect(volume).connect(audio.destination);
    tone.start(at);
    tone.stop(at + seconds);
    at += seconds + 0.03;
  }
}
