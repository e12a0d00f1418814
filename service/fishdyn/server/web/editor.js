// The box for equations, which marks a fault where it is.

import { element, own, show } from "./dom.js";
import { LineError, PLAIN_NUMBER, read, statements, steppedStates, withoutTimes, write } from "./equations.js";
import { inSteps, lean, whole } from "./model.js";
import { state, update } from "./state.js";

const PAUSE = 400;
const HARVESTS = ["H", "h", "E", "F", "C"];
const HINT = "x' = … is a rate, x(t+1) = … the next value in a model of steps, catch x = … what is landed, name = … a value or a definition, and output name = … a definition to chart.";

export class Editor {
  #area = element("textarea", {
    id: "equations",
    spellcheck: "false",
    autocapitalize: "off",
    "aria-describedby": "equations-fault equations-hint",
    oninput: () => this.#edited(),
  });
  /** Behind the text, with the same layout: it carries the mark, and gives the box its height. */
  #mirror = element("div", { "aria-hidden": "true" });
  #fault = element("p.fault", { id: "equations-fault", role: "alert" });
  #news = element("p.caution", { role: "status" });
  #written;
  #id;
  /** The model as the typing found it: a name that is deleted and typed again loses nothing. */
  #original;
  /** The parameter that the user chose, and the one that stands in while that is absent. */
  #chosen;
  #guess;
  #timer;
  #unreadable = false;

  node = element(
    "div.stack",
    {},
    element("label", { for: "equations" }, "Equations"),
    element("div.editor", {}, this.#mirror, this.#area),
    this.#fault,
    this.#news,
    element("p.hint", { id: "equations-hint" }, HINT),
  );

  /** What the user typed stays, unless the equations have changed in some other way. */
  refresh() {
    const text = write(whole());
    if (state.model.id) this.#original = whole();
    if (text === this.#written && state.model.id === this.#id) return this.#followSliders();
    clearTimeout(this.#timer);
    this.#written = this.#area.value = text;
    this.#id = state.model.id;
    this.#original = whole();
    this.#guess = null;
    this.#news.textContent = "";
    this.#unreadable = false;
    this.#mark();
  }

  /** A line that gives a value must not contradict its slider. */
  #followSliders() {
    if (this.#unreadable || this.#timer) return;
    const values = { ...whole().parameters, ...whole().initial };
    for (const { field, name, expression, start } of [...statements(this.#area.value)].reverse()) {
      const value = field === "definitions" ? own(values, name) : undefined;
      if (value === undefined || !PLAIN_NUMBER.test(expression) || value === Number(expression.replace("−", "-"))) continue;
      this.#area.setRangeText(String(value), start, start + expression.length);
      this.#mark();
    }
  }

  /** Of the service's latest answer. Says whether it is a fault of these lines. */
  report(problem) {
    if (this.#unreadable || this.#timer) return false;
    for (const { pointer, detail, column } of problem?.errors ?? []) {
      for (const { field, name, start, offset, expression } of statements(this.#area.value)) {
        if (pointer !== `/model/${field}/${name}`) continue;
        // The service counts columns in the text that it was sent.
        const [letters, states] = [[...expression], steppedStates(this.#area.value)];
        const beginnings = [...Array(letters.length + 1).keys()].map((count) => letters.slice(0, count).join(""));
        const before = beginnings.findLast((each) => [...withoutTimes(each, states)].length < column) ?? "";
        this.#mark(detail.replace(/ \(Column .*/s, ""), column ? start + before.length : offset);
        return true;
      }
    }
    this.#mark();
    return false;
  }

  #edited() {
    this.#mark();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#apply(), PAUSE);
  }

  #apply() {
    this.#timer = null;
    const [now, before] = [whole(), this.#original];
    for (const field of ["parameters", "initial"]) before[field] = { ...before[field], ...now[field] };
    try {
      const model = read(this.#area.value, before);
      this.#unreadable = false;
      this.#announce(model, now);
      const values = ({ parameters, initial }) => JSON.stringify(Object.entries({ ...parameters, ...initial }).sort());
      if (write(model) === write(now) && values(model) === values(now)) return;
      this.#written = write(model);
      this.#id = undefined;
      const hasOtherStates = Object.keys(model.equations).join() !== Object.keys(now.equations).join();
      const outdated = hasOtherStates || (model.kind === "map") !== inSteps() ? { reach: {}, starts: null, comparison: null } : {};
      update({ model: lean(model), parameter: this.#parameterOf(model), moved: false, samples: null, ...outdated });
    } catch (error) {
      if (!(error instanceof LineError)) throw error;
      this.#unreadable = true;
      this.#mark(`${error.message} The answers are still for the earlier equations.`, error.position);
    }
  }

  #announce({ parameters, initial }, before) {
    const names = Object.keys(parameters).filter((name) => parameters[name] === 1 && !Object.hasOwn(before.parameters, name));
    const starts = Object.keys(initial).filter((name) => !Object.hasOwn(before.equations, name));
    const news = [
      names.length > 0 && `New, and 1 until you set a value: ${names.join(", ")}.`,
      names.includes("e") && "For Euler's number write exp(…).",
      ...starts.map((name) => `${name} starts at ${show(initial[name])}.`),
    ];
    this.#news.textContent = news.filter(Boolean).join(" ");
  }

  #parameterOf(model) {
    if (state.parameter !== this.#guess) this.#chosen = state.parameter;
    const names = Object.keys(model.parameters);
    if (names.includes(this.#chosen)) return this.#chosen;
    return (this.#guess = names.findLast((name) => HARVESTS.includes(name)) ?? names.at(-1) ?? "");
  }

  #mark(message = "", position = Infinity) {
    const text = `${this.#area.value} `.replaceAll("\n", " \n");
    const line = this.#area.value.slice(0, position).split("\n").length;
    const at = position + line - 1;
    const mark = message ? element("mark", {}, text[at]) : "";
    this.#mirror.replaceChildren(text.slice(0, at), mark, text.slice(at + 1));
    this.#fault.textContent = message && `Line ${line}: ${message}`;
    this.#area.setAttribute("aria-invalid", Boolean(message));
  }
}
