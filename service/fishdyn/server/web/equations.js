// A model as lines of text, and back. The service alone judges the expressions.

import { own } from "./dom.js";

const NAME = String.raw`[\p{L}_][\p{L}\p{M}\d_₀-₉]*`;
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?`;
const HEADS = [
  ["steps", String.raw`(${NAME})\s*[([]\s*t\s*\+\s*1\s*[)\]]`],
  ["equations", String.raw`(${NAME})\s*['′’]`],
  ["equations", String.raw`d\s*(${NAME})\s*/\s*dt`],
  ["catch", String.raw`catch\s+(${NAME})`],
  ["outputs", String.raw`output\s+(${NAME})`],
  ["definitions", `(${NAME})`],
].map(([field, head]) => [field, new RegExp(String.raw`^\s*${head}\s*=(?!=)`, "u")]);
const TOKENS = new RegExp(String.raw`${NUMBER}|${NAME}|\S`, "gu");
const [IS_NAME, IS_OPERAND] = [NAME, `${NAME}|${NUMBER}`].map((each) => new RegExp(`^(?:${each})$`, "u"));
const AT_A_STEP = new RegExp(String.raw`(${NAME})\s*[([]\s*t\s*(?:[-−]\s*(${NAME}|\d+)\s*)?[)\]]`, "gu");
export const PLAIN_NUMBER = new RegExp(String.raw`^\s*-?${NUMBER}\s*$`, "u");
const BUILT_IN = "t pi sqrt exp log ln log10 sin cos tanh abs min max step".split(" ");

export class LineError extends Error {
  constructor(message, position) {
    super(message);
    this.position = position;
  }
}

export function write(model) {
  const lines = (field, head) => Object.entries(model[field]).map(([name, text]) => `${head(name)} = ${text}`);
  return [
    ...lines("equations", (name) => (model.kind === "map" ? `${name}(t+1)` : `${name}'`)),
    ...lines("definitions", (name) => (model.outputs?.includes(name) ? `output ${name}` : name)),
    ...lines("catch", (name) => `catch ${name}`),
  ].join("\n");
}

/** Each line's field and name, its expression, and where in the text that begins. */
export function* statements(text) {
  let offset = 0;
  for (const line of text.split("\n")) {
    const code = line.split("#")[0];
    if (code.trim()) {
      const [field, match] = HEADS.map(([field, head]) => [field, head.exec(code)]).find(([, found]) => found) ?? [];
      if (!match) throw new LineError("Write x' = …, x(t+1) = …, catch x = … or name = ….", offset);
      const rest = code.slice(match[0].length);
      const start = offset + code.length - rest.trimStart().length;
      const [isOutput, isStep] = [field === "outputs", field === "steps"];
      yield { field: isOutput ? "definitions" : isStep ? "equations" : field, isOutput, isStep, name: match[1], expression: rest.trim(), start, offset };
    }
    offset += line.length + 1;
  }
}

/** The states whose lines give their next value. */
export const steppedStates = (text) => [...statements(text)].filter((each) => each.isStep).map((each) => each.name);

/** As the service writes it: N(t) is N, and N(t-2) is lag(N, 2), if N is among `states`. */
export const withoutTimes = (expression, states) =>
  expression.replace(AT_A_STEP, (all, name, steps) => (!states.includes(name) ? all : steps ? `lag(${name}, ${steps})` : name));

/** The names in an expression. As in the service, a word's place shows if it is a function or an operator. */
function* namesIn(expression, isDeclared) {
  const tokens = expression.match(TOKENS) ?? [];
  let followsOperand = false;
  for (const [position, token] of tokens.entries()) {
    const next = tokens[position + 1] ?? "";
    const beforeBracket = ["(", "["].includes(next);
    const beforeOperand = beforeBracket || (IS_OPERAND.test(next) && !["and", "or"].includes(next));
    const isOperator = followsOperand ? ["and", "or"].includes(token) : token === "not" && (beforeOperand || !isDeclared(token));
    if (IS_NAME.test(token) && !isOperator && !beforeBracket) yield token;
    followsOperand = !isOperator && (IS_OPERAND.test(token) || /[)\]⁰¹²³⁴⁵⁶⁷⁸⁹]/u.test(token));
  }
}

