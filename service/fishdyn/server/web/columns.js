// A file as it was read, with a menu over each column that changes its role.

import { prose } from "./card.js";
import { button, choice, element } from "./dom.js";

/** The roles that an option can give, with that option and the words for it. */
const ROLES = {
  time: ["time", "Time"],
  catch: ["catch", "Catch"],
  index: ["index", "Index"],
  effort: ["effort", "Effort"],
  se: ["se", "Standard error"],
  stock: ["stock_column", "Stock"],
  ignored: ["ignore", "Not used"],
};
const OTHER_ROLES = { series: "Label", value: "Values" };
/** An option for one of these roles rules out the columns that it does not name. */
const SHARED = ["catch", "index"];
const SINGLE = ["time", "effort", "stock"];
const MOST_BUTTONS = 8;

const place = ({ table, number }) => `#${table}.${number}`;

/** What the user has settled: roles from the menus, and answers to the service's questions. */
export class Choices {
  roles = new Map();
  answers = [];

  /** `columns` are those now shown. While a question is open, their roles are only provisional. */
  setRole(column, role, columns, provisional) {
    for (const [key, each] of this.roles) {
      if (each === role && SINGLE.includes(role)) this.roles.delete(key);
    }
    if (SHARED.includes(role) && !provisional) {
      for (const each of columns.filter((other) => other.role === role)) this.roles.set(place(each), role);
    }
    this.answers = this.answers.filter(([, value]) => value !== column.name);
    this.roles.set(place(column), role);
  }

  get pairs() {
    return [...[...this.roles].map(([key, role]) => [ROLES[role][0], key]), ...this.answers];
  }
}

/** The first rows of one table, under each column's name and menu. */
export function grid(title, columns, change) {
  const menu = (column) => {
    const options = Object.entries(ROLES).map(([role, [, text]]) => [role, text]);
    if (!Object.hasOwn(ROLES, column.role)) options.unshift([column.role, OTHER_ROLES[column.role] ?? column.role]);
    const select = choice(options, column.role, (role) => change(column, role));
    select.setAttribute("aria-label", `Role of ${called(column)}`);
    select.dataset.place = place(column);
    return select;
  };
  const row = (tag, content, attributes = () => ({})) =>
    element("tr", {}, columns.map((each) => element(each.role === "ignored" ? `${tag}.unused` : tag, attributes(each), content(each))));
  const rows = (columns[0]?.cells ?? []).map((_, k) => row("td", (each) => each.cells[k]));
  const head = [row("th", called, () => ({ scope: "col" })), row("td", menu), row("td", (each) => element("p.hint", {}, prose(each.detail)))];
  const table = element("table.columns", {}, element("caption", {}, title), element("thead", {}, head), element("tbody", {}, rows));
  return element("div.scroll", { tabindex: 0, role: "group", "aria-label": title }, table);
}

const called = (column) => column.name || `Column ${column.number}`;

/** An open question, with its answers as buttons, or as a menu if they are many. */
export function question({ option, detail, choices }, answer) {
  const words = (value) => (value === "true" ? `Yes, ${option.replaceAll("_", " ")}` : value === "*" ? "All" : value);
  let controls = choices.map((value) => button(words(value), () => answer(option, value)));
  if (choices.length > MOST_BUTTONS) {
    controls = choice([["", "Choose…"], ...choices.map((value) => [value, words(value)])], "", (value) => answer(option, value));
    controls.setAttribute("aria-label", `Answer for ${option}`);
  }
  return element("div.stack", {}, element("p.fault", {}, prose(detail)), element("div.row", {}, controls));
}
