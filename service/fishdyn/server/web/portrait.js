// The phase portrait, where a click starts an orbit. One state has a phase line instead.
// A map has no portrait, and shows its steady states: as a cobweb, or with their multipliers.

import { Card } from "./card.js";
import { button, element, labelled, numberInput } from "./dom.js";
import { inSteps, variesInTime, whole } from "./model.js";
import { editor } from "./sidebar.js";
import { state, update } from "./state.js";

const MOST_ORBITS = 100;

export function portrait() {
  const states = () => Object.keys(whole().equations);
  const inputs = [0, 1].map(() => numberInput("", () => {}));
  const labels = inputs.map((input) => labelled("", input));

  function start(...sizes) {
    if (controls.hidden) return;
    const point = Object.fromEntries(states().map((name, k) => [name, sizes[k]]));
    update({ starts: [...(state.starts ?? []), point].slice(-MOST_ORBITS) });
  }

  function onsubmit(event) {
    event.preventDefault();
    start(...inputs.map((input) => Number(input.value)));
  }

  const controls = element(
    "form.row",
    { onsubmit },
    labels,
    element("button", {}, "Add orbit"),
    button("Clear", () => update({ starts: null })),
    element("p.hint", {}, "Or click the chart."),
  );
  const card = new Card("Phase portrait", {
    controls,
    chart: true,
    onclick: (...sizes) => start(...sizes.map((size) => Number(size.toPrecision(4)))),
    settled: (_, problem) => editor.report(problem),
  });

  function refresh() {
    const { model, starts } = state;
    const count = states().length;
    controls.hidden = count !== 2 || variesInTime() || inSteps();
    card.node.classList.toggle("clickable", !controls.hidden);
    labels.forEach((label, k) => (label.firstChild.data = `Start at ${states()[k]}`));
    if (variesInTime()) card.say("A model with seasons or batches has no portrait. Overview shows its cycles.");
    else if (count === 1 || inSteps()) card.ask("equilibria", { model });
    else if (count === 2) card.ask("phase-portraits", { model, ...(starts && { starts }) });
    else card.say(`A portrait needs one or two states, and this model has ${count}.`);
  }
  return { node: element("div.view", {}, card.node), refresh };
}
