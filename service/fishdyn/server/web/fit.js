// From a spreadsheet to a fit, and on to its threshold.

import { send } from "./api.js";
import { Card, FISHED_BEFORE, warningItems } from "./card.js";
import { button, choice, element, labelled, show, table } from "./dom.js";
import { adopt, catalogue, lean, titled } from "./model.js";
import { state, update } from "./state.js";

const OPTIONS = { stock: "Stock", sheet: "Sheet", time: "Time column", catch: "Catch column", index: "Index column" };
const QUOTA = "C";

export function fit() {
  let files = [];
  let latest = 0;
  const fault = element("p.fault", { role: "alert" });
  const reading = element("div.stack");
  const options = Object.keys(OPTIONS).map((name) => element("input", { name, size: 12, onchange: () => load(files) }));
  const picker = element("input", { type: "file", multiple: true, onchange: () => load([...picker.files]) });
  const drop = element("label.drop", {}, "Drop a CSV file or a workbook here: years, catches, and an index such as CPUE. They may be in several files.", picker);
  const fittable = [...catalogue.values()].filter((each) => each.harvest_parameters.includes(QUOTA));
  const model = choice(titled(fittable), state.fitting.model, (id) => update({ fitting: { ...state.fitting, model: id } }));
  const fished = element("input", { type: "checkbox", onchange: () => update({ fitting: { ...state.fitting, fishedBefore: fished.checked } }) });
  const card = new Card("Fit", { chart: true, lengthy: true, lead: verdict, details: estimates });
  const settings = element("details", {}, element("summary", {}, "If the file leaves a choice"), element("div.row", {}, options.map((input) => labelled(OPTIONS[input.name], input))));
  const source = element("section.card", { "aria-label": "Table" }, element("h2", {}, "Table"), drop, element("div.row", {}, labelled("Model to fit", model), labelled(FISHED_BEFORE, fished)), settings, fault, reading);

  async function load(chosen) {
    files = chosen;
    if (!files.length) return;
    const turn = ++latest;
    reading.replaceChildren(element("p", { role: "status" }, "Reading…"));
    update({ fitting: { ...state.fitting, data: null } });
    let data = null;
    let notes = [];
    try {
      const tables = await Promise.all(files.map((file) => readTable(file, options, files.length > 1)));
      if (turn !== latest) return;
      reading.replaceChildren(...tables.flatMap((each, k) => describe(files[k].name, each)));
      fault.textContent = "";
      data = join(tables.map((each) => each.data));
      notes = tables.flatMap((each) => each.warnings);
    } catch (error) {
      if (turn !== latest) return;
      reading.replaceChildren();
      fault.textContent = error.message;
      settings.open = true;
    }
    update({ fitting: { ...state.fitting, data, notes } });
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
    load([...picker.files]);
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

/** Among several files, an option that names a column or a stock is for those that have one. */
async function readTable(file, inputs, lenient) {
  const given = inputs.filter((input) => input.value.trim());
  const query = new URLSearchParams(given.map((input) => [input.name, input.value.trim()]));
  try {
    return await (await send(`v1/tables?${query}`, { method: "POST", body: file })).json();
  } catch (error) {
    const rest = given.filter((input) => !error.errors?.[0]?.pointer.startsWith(`/${input.name}`));
    if (lenient && rest.length < given.length) return readTable(file, rest, lenient);
    throw new Error(`${file.name}: ${error.message}`);
  }
}

function join(tables) {
  const caught = tables.filter((each) => each.catch);
  if (caught.length > 1) throw new Error("Only one of the files may have a catch.");
  return { ...(caught[0] ?? tables[0]), indices: tables.flatMap((each) => each.indices) };
}

function describe(name, { summary, columns }) {
  const rows = columns.map((each) => [each.name || `(column ${each.number})`, each.role, each.detail]);
  return [element("p", {}, element("b", {}, name), ` ${summary}`), table(["Column", "Read as", "How"], rows)];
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
