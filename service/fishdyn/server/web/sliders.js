// A slider and a number for each parameter and each initial size.

import { boxed, element, numberInput, own } from "./dom.js";
import { entry, isLag, setValue, whole, withUnit } from "./model.js";
import { state, update } from "./state.js";

/** The first round number that is at least `value`. */
export function roundUp(value) {
  const power = Math.floor(Math.log10(value));
  return [1, 1.5, 2, 3, 4, 5, 8, 10].map((each) => Number(`${each}e${power}`)).find((each) => each >= value);
}

/** What the catalogue says of a parameter. Of two that must stay in order, each bounds the other. */
function validRange(name) {
  const described = entry()?.parameters ?? {};
  const valid = own(described, name);
  const { parameters } = whole();
  const upper = Object.keys(described).find((each) => described[each].above === name);
  if (upper) return { ...valid, maximum: parameters[upper], exclusive_maximum: true };
  return valid?.above ? { ...valid, minimum: parameters[valid.above], exclusive_minimum: true } : valid;
}

/** Where a slider runs from and to. It holds the value, and keeps to what the catalogue allows. */
export function ends(name) {
  const { parameters, initial } = whole();
  const value = own(parameters, name) ?? own(initial, name) ?? 0;
  const kept = own(state.reach, name) ?? 0;
  const reach = Math.abs(kept) >= Math.abs(value) && kept ? kept : roundUp(2 * Math.abs(value) || 1);
  const far = value < 0 ? -Math.abs(reach) : reach;
  state.reach = { ...state.reach, [name]: far };
  const valid = validRange(name);
  return [valid?.minimum ?? Math.min(far, 0), Math.min(Math.abs(far), valid?.maximum ?? Infinity)];
}

export function stretch(name, reach) {
  update({ reach: { ...state.reach, [name]: reach } });
}

export class Sliders {
  node = element("div.stack");
  #field;
  #shown;
  #refreshers = [];

  constructor(field) {
    this.#field = field;
  }

  /** They are rebuilt only if the names change, so that one keeps the focus and the pointer. */
  refresh() {
    const names = Object.keys(whole()[this.#field]);
    names.sort((a, b) => (b === state.parameter) - (a === state.parameter));
    const shown = JSON.stringify([state.model.id, names.map((name) => withUnit(name))]);
    if (shown !== this.#shown) {
      this.#shown = shown;
      this.#refreshers = [];
      this.node.replaceChildren(...names.map((name, number) => this.#slider(name, number)));
    }
    for (const refresh of this.#refreshers) refresh();
  }

  #slider(name, number) {
    const field = this.#field;
    const id = `${field}-${number}`;
    const valid = validRange(name);
    const meaning = valid?.meaning ?? own(entry()?.states, name) ?? "";
    const set = (value) => setValue(field, name, value);
    const oninput = () => set(range.valueAsNumber);
    const range = element("input", { type: "range", id, "aria-label": name, oninput });
    const exact = numberInput("", set, { "aria-label": `${name}, exactly` });
    this.#refreshers.push(() => {
      const [low, high] = ends(name);
      const step = isLag(name) ? 1 : Number(`1e${Math.floor(Math.log10(high - low)) - 2}`);
      const value = whole()[field][name];
      Object.assign(range, { min: valid?.exclusive_minimum ? low + step : low, max: valid?.exclusive_maximum && high === valid.maximum ? high - step : high, step });
      range.value = value;
      if (exact.dataset.value === String(value)) return;
      exact.dataset.value = exact.title = value;
      exact.value = boxed(value);
      exact.setCustomValidity("");
    });
    const label = element("label", { for: id }, element("b", {}, name), ` ${withUnit(name, meaning.split(":")[0])}`);
    return element("div.slider", {}, label, exact, range);
  }
}
