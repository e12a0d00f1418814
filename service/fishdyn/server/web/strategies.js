// Strategies side by side, under uncertainty.

import { Card } from "./card.js";
import { button, choice, element, labelled, numberInput, own, show, table } from "./dom.js";
import { duration, entry, inSteps, whole, withUnit } from "./model.js";
import { parameterChoice } from "./sidebar.js";
import { ends } from "./sliders.js";
import { state, update } from "./state.js";
import { badge } from "./verdict.js";

const KINDS = [["plain", "No other change"], ["season", "Closed season"], ["rule", "Cut when the stock is low"]];
const YEARS = [["month", 12], ["week", 52], ["day", 365]];
const EXTRAS = { season: [["open", "Open for"], ["period", "In every"]], rule: [["trigger", "Cut below"]] };

export function strategies() {
  const form = element("div.stack");
  const parameter = parameterChoice();
  const controls = element("div.stack", {}, element("div.row", {}, parameter.node), form);
  const card = new Card("Strategies", { controls, chart: true, lengthy: true, details: outcomes });
  let built;

  /** The form is rebuilt only if its shape changes, so that the focus stays. */
  function refresh() {
    parameter.refresh();
    if (!Object.hasOwn(whole().parameters, state.parameter)) {
      built = null;
      form.replaceChildren();
      return card.say("The model has no parameter to manage.");
    }
    const isNew = state.comparison?.parameter !== state.parameter;
    if (isNew) state.comparison = firstComparison();
    const shape = JSON.stringify([state.comparison.rows.map((row) => row.kind), Boolean(state.samples), noisy()]);
    if (isNew || shape !== built) {
      const place = [...form.querySelectorAll("input, select, button")].indexOf(document.activeElement);
      form.replaceChildren(...fields(state.comparison));
      form.querySelectorAll("input, select, button")[place]?.focus();
    }
    built = shape;
    card.ask("strategies", request(state.comparison));
  }
  return { node: element("div.view", {}, card.node), refresh };
}

/** A level of null is the model's own, and follows its slider. */
function newRow(name, kind) {
  const { parameters, initial, equations, definitions, units } = whole();
  // Where no number gives the first size, a rule can watch the share of it that is left.
  const first = Object.keys(whole().catch)[0] ?? Object.keys(equations)[0];
  const stock = own(initial, first) === undefined && own(definitions, "depletion") ? "depletion" : first;
  const level = kind === "plain" || parameters[state.parameter] ? null : ends(state.parameter)[1] / 2;
  const period = YEARS.find(([unit]) => units.t?.startsWith(unit))?.[1] ?? (inSteps() ? 2 : 1);
  const trigger = Number(((own(initial, stock) ?? 1) / 2).toPrecision(2));
  return { name, kind, level, open: inSteps() ? Math.floor(period / 2) : period / 2, period, stock, trigger };
}

function firstComparison() {
  const uncertain = Object.keys(whole().parameters).find((name) => name !== state.parameter) ?? "";
  const canBeZero = !own(entry()?.parameters, state.parameter)?.exclusive_minimum;
  const rows = [newRow("As it is", "plain"), ...(canBeZero ? [newRow("Season", "season"), newRow("Cautious", "rule")] : [])];
  const draws = Object.values(state.samples ?? {})[0]?.length ?? 1000;
  return { parameter: state.parameter, rows, uncertain, spread: 20, noise: 0, draws };
}

function fields(comparison) {
  const set = (target, key) => (value) => {
    target[key] = value;
    update({});
  };
  const number = (text, target, key, limits) => labelled(text, numberInput(target[key], set(target, key), limits));
  const { rows, parameter } = comparison;
  const line = (row, place) =>
    element(
      "div.row",
      { role: "group", "aria-label": `Strategy ${place + 1}` },
      labelled("Name", element("input", { value: row.name, size: 12, onchange: ({ target }) => set(row, "name")(target.value) })),
      labelled("Kind", choice(KINDS, row.kind, set(row, "kind"))),
      number(withUnit(parameter), row, "level", { required: false, placeholder: "as the slider" }),
      (EXTRAS[row.kind] ?? []).map(([key, text]) => number(key === "trigger" ? `${text} ${row.stock} =` : withUnit("t", text), row, key, { min: 0 })),
      rows.length > 1 && button("Remove", () => set(comparison, "rows")(rows.filter((each) => each !== row))),
    );
  const unused = () => [...Array(rows.length + 1).keys()].map((k) => `Strategy ${rows.length + k + 1}`).find((name) => rows.every((row) => row.name !== name));
  const others = Object.keys(whole().parameters).filter((name) => name !== parameter);
  const uncertainty = state.samples
    ? [element("p.hint", {}, "The parameters are drawn from the fit's samples.")]
    : [
        state.fitting.data && element("p.hint", {}, "A fit's samples are used only while its values are unchanged."),
        labelled("Uncertain", choice([["", "nothing"], ...others.map((name) => [name, name])], comparison.uncertain, set(comparison, "uncertain"))),
        number("By up to (%)", comparison, "spread", { min: 0, max: 99 }),
      ];
  return [
    ...rows.map(line),
    element(
      "div.row",
      {},
      uncertainty,
      number(noisy()[0] === "recruits" ? "Noise in recruitment (%)" : "Noise in the stocks (%)", comparison, "noise", { min: 0 }),
      number("Draws", comparison, "draws", { min: 1 }),
      button("Add a strategy", () => set(comparison, "rows")([...rows, newRow(unused(), "plain")])),
    ),
  ];
}

/** What noise acts on: the recruits, if the model names a state so, and else every state. */
function noisy() {
  const { equations, definitions } = whole();
  return Object.hasOwn(equations, own(definitions, "recruits")?.trim()) ? ["recruits"] : Object.keys(equations);
}

function request({ rows, parameter, uncertain, spread, noise, draws }) {
  const { parameters } = whole();
  const strategy = ({ name, kind, level, open, period, stock, trigger }) => ({
    name,
    ...(level !== null && { parameters: { [parameter]: level } }),
    ...(kind === "season" && { schedules: { [parameter]: { type: "seasonal", period, open: [{ start: 0, end: open }] } } }),
    ...(kind === "rule" && { rule: { [parameter]: { type: "hockey_stick", stock, trigger } } }),
  });
  const body = { model: state.model, t_end: duration(), draws, strategies: rows.map(strategy) };
  const middle = own(parameters, uncertain);
  if (state.samples) {
    body.samples = state.samples;
  } else if (middle && spread) {
    const [low, high] = [-1, 1].map((side) => Number((middle + (side * Math.abs(middle) * spread) / 100).toPrecision(12)));
    body.uncertainty = { [uncertain]: { distribution: "uniform", low, high } };
  }
  if (noise) body.noise = { process: Object.fromEntries(noisy().map((name) => [name, noise / 100])) };
  return body;
}

function outcomes({ strategies, warnings }) {
  const percent = (share) => `${Number((100 * share).toPrecision(3))}%`;
  const caught = [...new Set(strategies.flatMap((each) => Object.keys(each.total_catch)))];
  const row = (each) => [
    each.name,
    badge(each.verdict, warnings),
    percent(each.loss_probability),
    each.loss_interval.map(percent).join(" to "),
    ...caught.map((name) => show(own(each.total_catch, name)?.mean)),
  ];
  const headings = caught.map((name) => withUnit(name, `Mean catch of ${name}`));
  return table(["Strategy", "Verdict", "Chance of losing a stock", "95% interval", ...headings], strategies.map(row));
}
