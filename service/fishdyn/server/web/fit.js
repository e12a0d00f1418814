// From a spreadsheet to a fit, and on to its threshold.

import { send } from "./api.js";
import { Card, FISHED_BEFORE, warningItems } from "./card.js";
import { Choices, grid, question } from "./columns.js";
import { button, choice, element, labelled, show, table } from "./dom.js";
import { adopt, catalogue, lean, titled } from "./model.js";
import { state, update } from "./state.js";

const BOXES = { stock: "Stock", sheet: "Sheet", where: "Only rows where (column=value; …)", missing: "Marks of a gap (a; b)" };
const TICKS = { sum_to_years: "Sum to years", missing_as_zero: "A missing catch is no catch" };
/** The options that may be given several times. */
const LISTS = ["where", "missing", "catch", "index", "se", "ignore"];
const QUOTA = "C";

export function fit() {
  let files = [];
  let choices = new Choices();
  let latest = 0;
  const fault = element("p.fault", { role: "alert" });
  const reading = element("div.stack");
  const boxes = Object.keys(BOXES).map((name) => element("input", { name, size: name === "where" ? 28 : 12, onchange: load }));
  const ticks = Object.keys(TICKS).map((name) => element("input", { name, type: "checkbox", onchange: load }));
  const picker = element("input", { type: "file", multiple: true, onchange: () => begin([...picker.files]) });
  const drop = element("label.drop", {}, "Drop a CSV file or a workbook here: years, catches, and an index such as CPUE. They may be in several files.", picker);
  const fittable = [...catalogue.values()].filter((each) => each.harvest_parameters.includes(QUOTA));
  const model = choice(titled(fittable), state.fitting.model, (id) => update({ fitting: { ...state.fitting, model: id } }));
  const fished = element("input", { type: "checkbox", onchange: () => update({ fitting: { ...state.fitting, fishedBefore: fished.checked } }) });
  const card = new Card("Fit", { chart: true, lengthy: true, lead: verdict, details: estimates });
  const settings = element("details", {}, element("summary", {}, "If the file leaves a choice"), element("div.row", {}, [...boxes, ...ticks].map((input) => labelled(BOXES[input.name] ?? TICKS[input.name], input)), button("Undo my choices", () => begin(files))));
  const source = element("section.card", { "aria-label": "Table" }, element("h2", {}, "Table"), drop, element("div.row", {}, labelled("Model to fit", model), labelled(FISHED_BEFORE, fished)), settings, fault, reading);

  /** Choices are about particular files, so new files begin with none. */
  function begin(chosen) {
    if (files.length) {
      for (const input of boxes) input.value = "";
      for (const input of ticks) input.checked = false;
    }
    files = chosen;
    choices = new Choices();
    load();
  }

  /** An answer goes into the option's own control if it has one, where it can be changed again. */
  function answer(option, value) {
    const input = [...boxes, ...ticks].find((each) => each.name === option);
    if (!input) choices.answers = [...choices.answers.filter(([name]) => name !== option || LISTS.includes(name)), [option, value]];
    else if (input.type === "checkbox") input.checked = true;
    else input.value = LISTS.includes(option) && input.value ? `${input.value}; ${value}` : value;
    settings.open ||= Boolean(input);
    load();
  }

  function form() {
    const body = new FormData();
    for (const file of files) body.append("file", file);
    for (const { name, value } of boxes) {
      for (const each of LISTS.includes(name) ? value.split(name === "where" ? /;(?=[^;]*=)/ : ";") : [value]) body.append(name, each.trim());
    }
    for (const input of ticks) body.append(input.name, input.checked);
    for (const pair of choices.pairs) body.append(...pair);
    return body;
  }

  function describe({ summary, columns, questions }) {
    const change = (column, role) => {
      choices.setRole(column, role, columns, questions.length > 0);
      load();
    };
    const tables = [...new Set(columns.map((each) => each.table))];
    const title = (number) => (tables.length <= files.length ? files[number - 1].name : `Table ${number}`);
    const grids = tables.map((number) => grid(title(number), columns.filter((each) => each.table === number), change));
    return [element("p", { role: "status" }, summary), ...questions.map((each) => question(each, answer)), element("div.tables", {}, grids)];
  }

  async function load() {
    if (!files.length) return;
    const turn = ++latest;
    const focused = document.activeElement?.dataset.place;
    reading.replaceChildren(element("p", { role: "status" }, "Reading…"), ...reading.querySelectorAll(".tables"));
    update({ fitting: { ...state.fitting, data: null } });
    try {
      const read = await (await send("v1/tables?preview=true", { method: "POST", body: form() })).json();
      if (turn !== latest) return;
      fault.textContent = "";
      reading.replaceChildren(...describe(read));
      if (focused) reading.querySelector(`[data-place="${focused}"]`)?.focus();
      if (read.questions.some((each) => !each.choices.length)) settings.open = true;
      update({ fitting: { ...state.fitting, data: read.questions.length ? null : read.data, notes: read.warnings } });
    } catch (error) {
      if (turn !== latest) return;
      reading.replaceChildren();
      fault.textContent = error.message;
      settings.open = true;
    }
  }

  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    drop.classList.add("over");
  });
  addEventListener("dragleave", () => drop.classList.remove("over"));
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    drop.classList.remove("over");
    picker.files = event.dataTransfer.files;
    update({ view: "fit" });
    begin([...picker.files]);
  });

  function refresh() {
    const { model: id, data, fishedBefore } = state.fitting;
    fished.checked = fishedBefore;
    card.node.hidden = !data;
    if (data) card.ask("fits", { model: { id }, data, ...(fishedBefore && { estimate_depletion: true }) });
    else card.say("");
  }
  return { node: element("div.view", {}, source, card.node), refresh, alone: true };
}

function verdict({ reliable, warnings }) {
  if (!reliable) return element("p.verdict.unsafe", {}, "Not reliable: do not act on this fit");
  if (warnings.some((each) => each.code === "fished_before")) return element("p.verdict.unsure", {}, "The fit holds only if the stock began unfished");
  return element("p.verdict.safe", {}, "The data determine the fit");
}

function estimates(answer) {
  const { msy, b_bmsy, f_fmsy, samples } = answer;
  const figures = [...Object.entries(answer.estimates), ["MSY", msy], ["B / Bmsy", b_bmsy], ["F / Fmsy", f_fmsy]];
  const short = (value) => (value === null ? "no limit" : show(Number(value.toPrecision(4))));
  const rows = figures.filter(([, each]) => each).map(([name, { value, low, high }]) => [name, short(value), `${short(low)} to ${short(high)}`]);
  // The fitted model has no catch, and a threshold is to be judged against the latest.
  const [start, end] = answer.history.time.slice(-2);
  const latest = state.fitting.data.catch.findLast((each) => each !== null) / (end - start);
  const model = lean({ ...answer.model, parameters: { ...answer.model.parameters, [QUOTA]: latest } });
  const drawn = Object.keys(samples).length ? samples : null;
  const carry = () => adopt(model, { view: "overview", parameter: QUOTA, fromInitial: true, samples: drawn, duration: 30 });
  // A link may hold them as bare sentences.
  const notes = warningItems((state.fitting.notes ?? []).map((each) => (each.detail ? each : { severity: "caution", detail: each })));
  return [
    element("ul.warnings", { "aria-label": "Warnings about the table" }, notes),
    table(["Estimate", "Value", "95% interval"], rows),
    element("div.row", {}, button("Find its threshold", carry, ".primary"), element("p.hint", {}, `From the latest catch, ${show(latest)}.`)),
  ];
}
