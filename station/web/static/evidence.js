// Why a unit failed: its rows, where each value fell, and the captured waveform.

import {byId, drawn, element, put, say, show} from "./page.js";

const WIDTH = 208;
const EDGE = 8;

function bar({value, low, high, low_text, high_text}) {
  const picture = drawn("svg", {viewBox: `0 0 ${WIDTH} 38`});
  if (low === null && high === null) return picture;
  // The window keeps its place, so that rows compare at a glance; a far value nears the edge.
  const both = low !== null && high !== null;
  const left = low === null ? 0 : both ? 52 : 84;
  const right = high === null ? WIDTH : both ? WIDTH - 52 : WIDTH - 84;
  const label = (x, text) => drawn("text", {x, y: 36, "text-anchor": "middle"}, text);
  picture.append(
    drawn("rect", {class: "track", y: 13, width: WIDTH, height: 8, rx: 2}),
    drawn("rect", {class: "window", x: left, y: 13, width: right - left, height: 8}),
  );
  if (low !== null) picture.append(label(left, both ? low_text : `≥ ${low_text}`));
  if (high !== null) picture.append(label(right, both ? high_text : `≤ ${high_text}`));
  if (value === null) return picture;
  const span = (both ? high - low : Math.abs(low ?? high)) || Math.abs(value) || 1;
  const beyond = (gap, room) => 2 + (room - EDGE - 2) * (1 - Math.exp(-2 * gap / span));
  let x = high === null ? left + 4 : right - 4;
  if (low !== null && value < low) x = left - beyond(low - value, left);
  else if (high !== null && value > high) x = right + beyond(value - high, WIDTH - right);
  else if (both) x = left + (right - left) * (value - low) / span;
  picture.append(drawn("path", {class: "marker", d: `M${x - 7} 1h14l-5.5 10v12h-3V11z`}));
  return picture;
}

function row(finding) {
  const where = [finding.row, finding.conditions, finding.house && say("house_limit")];
  return element("div", "finding",
    element("div", "",
      element("b", "", finding.parameter || finding.row),
      element("small", "", where.filter(Boolean).join(" · ")),
      element("small", "why", finding.note)),
    element("span", finding.value_text ? "value" : "value missing", finding.value_text || say("no_value")),
    bar(finding));
}

function prefixed(number, unit) {
  const step = number ? Math.max(-3, Math.min(1, Math.floor(Math.log10(Math.abs(number)) / 3))) : 0;
  return `${Number((number / 1000 ** step).toPrecision(3))} ${["n", "µ", "m", "", "k"][step + 3]}${unit}`;
}

function plot({label, unit, seconds, values}) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const [start, length] = [seconds[0], seconds.at(-1) - seconds[0]];
  const x = time => 66 + 224 * (time - start) / (length || 1);
  const y = value => 140 - 124 * (most > least ? (value - least) / (most - least) : 0.5);
  const text = (at, words) => drawn("text", {"text-anchor": "end", ...at}, words);
  byId("waveform").querySelector("figcaption").textContent = `${say("waveform")}: ${label}`;
  byId("waveform").querySelector("svg").replaceChildren(
    drawn("path", {class: "grid", d: "M66 16H290M66 78H290M66 140H290"}),
    drawn("polyline", {class: "trace", points: seconds.map((time, i) => `${x(time)},${y(values[i])}`).join(" ")}),
    text({x: 60, y: 20}, prefixed(most, unit)),
    text({x: 60, y: 144}, prefixed(least, unit)),
    text({x: 70, y: 160}, "0"),
    text({x: 290, y: 160}, prefixed(length, "s")));
}

export function drawEvidence(outcome) {
  const findings = outcome?.findings ?? [];
  show("evidence", findings.length);
  byId("findings").replaceChildren(...findings.map(row));
  const waveform = findings.find(finding => finding.waveform)?.waveform;
  if (show("waveform", waveform)) plot(waveform);
}

export function countUnseen(outcome) {
  const rows = [...byId("findings").children];
  const seen = rows.filter(each => each.offsetLeft === rows[0].offsetLeft).length;
  const count = (outcome?.finding_count ?? 0) - seen;
  put("more", count > 0 ? say("more_findings", {count}) : "");
}
