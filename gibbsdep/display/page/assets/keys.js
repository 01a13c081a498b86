// The keyboard. page.html lists the keys for the reader.

function listenToKeys(app) {
  const actions = {
    j: () => app.list.step(1),
    k: () => app.list.step(-1),
    ArrowDown: () => app.list.step(1),
    ArrowUp: () => app.list.step(-1),
    ArrowRight: () => app.stepWord(1),
    ArrowLeft: () => app.stepWord(-1),
    n: () => app.nextWordToReview(),
    Escape: () => app.select(0),
    1: () => app.setView("global"),
    2: () => app.setView("local"),
    3: () => app.setView("gold"),
    f: () => byId("fit").click(),
    e: () => byId("export").click(),
    t: () => byId("theme").click(),
    "?": () => byId("show-help").click(),
    "/": () => byId("search").select(),
  };
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || byId("help").open) return;
    if (event.target === byId("search") && ["Enter", "ArrowDown"].includes(event.key)) {
      event.preventDefault();
      byId("list").focus();
    } else if (!event.target.matches("input, select") && Object.hasOwn(actions, event.key)) {
      event.preventDefault();
      actions[event.key]();
    }
  });
}
