// Choosing the model and its values.

import { choice, element, labelled, numberInput } from "./dom.js";
import { Editor } from "./editor.js";
import { adopt, catalogue, duration as runLength, entry, inSteps, titled, whole, withUnit } from "./model.js";
import { Sliders } from "./sliders.js";
import { state, update } from "./state.js";

const OWN = {
  equations: { x: "r*x*(1 - x/K) - q*E*x" },
  catch: { x: "q*E*x" },
  parameters: { r: 0.5, K: 1000, q: 0.01, E: 20 },
  initial: { x: 800 },
};
const OWN_MAP = {
  kind: "map",
  equations: { N: "N + r*N*(1 - N/K) - h*N" },
  catch: { N: "h*N" },
  parameters: { r: 0.5, K: 1000, h: 0.2 },
  initial: { N: 800 },
};
/** Stands for that in the list of models, and can be no model's id. */
const IN_STEPS = "/map";

export const editor = new Editor();

export function sidebar(node) {
  const sliders = [new Sliders("parameters"), new Sliders("initial")];
  const pick = (id) => (id === IN_STEPS ? adopt(OWN_MAP, { parameter: "h" }) : id ? adopt({ id }) : adopt(OWN, { parameter: "E" }));
  const picker = choice([...titled([...catalogue.values()]), ["", "Your own equations"], [IN_STEPS, "Your own equations, in steps"]], "", pick);
  const about = element("p.hint");
  const more = element("details", {}, element("summary", {}, "About this model"), about);
  const caution = element("p.caution");
  const timing = element("p.hint");
  const duration = numberInput(state.duration, (value) => update({ duration: value }), { min: 1e-9 });
  const durationLabel = labelled("", duration);
  const parameters = [element("h3", {}, "Parameters"), sliders[0].node];
  const run = [element("h3", {}, "At the start"), sliders[1].node, durationLabel];
  node.append(element("div.stack", {}, labelled("Model", picker), more, caution, parameters, editor.node, timing, run));

  return () => {
    picker.value = state.model.id ?? (inSteps() ? IN_STEPS : "");
    about.textContent = `${entry()?.description ?? ""} ${entry()?.citation ?? ""}`.trim();
    more.hidden = !about.textContent;
    caution.textContent = whole().caution ?? "";
    timing.textContent = describeTiming(whole());
    durationLabel.firstChild.data = inSteps() && !whole().units.t ? "Steps in a run" : withUnit("t", "Length of a run");
    if (document.activeElement !== duration) duration.value = runLength();
    editor.refresh();
    for (const each of sliders) each.refresh();
  };
}

/** Of the parameter that the manager sets. */
export function parameterChoice() {
  const select = choice([], "", (name) => update({ parameter: name, moved: false }));
  function refresh() {
    const names = Object.keys(whole().parameters);
    if (names.join() !== [...select.options].map((each) => each.value).join()) {
      select.replaceChildren(...names.map((each) => element("option", {}, each)));
    }
    select.value = state.parameter;
  }
  return { node: labelled("Parameter", select), refresh };
}

/** What the model has that its lines do not show. */
function describeTiming({ schedules, pulses, rule }) {
  const windows = (each) => each.open.map(({ start, end }) => `${start} to ${end}`).join(", ");
  return [
    ...Object.entries(schedules).map(([name, each]) =>
      each.open ? `${name} applies from ${windows(each)} in every ${each.period}.` : `${name} follows a table.`,
    ),
    ...Object.keys(rule).map((name) => `A rule sets ${name}.`),
    pulses.length ? "Batches are added or removed." : "",
  ].join(" ").trim();
}