/** Names keep what they had in `before`. A new parameter or state starts at 1. */
export function read(text, before) {
  const fields = { equations: new Map(), definitions: new Map(), catch: new Map(), values: new Map() };
  const outputs = [];
  const stepped = steppedStates(text);
  for (const { field, isOutput, isStep, name, expression, offset } of statements(text)) {
    if (field === "equations" && stepped.length && !isStep) {
      throw new LineError(`${stepped[0]} moves in steps, so write ${name}(t+1) = … too, or give rates for all.`, offset);
    }
    if (isOutput) outputs.push(name);
    const into = fields[field === "definitions" && !isOutput && PLAIN_NUMBER.test(expression) ? "values" : field];
    if (into.has(name)) throw new LineError(`${name} is given twice.`, offset);
    if (BUILT_IN.includes(name)) throw new LineError(`${name} has a meaning of its own. Choose another name.`, offset);
    if (into === fields.values && !Number.isFinite(Number(expression.replace("−", "-")))) {
      throw new LineError("That number is too large.", offset);
    }
    into.set(name, withoutTimes(expression, stepped));
  }
  const { equations, definitions, values } = fields;
  if (!equations.size) throw new LineError("Write at least one equation, such as x' = r*x.", 0);
  const texts = [...equations.values(), ...definitions.values(), ...fields.catch.values(), ...Object.values(before.initial_expressions ?? {})];
  const isDeclared = (name) => Object.values(fields).some((each) => each.has(name)) || own(before.parameters, name) !== undefined;
  const used = texts.flatMap((each) => [...namesIn(each, isDeclared)]);
  const isParameter = (name) => !BUILT_IN.includes(name) && !equations.has(name) && !definitions.has(name);
  const parameters = [...new Set([...used, ...values.keys()])].filter(isParameter);
  const valued = (names, known) =>
    Object.fromEntries(names.map((name) => [name, Number(values.get(name)?.replace("−", "-") ?? own(known, name) ?? 1)]));
  const kept = (mapping) =>
    Object.fromEntries(Object.entries(mapping).filter(([name]) => name === "t" || equations.has(name) || definitions.has(name) || parameters.includes(name)));
  const states = Object.keys(before.equations);
  const isRelated = states.some((name) => equations.has(name));
  // If every state has a new name, they go by their order.
  const renamed = isRelated ? [] : [...equations.keys()].map((name, k) => [name, own(before.initial, states[k])]);
  const starts = Object.fromEntries(Object.entries(before.initial_expressions ?? {}).filter(([name]) => equations.has(name)));
  const needsNumber = (name) => !Object.hasOwn(starts, name) || values.has(name) || Object.hasOwn(before.initial, name);
  return {
    kind: stepped.length ? "map" : undefined,
    equations: Object.fromEntries(equations),
    definitions: Object.fromEntries(definitions),
    catch: Object.fromEntries(fields.catch),
    parameters: valued(parameters, before.parameters),
    initial_expressions: starts,
    initial: valued([...equations.keys()].filter(needsNumber), { ...before.initial, ...Object.fromEntries(renamed) }),
    schedules: kept(before.schedules),
    rule: kept(before.rule),
    units: isRelated ? kept(before.units) : {},
    signed: before.signed.filter((name) => equations.has(name)),
    stocks: before.stocks?.filter((name) => equations.has(name) || definitions.has(name)),
    outputs,
    pulses: before.pulses.filter((each) => equations.has(each.state)),
    period: before.period,
    caution: before.caution,
    unreliable: before.unreliable,
  };
}
