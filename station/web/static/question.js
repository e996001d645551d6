// A step's question. It is answered with a button, or on the line that takes the scans.

import {byId, changed, element, put, say, show} from "./page.js";

export function drawQuestion(question) {
  show("question", question);
  byId("stage").classList.toggle("asking", Boolean(question));
  if (!question) return;
  put("question-time", say("question_time", {seconds: Math.ceil(question.seconds_left)}));
  if (!changed("question", question.id)) return;
  put("question-text", question.text);
  if (show("question-picture", question.picture)) byId("question-picture").src = question.picture;
  const yesOrNo = question.choices.join() === "yes,no";
  byId("question-choices").replaceChildren(...question.choices.map((choice, index) => {
    const key = question.numbered ? [element("kbd", "", index + 1)] : [];
    const button = element("button", "", ...key, element("span", "", yesOrNo ? say(choice) : choice));
    button.dataset.answer = choice;
    return button;
  }));
}
