// The model in `state`, together with its catalogue entry.

import { send } from "./api.js";
import { own } from "./dom.js";
import { state, update } from "./state.js";

const MAPPINGS = ["equations", "definitions", "catch", "parameters", "initial", "initial_expressions", "schedules", "rule", "units"];
const FEW_STATES = 4;

export const catalogue = new Map();

export async function loadCatalogue() {
  for (const each of (await (await send("v1/models")).json()).models) catalogue.set(each.id, each);
}

export const entry = () => catalogue.get(state.model.id);

/** Each entry's id and label, for a list to choose from. An operator's files may share a title. */
export function titled(entries) {
  const isShared = (title) => entries.filter((each) => each.title === title).length > 1;
  return entries.map(({ id, title }) => [id, isShared(title) ? `${title} (${id})` : title]);
}

/** As its own equations, with every value. */
export function whole() {
  const base = entry()?.model ?? {};
  const model = { ...base, ...state.model, id: null, kind: base.kind ?? state.model.kind, period: state.model.period ?? base.period };
  // As on the service, an override that says nothing leaves an entry's warnings about itself.
  for (const name of ["caution", "unreliable"]) if (base[name]) model[name] ||= base[name];
  for (const name of MAPPINGS) model[name] = { ...base[name], ...state.model[name] };
  for (const name of ["signed", "pulses", "outputs"]) model[name] = [...(state.model[name] ?? []), ...(base[name] ?? [])];
  return model;
}

/** Without the fields that say nothing. */
export function lean(model) {
  const says = (value) => value != null && (typeof value !== "object" || Object.keys(value).length > 0);
  return Object.fromEntries(Object.entries(model).filter(([, value]) => says(value)));
}

export const inSteps = () => whole().kind === "map";

/** The length of a run. That of a map is a whole number of steps. */
export const duration = () => (inSteps() ? Math.ceil(state.duration) : state.duration);

/** Whether a parameter is the number of steps of a lag, which must be whole. */
export function isLag(name) {
  const { equations, definitions, catch: caught } = whole();
  const text = [equations, definitions, caught].flatMap(Object.values).join(" ");
  return [...text.matchAll(/lag\s*\([^(),]*,([^()]*)\)/gu)].some(([, steps]) => steps.trim() === name);
}

export function variesInTime() {
  const { equations, definitions, schedules, pulses, rule } = whole();
  const texts = Object.values({ ...equations, ...definitions });
  const timed = texts.some((text) => /(?<![\p{L}\p{N}_])t(?![\p{L}\d_])/u.test(text));
  const reviewed = Object.values(rule).some((each) => each.review);
  return timed || reviewed || pulses.length > 0 || Object.keys(schedules).length > 0;
}

/** What a table shows: a few states and the outputs, or else the outputs alone. */
export function leading() {
  const states = Object.keys(whole().equations);
  const outputs = [...new Set(whole().outputs)];
  return outputs.length && states.length > FEW_STATES ? outputs : [...states, ...outputs];
}

export const withUnit = (name, text = name) =>
  own(whole().units, name) ? `${text} (${whole().units[name]})` : text;

/** What belonged to the last model goes with it. */
export function adopt(model, changes = {}) {
  const parameter = catalogue.get(model.id)?.harvest_parameters[0] ?? "";
  const fresh = { reach: {}, moved: false, starts: null, comparison: null, samples: null, direction: "up", fromInitial: false };
  update({ model, parameter, ...fresh, other: { ...state.other, options: null }, ...changes });
}

/** `field` is `parameters` or `initial`. A fit's samples do not outlast a change to what they hold. */
export function setValue(field, name, value) {
  const model = { ...state.model, [field]: { ...state.model[field], [name]: value } };
  update({ model, moved: true, samples: own(state.samples, name) ? null : state.samples });
}
