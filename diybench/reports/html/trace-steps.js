// Ties the buttons, the keys, the slider and the address's fragment to the current moment.

const KEYS = {
  ArrowLeft: ["instruction", -1, "out"],
  ArrowRight: ["instruction", 1, "out"],
  ArrowUp: ["line", -1, "over"],
  ArrowDown: ["line", 1, "over"],
  "[": ["call", -1, "call"],
  "]": ["call", 1, "call"],
};

let now = 0;

function goTo(moment) {
  now = Math.max(0, Math.min(moment, END));
  for (const draw of [drawSource, drawAssembly, drawRegisters, drawStack, drawOutput]) draw(now);
  byId("slider").value = now;
  const [number, last] = [run.first + now, run.first + END - 1].map((n) => n.toLocaleString("en"));
  byId("position").textContent = now === END ? `Ended: ${run.ending}` : `${number} of ${last}`;
  document.body.classList.toggle("ended", now === END);
}

function goToFragment() {
  const number = parseInt(location.hash.slice(1), 10);
  // A run that was stopped opens at the instruction that stopped it.
  goTo(Number.isNaN(number) ? (run.stopped ? END - 1 : startsLine.findIndex(Boolean)) : number - run.first);
}

function listen() {
  for (const button of document.querySelectorAll("[data-move]")) {
    const { move, way } = button.dataset;
    button.addEventListener("click", () => goTo(moved(now, move, Number(way))));
  }
  byId("slider").addEventListener("input", (event) => goTo(Number(event.target.value)));
  addEventListener("hashchange", goToFragment);
  addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const [move, way, withShift] = KEYS[event.key] ?? [];
    if (move) goTo(moved(now, event.shiftKey ? withShift : move, way));
    else if (event.key === "Home" || event.key === "End") goTo(event.key === "End" ? END : 0);
    else return;
    event.preventDefault();
  });
  addEventListener("click", (event) => {
    // So that the browser's Back button returns here from where a value leads.
    if (event.target.closest("a.value")) history.replaceState(null, "", `#${run.first + now}`);
    const fits = event.target.closest(".row")?.fits;
    if (fits && getSelection().isCollapsed) goTo(nextMoment(now, fits));
  });
}

if (END) {
  listen();
  goToFragment();
}
