// Any analysis that the service describes, on the same model, with its fields as JSON.

import { send } from "./api.js";
import { Card } from "./card.js";
import { button, element, labelled } from "./dom.js";
import { duration, whole } from "./model.js";
import { ends } from "./sliders.js";
import { state, update } from "./state.js";
import { banner } from "./verdict.js";

export function other() {
  const picker = element("select", { onchange: () => update({ other: { route: picker.value, options: null } }) });
  const about = element("p.hint");
  const area = element("textarea", { rows: 5, spellcheck: "false" });
  const fault = element("p.fault", { role: "alert" });
  const run = () => update({ other: { ...state.other, options: area.value } });
  const controls = element("div.stack", {}, element("div.row", {}, labelled("Analysis", picker)), about, labelled("The request, besides the model", area), element("div.row", {}, button("Run", run, ".primary")), fault);
  const card = new Card("Any analysis", { controls, chart: true, lengthy: true, lead: banner });
  let routes;
  let written;

  async function refresh() {
    const known = await (routes ??= describe());
    if (!picker.options.length) picker.append(...[...known.keys()].map((name) => element("option", {}, name)));
    const { route, options } = state.other;
    if (!known.has(route)) return card.say("The service has no such analysis.");
    picker.value = route;
    about.textContent = `${known.get(route).title}. Its fields: ${known.get(route).fields.join(", ") || "none"}.`;
    const text = options ?? suggestion(known.get(route).needed);
    if (text !== written) area.value = written = text;
    try {
      const fields = JSON.parse(text);
      fault.textContent = fields?.model ? "The model is the one at the side, and this one is left out." : "";
      const data = known.get(route).fields.includes("data") ? { data: fields?.data ?? state.fitting.data } : {};
      if (data.data === null) return card.say("This needs catches and an index. Drop their file under Fit, or give `data` here.");
      card.ask(route, { ...fields, ...data, model: state.model });
    } catch (error) {
      fault.textContent = `That is not JSON. ${error.message}`;
      card.say("");
    }
  }
  return { node: element("div.view", {}, card.node), refresh };
}

/** The routes that take a model, but for fits, which have their own view. */
async function describe() {
  const { paths, components } = await (await send("openapi.json")).json();
  const routes = new Map();
  for (const [path, { post }] of Object.entries(paths)) {
    const reference = post?.requestBody.content["application/json"]?.schema.$ref;
    const { properties, required } = components.schemas[reference?.split("/").pop()] ?? {};
    if (!properties?.model || path.endsWith("/fits")) continue;
    const fields = Object.keys(properties).filter((name) => name !== "model");
    const needed = fields.filter((name) => (required.includes(name) && name !== "data") || ["t_end", "options", "grid"].includes(name));
    routes.set(path.split("/").pop(), { title: post.summary, fields, needed: path.endsWith("portraits") ? [] : needed });
  }
  return routes;
}

/** Values to begin from, which suit the model. */
function suggestion(needed) {
  const { parameter } = state;
  const { parameters, catch: caught } = whole();
  const second = Object.keys(parameters).find((name) => name !== parameter) ?? parameter;
  const values = {
    parameter,
    control: parameter,
    range: ends(parameter),
    t_end: duration(),
    axes: [second, parameter].map((name) => ({ parameter: name, range: ends(name) })),
    economics: { prices: Object.fromEntries(Object.keys(caught).map((name) => [name, 1])), discount: 0.05 },
    strategies: [{ name: "As it is" }],
    analysis: "thresholds",
    options: { parameter },
    grid: { [second]: [1, 2, 3, 4].map((quarters) => (ends(second)[1] * quarters) / 4) },
  };
  const lines = needed.map((name) => `  "${name}": ${JSON.stringify(values[name] ?? null)}`);
  return lines.length ? `{\n${lines.join(",\n")}\n}` : "{}";
}
