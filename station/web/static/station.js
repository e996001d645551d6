// The operator's page: keys and scans go to the station, and its state comes back.

import {drawHistory, drawState, rulingOf} from "./draw.js";
import {follow, get, post} from "./link.js";
import {byId, certificateUrl, changed, hasTexts, put, say, show, spell, switchLanguage, useTexts} from "./page.js";
import {beginSetup, drawSetup, endOfEntry, setupField} from "./setup.js";
import {play} from "./sound.js";

const NOTICE_TIME = 5000;
/** A scanner's characters and its CR, LF and tab come closer together than this, in ms. */
const BURST = 100;
/** Refusals that the stage does not show by itself. */
const NOTICED = ["busy", "other_tab", "no_lot", "offline_title", "forbidden", "bad_request"];

const [scanField, defectField, history, closing] = ["scan", "defect", "history", "closing"].map(byId);
let state = null;
let choices = null;
let goldenNext = false;
let noticeTimer = 0;

const isOpen = () => state?.lot?.status === "open";
const isTesting = () => state?.scan?.status === "testing";
const isIdle = () => isOpen() && !isTesting() && state.in_control;
const question = () => state?.in_control && state.scan?.question;
const openDialog = () => document.querySelector("dialog[open]");

function notice(message) {
  put("notice", spell(message));
  show("notice", true);
  play("ask");
  clearTimeout(noticeTimer);
  // This one stays until the next scan: the verdict behind it is not that unit's.
  if (message.code !== "scan_ignored") noticeTimer = setTimeout(() => show("notice", false), NOTICE_TIME);
}

const send = (path, body) => post(path, body).catch(notice);

const answer = text => send(`questions/${question().id}`, {answer: text});

function back() {
  // Sent whatever the page believes: its picture of the station may be a moment old.
  post("abort").catch(() => {});
  openDialog()?.close();
  goldenNext = false;
  scanField.value = "";
  scanField.focus();
}

function lookUp() {
  drawHistory("", []);
  byId("history-entry").value = "";
  byId("history-entry").placeholder = say("scan_prompt");
  history.showModal();
}

function closeLot() {
  if (closing.open) {
    closing.close();
    send("lot/close");
  } else {
    put("closing-question", say("close_question", {lot: state.lot.name}));
    closing.showModal();
  }
}

const toggleLid = () => send("training/lid", {closed: state.safety.lid !== "closed"});

/** For each key, when it works and what it does. None of them is a key that a scanner sends. */
const KEYS = {
  Escape: [() => true, back],
  F1: [() => isIdle() && state.training && state.safety.lid, toggleLid],
  F2: [hasTexts, switchLanguage],
  F3: [() => state && !isTesting() && !openDialog(), lookUp],
  F4: [isIdle, () => { goldenNext = !goldenNext; }],
  F6: [() => state?.scan?.outcome?.run_id, () => open(certificateUrl(state.scan.outcome.run_id))],
  F7: [() => isIdle() && state.training, () => { defectField.focus(); defectField.showPicker?.(); }],
  F8: [() => state && (!state.in_control || (isIdle() && state.lot.stop)), () => send(state.in_control ? "lot/acknowledge" : "seat/take")],
  F9: [isIdle, () => send("lot/pause")],
  F10: [() => isIdle() && !history.open, closeLot],
};

function press(key) {
  const [works, act] = KEYS[key];
  if (works()) act();
  if (state) draw();
}

function scanPrompt() {
  if (question()) return question().choices.length ? "scan_choice" : "scan_answer";
  if (isTesting()) return "scan_wait";
  if (goldenNext) return "scan_golden";
  if (state.lot?.stop) return "scan_stopped";
  return state.scan?.outcome?.bin ? "scan_next" : "scan_prompt";
}

function draw() {
  drawState(state);
  drawSetup();
  for (const button of document.querySelectorAll("footer [data-key], #lid-key")) {
    button.disabled = button.id === "abort" ? !isTesting() : !KEYS[button.dataset.key][0]();
  }
  if (changed("defects", choices.defects)) {
    const defects = Object.entries(choices.defects).map(([name, title]) => Object.assign(new Option(name.replaceAll("_", " "), name), {title}));
    defectField.replaceChildren(new Option(say("no_defect"), ""), ...defects);
  }
  if (document.activeElement !== defectField) defectField.value = state.next_defect ?? "";
  defectField.classList.toggle("armed", Boolean(state.next_defect));
  defectField.disabled = !isIdle();
  scanField.placeholder = state.in_control ? say(scanPrompt()) : "";
  scanField.ariaLabel = say("serial");
  scanField.className = question() ? "" : !isIdle() ? "waiting" : goldenNext ? "golden" : "";
}

