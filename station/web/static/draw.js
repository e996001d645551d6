// Draws the station's state.

import {countUnseen, drawEvidence} from "./evidence.js";
import {byId, changed, element, put, runLine, say, shapeOf, show, spell} from "./page.js";
import {drawQuestion} from "./question.js";

const VOLTAGE_SHAPES = {safe: "unlocked", testing: "warn", on: "bolt", unconfirmed: "warn"};
const TWO_DIGITS = {hour: "2-digit", minute: "2-digit", hourCycle: "h23"};

/** The tone, which is also the shape and the tune, and the word. */
export function rulingOf(scan) {
  if (!scan) return ["scan", "ready"];
  if (scan.question) return ["busy", "question"];
  if (scan.status === "testing") return ["busy", "testing"];
  if (scan.status === "refused") return ["ask", "not_tested"];
  const {golden, verdict, findings} = scan.outcome;
  if (golden) return [findings.length ? "warn" : "star", `golden_${golden}_word`];
  return [shapeOf(verdict), verdict];
}

function drawStage(scan) {
  const outcome = scan?.outcome;
  const [tone, word] = rulingOf(scan);
  const message = outcome?.instruction ?? scan?.refusal;
  const stage = byId("stage");
  stage.dataset.tone = tone;
  stage.classList.toggle("long", !["PASS", "FAIL", "ready"].includes(word));
  stage.classList.toggle("evidence", Boolean(outcome?.findings.length));
  stage.classList.toggle("few", word === "FAIL" && outcome.findings.length <= 3);
  byId("shape").setAttribute("href", `#shape-${tone}`);
  put("word", say(word));
  put("serial", scan?.serial ?? "");
  byId("serial").classList.toggle("long", scan?.serial.length > 24);
  if (show("tag", scan?.golden || scan?.retest)) {
    put("tag", scan.golden ? say("golden") : say("retest", {number: scan.retest, most: scan.max_retests}));
  }
  if (show("bin", outcome?.bin)) {
    put("bin-number", String(outcome.bin_number));
    put("bin-name", say(`bin_${outcome.bin}`, {}, outcome.bin));
  }
  put("instruction", message ? spell(message) : scan ? "" : say("ready_advice"));
  put("detail", message?.detail ?? "");
  byId("notices").replaceChildren(...(outcome?.notices ?? []).map(notice => element("li", "", spell(notice))));
  show("blame", outcome?.verdict === "ERROR");
  if (show("running", tone === "busy")) {
    byId("progress").value = scan.progress;
    const steps = scan.steps.slice(-5).reverse();
    byId("steps").replaceChildren(...steps.map(step => element("li", "", step.replaceAll("_", " "))));
  }
  drawQuestion(scan?.question);
  drawEvidence(outcome);
}

/** 100 % means no reject at all. */
const percent = share => share === null ? "–" : `${(share === 1 ? 100 : Math.min(100 * share, 99.9)).toFixed(1)} %`;

function figures(counts, names) {
  const all = {
    ...counts,
    bad: counts.units - counts.good,
    retests: counts.attempts - counts.units,
    aborts: counts.aborted,
    first_pass_yield: percent(counts.first_pass_yield),
    final_yield: percent(counts.final_yield),
    units_per_hour: counts.units_per_hour?.toFixed(0) ?? "–",
  };
  return names.map(name => {
    const figure = element("div", "", element("span", "", say(name)), element("b", "", all[name]));
    figure.dataset.figure = name;
    return figure;
  });
}

function list(id, items, line) {
  if (changed(id, items)) {
    byId(id).replaceChildren(...(items.length ? items.map(line) : [element("small", "", say("none_yet"))]));
  }
}

