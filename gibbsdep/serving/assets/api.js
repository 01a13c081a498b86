// Calls to the server. The addresses are relative, so they carry the token of `annotate`.

export class ServerError extends Error {
  /** `status` is 0 if no answer came. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function callServer(name, parameters = {}) {
  let response, text;
  try {
    const headers = { "Content-Type": "application/json" };
    response = await fetch(`page/${name}`, { method: "POST", headers, body: JSON.stringify(parameters) });
    text = await response.text();
  } catch {
    throw new ServerError("the server has stopped; start it again, and open the address that it prints", 0);
  }
  if (!response.ok) throw new ServerError(text.trim(), response.status);
  return JSON.parse(text);
}

/** The server's messages are written to follow "error: ". */
export const asSentence = (message) =>
  `${message.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase())}.`;
