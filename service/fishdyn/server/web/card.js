// One request and its answer: the summary, the warnings, a table or a chart, and the downloads.

import { direct, job, Problem } from "./api.js";
import { Chart } from "./chart.js";
import { button, element, own } from "./dom.js";
import { curl, offer, save } from "./sharing.js";
import { link } from "./state.js";

const SLOW = 400;
const DOWNLOADS = ["csv", "svg", "png", "json"];
export const FROM_START = "Threshold from the starting stocks too";
export const FISHED_BEFORE = "Fished before the series began";
/** The fields of a request that the page has a control for. */
const CONTROLS = { from_initial: `“${FROM_START}”`, estimate_depletion: `“${FISHED_BEFORE}”` };

/** The service's words, with the fields that they name as the page shows them. */
export const prose = (text) => text.split(/`([a-z_.]+)`/).map((part, k) => (k % 2 ? (own(CONTROLS, part) ?? element("code", {}, part)) : part));

/** The word for each severity, the gravest first. */
const LABELS = { danger: "DANGER", caution: "Caution", note: "Note" };

/** Warnings as the items of a list, with the dangers first. */
export function warningItems(warnings) {
  const item = ({ severity, detail }) => element(`li.is-${severity}`, {}, element("b", {}, `${LABELS[severity]}: `), prose(detail));
  return Object.keys(LABELS).flatMap((severity) => warnings.filter((each) => each.severity === severity).map(item));
}

export class Card {
  #options;
  #wanted = null;
  #running = null;
  #shown = null;
  #chart;
  #lead = element("div");
  #summary = element("p.summary");
  #warnings = element("ul.warnings", { "aria-label": "Warnings" });
  #details = element("div.stack");
  #fault = element("p.fault", { role: "alert" });
  #progress = element("progress", { "aria-label": "Progress" });
  #busy = element("div.row", { hidden: true }, this.#progress, button("Cancel", () => this.cancel()));
  #again = button("Run again", () => this.#run());
  #actions = element(
    "div.actions",
    { hidden: true },
    DOWNLOADS.map((format) => button(format.toUpperCase(), () => this.#download(format))),
    button("curl", () => offer("This request as a command", curl(this.#wanted.route, this.#wanted.request))),
    button("Link", () => offer("A link to this view", link())),
  );

  /**
   * `controls` go above the answer and `below` under it. `lead` and `details` make what goes above and below the summary from the JSON answer. `chart`
   * asks for the chart, and `adjust` may change it. `lengthy` work runs as a job. `settled` hears
   * of each outcome, and returns true if it has shown the problem itself.
   */
  constructor(title, options = {}) {
    this.#options = options;
    this.#chart = new Chart(options.onclick);
    this.#again.hidden = true;
    const top = element("div.top", {}, element("h2", {}, title), this.#busy, this.#again, this.#actions);
    const words = element("div.stack", { "aria-live": options.lead ? "polite" : null }, this.#lead, this.#summary);
    const answer = element("div.answer.stack", {}, words, this.#warnings, this.#details, this.#chart.node);
    this.node = element("section.card", { "aria-label": title }, top, options.controls, this.#fault, answer, options.below);
  }

  /** Requests with one `identity` have the same answer. While one runs, only the latest waits. */
  ask(route, request, identity = request) {
    const key = JSON.stringify([route, identity]);
    const subject = JSON.stringify([route, request.model?.id, request.model?.equations]);
    const isNew = key !== this.#wanted?.key;
    this.#wanted = { route, request, key, subject };
    if (!isNew) {
      if (this.#shown?.figure && this.#options.adjust) this.#chart.draw(this.#options.adjust(this.#shown.figure));
    } else if (!this.#running || this.#options.lengthy || subject !== this.#running.subject) {
      this.#run();
    }
  }

  /** Shows these words in place of an answer. */
  say(text) {
    this.#stop();
    this.#wanted = null;
    this.#clear();
    this.#summary.textContent = text;
  }

  cancel() {
    this.#stop();
    this.#clear();
    this.#summary.textContent = "Cancelled.";
    this.#again.hidden = false;
    this.#again.focus();
  }

  #stop() {
    this.#running?.controller.abort();
    clearTimeout(this.#running?.timer);
    this.#running = null;
    this.#busy.hidden = true;
    this.node.setAttribute("aria-busy", false);
  }

  #clear() {
    this.#shown?.source.release();
    this.#shown = null;
    this.#again.hidden = this.#actions.hidden = true;
    for (const part of [this.#lead, this.#summary, this.#warnings, this.#details, this.#fault]) part.replaceChildren();
    this.#chart.draw(null);
  }

  async #run() {
    this.#stop();
    const controller = new AbortController();
    const timer = setTimeout(() => (this.#busy.hidden = false), SLOW);
    const { key, subject } = this.#wanted;
    this.#running = { controller, timer, subject };
    this.#again.hidden = true;
    this.node.setAttribute("aria-busy", true);
    try {
      const outcome = await this.#fetch(this.#wanted, controller.signal);
      controller.signal.throwIfAborted();
      await this.#show(outcome);
    } catch (error) {
      if (!controller.signal.aborted) this.#fail(error);
    }
    if (controller.signal.aborted) return;
    if (key === this.#wanted.key) this.#stop();
    else this.#run();
  }

  async #fetch({ route, request }, signal) {
    const { lengthy, chart, lead, details } = this.#options;
    const report = (share) => (share ? (this.#progress.value = share) : this.#progress.removeAttribute("value"));
    report(0);
    const source = lengthy ? await job(route, request, signal, report) : direct(route, request);
    const json = async (format) => (await source.fetch(format, signal)).json();
    try {
      const answer = lead || details ? await json("json") : null;
      return { source, answer, figure: chart ? await json("vegalite") : null };
    } catch (error) {
      source.release();
      throw error;
    }
  }

  async #show(outcome) {
    const { answer, figure } = outcome;
    const { lead, details, adjust, settled } = this.#options;
    const { summary, warnings, notes = [] } = figure?.usermeta ?? answer;
    const unsaid = warnings.filter((each) => each.severity === "danger" || !summary.includes(each.detail));
    this.#shown?.source.release();
    this.#shown = outcome;
    this.#fault.replaceChildren();
    this.#lead.replaceChildren(...[lead?.(answer) ?? []].flat());
    this.#summary.replaceChildren(...prose(summary));
    this.#warnings.replaceChildren(...warningItems(unsaid), ...notes.map((each) => element("li", {}, prose(each))));
    this.#details.replaceChildren(...[details?.(answer) ?? []].flat());
    this.#actions.hidden = false;
    settled?.(answer, null);
    await this.#chart.draw(figure && adjust ? adjust(figure) : figure);
  }

  #fail(error) {
    this.#clear();
    const isProblem = error instanceof Problem;
    if (!isProblem) console.error(error);
    if (this.#options.settled?.(null, error)) this.#summary.textContent = "The equations have a fault.";
    else this.#fault.replaceChildren(...prose(isProblem ? error.message.replace(/^\/(model\S*|parameter): /, "") : "The answer could not be shown."));
    this.#again.hidden = isProblem && error.errors.length > 0;
  }

  async #download(format) {
    const { route, request } = this.#wanted;
    const source = this.#options.lengthy ? this.#shown.source : direct(route, request);
    try {
      await save(await source.fetch(format), `${route}.${format}`);
    } catch (error) {
      this.#fault.textContent = error.message;
    }
  }
}
