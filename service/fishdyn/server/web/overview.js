// The threshold, the long run, the trajectory and the diagram, all following the sliders.

import { Card, FROM_START } from "./card.js";
import { choice, element, labelled, show, table, words } from "./dom.js";
import { duration, inSteps, leading, variesInTime, whole, withUnit } from "./model.js";
import { editor, parameterChoice } from "./sidebar.js";
import { ends, roundUp, stretch } from "./sliders.js";
import { state, update } from "./state.js";
import { banner } from "./verdict.js";

const MOST_CYCLES = 8;

export function overview() {
  const parameter = parameterChoice();
  const direction = choice([["up", "rise"], ["down", "fall"]], "", (way) => update({ direction: way }));
  const cycles = element("input", { type: "checkbox", onchange: () => update({ cycles: cycles.checked }) });
  const fromStart = element("input", { type: "checkbox", onchange: () => update({ fromInitial: fromStart.checked }) });
  const settled = (_, problem) => editor.report(problem);
  const threshold = new Card("Threshold", {
    controls: element("div.row", {}, parameter.node, labelled("Direction", direction), labelled(FROM_START, fromStart)),
    lead: banner,
    settled: (answer, problem) => (answer && fitSlider(answer), settled(answer, problem)),
  });
  const regimes = new Card("In the long run", { details: regimeTable, settled });
  const swings = new Card("Cycles", { details: regimeTable, settled });
  const trajectory = new Card("Trajectory", { chart: true, settled });
  const diagram = new Card("Diagram", {
    below: element("div.row", {}, labelled("Follow cycles too", cycles)),
    chart: true,
    adjust: (figure) => ({ ...figure, datasets: { ...figure.datasets, now: [{ x: whole().parameters[state.parameter] }] } }),
    settled,
  });
  threshold.node.classList.add("verdict-card");

  function refresh() {
    const { model, parameter: name } = state;
    const names = Object.keys(whole().parameters);
    parameter.refresh();
    direction.value = state.direction;
    cycles.checked = state.cycles;
    fromStart.checked = state.fromInitial;
    // The slowest goes first.
    if (names.includes(name)) {
      threshold.ask("thresholds", { model, parameter: name, direction: state.direction, ...(state.fromInitial && { from_initial: true }) });
      const request = { model, parameter: name, range: ends(name), cycles: state.cycles };
      // Neither the parameter's own value nor the start of a run changes its diagram.
      // But a map's also shows where runs from that start go.
      const rest = { ...whole(), ...(!inSteps() && { initial: null }), parameters: { ...whole().parameters, [name]: null } };
      diagram.ask("bifurcations", request, { ...request, model: rest });
    } else {
      for (const card of [threshold, diagram]) card.say("The model has no parameter to vary.");
    }
    trajectory.ask("trajectories", { model, t_end: duration() });
    regimes.ask(variesInTime() ? "cycles" : "equilibria", { model });
    // A map often swings, and its cycles are quick to find.
    swings.node.hidden = !inSteps() || variesInTime();
    if (swings.node.hidden) swings.say("");
    else swings.ask("cycles", { model });
  }
  return { node: element("div.view.pairs", {}, [threshold, regimes, diagram, trajectory, swings].map((card) => card.node)), refresh };
}

/** Until the user moves it, the slider is made to hold the limit and the regime's threshold. */
function fitSlider({ parameter, verdict, threshold, current }) {
  const marks = [verdict.limit, threshold?.value].filter((value) => value != null);
  if (!marks.length || parameter !== state.parameter || state.moved || current !== whole().parameters[parameter]) return;
  const needed = Math.max(...marks, current);
  const [low, high] = ends(parameter);
  const isAwkward = low >= 0 && needed > 0 && (needed > 0.95 * high || needed < 0.1 * high);
  const reach = roundUp(1.25 * needed);
  if (isAwkward && reach !== state.reach[parameter]) stretch(parameter, reach);
}

function regimeTable({ equilibria, cycles }) {
  const [first] = cycles ?? equilibria;
  // A regime lacks the running totals.
  const states = leading().filter((name) => Object.hasOwn({ ...first?.state, ...first?.outputs }, name));
  const headings = states.map((name) => withUnit(name));
  if (cycles) {
    const span = (each, name) => `${show({ ...each.min, ...each.output_min }[name])} to ${show({ ...each.max, ...each.output_max }[name])}`;
    const row = (each) => [...states.map((name) => span(each, name)), words(each.stability), each.period];
    const ranked = cycles.toSorted((a, b) => (b.stability === "stable") - (a.stability === "stable") || a.period - b.period);
    const shown = cycles.length > MOST_CYCLES ? ranked.slice(0, MOST_CYCLES) : cycles;
    const rest = shown === cycles ? [] : element("p.hint", {}, `The downloads have all ${cycles.length}.`);
    return cycles.length ? [table([...headings, "Stability", withUnit("t", "Period")], shown.map(row)), rest].flat() : [];
  }
  const short = (value) => String(Number(value.toPrecision(3)));
  const complex = ({ re, im }) => (im ? `${short(re)} ± ${short(im)}i` : short(re));
  const row = (each) => [
    ...states.map((name) => ({ ...each.state, ...each.outputs })[name]),
    `${words(each.stability)} ${words(each.type)}`,
    each.eigenvalues?.filter(({ im }) => im >= 0).map(complex).join(", "),
  ];
  return equilibria.length ? table([...headings, "Kind", inSteps() ? "Multipliers" : "Eigenvalues"], equilibria.map(row)) : [];
}