function drawCounts(counts) {
  const names = ["units", "units_per_hour", "good", "bad", "first_pass_yield", "final_yield"];
  if (changed("figures", counts)) byId("figures").replaceChildren(...figures(counts, names));
  list("top-failures", counts.top_failures.slice(0, 3), failure => element("div", "row",
    Object.assign(element("span", "clip", failure.row), {title: failure.parameter}),
    Object.assign(element("meter"), {value: failure.units / counts.top_failures[0].units}),
    element("b", "", failure.units)));
  list("recent", counts.recent, run => runLine(run.run_id, run.verdict,
    element("span", "clip", run.serial),
    element("small", "", run.retest ? say("retest_short") : new Date(run.finished_at).toLocaleTimeString([], TWO_DIGITS))));
}

function drawSummary(lot) {
  put("summary-title", say(`${lot.status}_title`, {lot: lot.name}));
  byId("summary-report").href = `/report?${new URLSearchParams({lot: lot.name})}`;
  show("summary-report", lot.counts.attempts);
  const names = ["units", "good", "first_pass_yield", "final_yield", "bad", "retests", "errors", "aborts"];
  byId("summary-figures").replaceChildren(...figures(lot.counts, names));
  const failures = lot.counts.top_failures.map(failure => `${failure.row} (${failure.units})`);
  put("summary-failures", `${say("top_failures")}: ${failures.join(", ") || "–"}`);
}

function drawSafety({voltage, lid}) {
  if (!show("safety", voltage !== "low")) return;
  byId("safety").dataset.voltage = voltage;
  byId("safety-shape").setAttribute("href", `#shape-${VOLTAGE_SHAPES[voltage]}`);
  put("voltage", say(`voltage_${voltage}`));
  put("lid", voltage === "unconfirmed" ? say("bench_unsafe") : lid ? say(`lid_is_${lid}`) : "");
}

function chip(id, text, tone) {
  put(id, text);
  byId(id).className = `chip ${tone}`;
}

function drawSync({backlog, error, centre}) {
  const code = error ? "sync_failing" : backlog ? "sync_waiting" : "sync_done";
  chip("sync", say(code, {count: backlog}), error ? "warn" : backlog ? "" : "good");
  byId("sync").title = [centre, error].filter(Boolean).join("\n");
}

export function drawState(state) {
  const {lot, scan, golden} = state;
  const open = lot?.status === "open";
  document.title = [state.simulated && say("simulation"), state.station].filter(Boolean).join(" · ");
  show("simulation", state.simulated);
  show("training", open && state.training);
  show("lid-key", state.safety.lid);
  show("other-tab", !state.in_control);
  show("setup", !open);
  put("station", state.station);
  for (const each of document.querySelectorAll(".of-lot")) each.hidden = !open;
  drawSafety(state.safety);
  if (show("sync", state.sync)) drawSync(state.sync);
  if (show("summary", lot && !open) && changed("summary", lot)) drawSummary(lot);
  if (!show("shift", open)) return;
  put("part", lot.part);
  put("lot", lot.name);
  put("operator", lot.operator);
  if (show("stop", lot.stop)) put("stop-reason", spell(lot.stop));
  if (show("lot-notice", lot.notice)) put("lot-notice", `${spell(lot.notice)} (${lot.notice.detail})`);
  const tone = {none: "", stored: "good", agrees: "good"}[golden.status] ?? "warn";
  chip("golden", say(`golden_${golden.status}`, golden), tone);
  if (changed("stage", scan)) drawStage(scan);
  countUnseen(scan?.outcome);
  drawCounts(lot.counts);
}

export function drawHistory(serial, runs) {
  put("history-serial", serial);
  const lines = runs.map(run => runLine(run.id, run.verdict,
    element("span", "", new Date(run.finished_at).toLocaleString("sv")),
    element("span", "", run.part),
    element("span", "clip", run.lot),
    element("span", "clip", run.operator),
    element("small", "", run.simulated ? say("simulation") : "")));
  byId("history-runs").replaceChildren(...(lines.length || !serial ? lines : [say("history_none")]));
}
