"use strict";
// Sortable tables. Text only ever enters the page as text nodes, so users' names stay text.

const PAGE_ROWS = 15;
const LONG_TEXT = 32;

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== null));
  return node;
}

function digits(value, least, most = least) {
  return value.toLocaleString("en-US", { minimumFractionDigits: least, maximumFractionDigits: most });
}

function formatter(currency) {
  const formats = {
    text: String,
    flag: (value) => (value ? "yes" : "no"),
    count: (value) => digits(value, 0),
    degrees: (value) => value.toFixed(4),
    number: (value) => digits(value, Math.abs(value) >= 10 || value === 0 ? 1 : Math.abs(value) >= 1 ? 2 : 3),
    share(value) {
      if (value > 0 && value < 0.0005) return "<0.1%";
      return value >= 0.9995 && value < 1 ? ">99.9%" : `${digits(100 * value, 1)}%`;
    },
    money(value) {
      const figure = digits(value, 0, Math.abs(value) >= 1000 ? 0 : 2);
      return currency.length > 1 ? `${figure} ${currency}` : currency + figure;
    },
  };
  return (value, kind) => (value === null || value === "" ? "–" : formats[kind](value));
}

/** The rows of a table that is held by column. A place with no name is called by its cell. */
function rowsOf(table) {
  const keys = Object.keys(table);
  return table[keys[0]].map((_, index) => {
    const row = Object.fromEntries(keys.map((key) => [key, table[key][index]]));
    if ("name" in row) row.name ||= `Cell ${row.cell_x}, ${row.cell_y}`;
    return row;
  });
}

/** Those of `keys` that are meant to be seen, and have something to show. */
function columnsOf(study, keys, rows) {
  return keys
    .map((key) => ({ key, label: study.columns[key]?.[0] ?? key, kind: study.columns[key]?.[1] ?? "number" }))
    .filter(({ key, kind }) => kind !== "hidden" && rows.some((row) => (row[key] ?? "") !== ""));
}

function sortRows(rows, { key, descending }) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  return [...rows].sort(({ [key]: a }, { [key]: b }) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return (typeof a === "string" ? collator.compare(a, b) : a - b) * (descending ? -1 : 1);
  });
}

/** Draws one page of rows into `holder`. `order` is changed in place, so a caller can keep it. */
function drawTable(holder, study, columns, rows, { onPick = null, order = {}, page = 0 } = {}) {
  const redraw = (page) => drawTable(holder, study, columns, rows, { onPick, order, page });
  const pageRows = rows.length <= PAGE_ROWS + 5 ? PAGE_ROWS + 5 : PAGE_ROWS;
  const shown = (order.key ? sortRows(rows, order) : rows).slice(page * pageRows, (page + 1) * pageRows);

  const head = columns.map(({ key, label, kind }, position) => {
    const onclick = () => {
      Object.assign(order, { key, descending: order.key === key ? !order.descending : kind !== "text" });
      redraw(0);
      holder.querySelectorAll("th button")[position].focus();
    };
    const cell = element("th", { className: kind, scope: "col" }, element("button", { onclick }, label));
    if (order.key === key) cell.setAttribute("aria-sort", order.descending ? "descending" : "ascending");
    return cell;
  });
  const body = shown.map((row) => {
    const onkeydown = (event) => event.key === "Enter" && onPick(row);
    const cells = columns.map(({ key, kind }) => {
      const text = study.format(row[key], kind);
      return element("td", { className: text.length > LONG_TEXT ? `${kind} long` : kind }, text);
    });
    return element("tr", onPick ? { tabIndex: 0, onclick: () => onPick(row), onkeydown } : {}, ...cells);
  });
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body));
  holder.replaceChildren(element("div", { className: "scroll" }, table));

  if (rows.length <= pageRows) return;
  const last = page * pageRows + shown.length;
  const turn = (label, to, disabled) => element("button", { disabled, onclick: () => redraw(to) }, label);
  const range = `${digits(page * pageRows + 1, 0)}–${digits(last, 0)} of ${digits(rows.length, 0)}`;
  const buttons = [turn("Previous", page - 1, page === 0), turn("Next", page + 1, last === rows.length)];
  holder.append(element("div", { className: "pager" }, range, ...buttons));
}