const ending = scan => scan && scan.status !== "testing" ? scan.id : null;
const lotOf = known => JSON.stringify([known.lot?.name, known.lot?.part, known.lot?.status]);

async function refresh() {
  if (!state) useTexts(await get("texts"));
  const latest = await get("state");
  const lotChanged = !state || lotOf(latest) !== lotOf(state);
  if (lotChanged) choices = await get("choices");
  const before = state;
  state = latest;
  document.body.classList.remove("offline");
  show("offline", false);
  if (isTesting() || (lotChanged && before)) openDialog()?.close();
  draw();
  if (lotChanged) {
    goldenNext = false;
    scanField.value = "";
    if (isOpen()) scanField.focus();
    else beginSetup(choices, state.lot);
  }
  if (state.scan?.question?.id !== before?.scan?.question?.id) {
    // What was typed for one purpose must not be taken for another.
    line.spoiled ||= Boolean(scanField.value);
    scanField.value = "";
    show("notice", false);
    if (question()) play("ask");
  }
  if (before && state.in_control && ending(state.scan) && ending(state.scan) !== ending(before.scan)) {
    play(rulingOf(state.scan)[0]);
  }
}

function lost() {
  if (state) play("warn");
  state = null;
  openDialog()?.close();
  document.body.classList.add("offline");
  show("offline", true);
}

// A line is spoiled if any of it came while the page could not take it. Its tail would
// otherwise pass for a shorter serial.
const line = {ended: true, spoiled: false, at: 0};

function noteCharacter(time) {
  if (line.ended || (!scanField.value && time - line.at > 3 * BURST)) line.spoiled = false;
  line.spoiled ||= !(isIdle() || question()) || Boolean(openDialog());
  Object.assign(line, {ended: false, at: time});
}

async function submitScan() {
  const [serial, golden] = [scanField.value.trim(), goldenNext];
  scanField.value = "";
  if (!serial) return;
  if (!state?.in_control) return notice({code: "other_tab"});
  if (question()) return line.spoiled ? notice({code: "bad_answer"}) : answer(serial);
  if (line.spoiled) {
    if (serial !== state.scan?.serial) notice({code: isTesting() ? "busy" : "scan_ignored"});
    return;
  }
  goldenNext = false;
  show("notice", false);
  try {
    await post("scans", {serial, golden});
  } catch (refusal) {
    if (NOTICED.includes(refusal.code)) notice(refusal);
  }
}

async function submitLookUp(field) {
  const serial = field.value.trim();
  field.value = "";
  if (serial) drawHistory(serial, await get(`runs?${new URLSearchParams({serial})}`).catch(() => []));
}

function endOfLine(event) {
  // CR LF is two Enters, and the second must not accept whatever the next field offers.
  const echo = line.ended && event.timeStamp - line.at < BURST;
  const field = event.target;
  const tabbingOn = event.key === "Tab" && field !== scanField && !echo && (event.shiftKey || !field.value);
  if (!(field instanceof HTMLInputElement) || tabbingOn) {
    if (echo || !line.ended) event.preventDefault();
  } else {
    event.preventDefault();
    if (field === scanField) submitScan();
    else if (history.open) submitLookUp(field);
    else if (!echo) endOfEntry(field);
  }
  Object.assign(line, {ended: true, at: event.timeStamp});
}

document.addEventListener("keydown", event => {
  if (event.isComposing && event.key !== "Escape") return;
  // A keyboard-wedge scanner types LF as Ctrl-J, and CR as Enter or Ctrl-M.
  const control = event.ctrlKey && !event.altKey && ["j", "m"].includes(event.key);
  if (Object.hasOwn(KEYS, event.key)) {
    event.preventDefault();
    if (!event.repeat) press(event.key);
  } else if (control || event.key === "Enter" || event.key === "Tab") {
    if (control) event.preventDefault();
    endOfLine(event);
  } else if (event.key.length === 1 && !event.metaKey && event.ctrlKey === event.altKey) {
    noteCharacter(event.timeStamp);
    if (state && !(event.target instanceof HTMLInputElement)) {
      (history.open ? byId("history-entry") : isOpen() ? scanField : setupField()).focus();
    }
  }
});
// Pasted text and an input method's characters come without a key of their own.
document.addEventListener("beforeinput", event => noteCharacter(event.timeStamp));

document.addEventListener("click", event => {
  const button = event.target.closest("[data-key]");
  if (button) press(button.dataset.key);
  const choice = event.target.closest("[data-answer]");
  if (choice && question()) answer(choice.dataset.answer);
  if (isOpen() && !openDialog() && !event.target.closest("label")) scanField.focus();
});

defectField.addEventListener("change", () => {
  send("training/defect", {defect: defectField.value || null});
});

follow(refresh, lost);
