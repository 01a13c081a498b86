// The header of `annotate`: how much is approved, whether all is saved, the model, and the running jobs.

import { byId, counted, fill, html, meter } from "../../display/page/assets/dom.js";
import { drawTotals } from "../../display/page/assets/header.js";
import { asSentence } from "./api.js";

const JOB_TITLES = { train: "Model", audit: "Audit" };

/** `findings` are entries of the list, or null before the first audit. */
export function drawProgress(items, findings) {
  const share = (some, all) => `${some.length.toLocaleString("en")} of ${all.length.toLocaleString("en")}`;
  const open = findings?.filter(({ item, finding }) => item.isOpen(finding));
  drawTotals({
    approved: share(
      items.filter((item) => item.state === "checked"),
      items,
    ),
    ...(findings && { "findings left": share(open, findings) }),
  });
}

export function drawSaveState(state) {
  const text = {
    saved: "Saved",
    saving: "Saving…",
    failed: "Not saved",
    stopped: "No server",
    silent: "No answer",
    waiting: "Waiting for the file",
  };
  fill(byId("saved"), text[state]).className = `state ${state}`;
}

function jobLine(name, { isRunning, stage, done, error, warnings }) {
  if (isRunning)
    return html(
      "span",
      { class: "job" },
      `${JOB_TITLES[name]}: ${stage || "starting"}`,
      meter(done, "model"),
      `${Math.round(100 * done)}%`,
    );
  if (error) return html("span", { class: "alarm" }, `${JOB_TITLES[name]}: ${asSentence(error)}`);
  return warnings.map((warning) => html("span", { class: "rival" }, asSentence(warning)));
}

function scoreOf({ scores }) {
  if (!scores) return "";
  const [las, low, high] = [scores.las, scores.las_low, scores.las_high].map(Math.round);
  return `. LAS on held-out sentences: ${las}, likely between ${low} and ${high}`;
}

export function drawStatus({ model, jobs }) {
  const description = model
    ? `${model.isGiven ? `The model ${model.name}` : `A model of the ${model.name} recipe`}, trained on ${counted(model.words, "word")}${scoreOf(model)}`
    : `No model yet${jobs.train?.isRunning ? "" : ": annotate and approve some sentences, and then train"}`;
  fill(
    byId("jobs"),
    html("span", { id: "model" }, description),
    Object.entries(jobs).map(([name, job]) => jobLine(name, job)),
  );
  byId("status").querySelector("[data-action=stopJobs]").hidden = !Object.values(jobs).some(
    (job) => job.isRunning,
  );
}
