// Calls to the server. The addresses are relative, so they carry the token of `annotate`.

const SLOW_MS = 5000;

/** It sends `change` whenever `state` becomes "up", "silent" or "stopped". */
export const connection = Object.assign(new EventTarget(), { state: "up" });

/** The calls that have waited too long. A quick answer to another does not show that all is well. */
const overdue = new Set();

function report(state) {
  if (state === connection.state) return;
  connection.state = state;
  connection.dispatchEvent(new Event("change"));
}

export class ServerError extends Error {
  /** `status` is 0 if no answer came. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function callServer(name, parameters = {}) {
  let response, text;
  const timer = setTimeout(() => overdue.add(timer) && report("silent"), SLOW_MS);
  try {
    const headers = { "Content-Type": "application/json" };
    response = await fetch(`page/${name}`, { method: "POST", headers, body: JSON.stringify(parameters) });
    text = await response.text();
  } catch {
    report("stopped");
    throw new ServerError("the server has stopped", 0);
  } finally {
    clearTimeout(timer);
    overdue.delete(timer);
  }
  report(overdue.size > 0 ? "silent" : "up");
  if (!response.ok) throw new ServerError(text.trim(), response.status);
  return JSON.parse(text);
}

/** The server's messages are written to follow "error: ". Advice about the command line's flags is left out. */
export function asSentence(message) {
  const text = message.replace(/(;|, or)[^;]*\s`?--[a-z][^;]*/g, "");
  return `${text.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase())}.`;
}
