// Sortable tables, a page at a time.

const PAGE_ROWS = 10;
const PRINTED_ROWS = 40;
const LONG_TEXT = 32;

/** The rows of a table that is held by column. */
function rowsOf(table) {
  const keys = Object.keys(table);
  return table[keys[0]].map((_, index) => {
    const row = {};
    for (const key of keys) row[key] = table[key][index];
    return row;
  });
}

/** Those of `keys` that are meant to be seen, and have something to show. */
function columnsOf(study, keys, rows) {
  return keys
    .map((key) => ({ key, label: study.columns[key]?.[0] ?? key.replaceAll("_", " "), kind: study.columns[key]?.[1] ?? "number" }))
    .filter(({ key, kind }) => kind !== "hidden" && rows.some((row) => (row[key] ?? "") !== ""));
}

function sortRows(rows, { key, descending }) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  return [...rows].sort(({ [key]: a }, { [key]: b }) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return (typeof a === "string" ? collator.compare(a, b) : a - b) * (descending ? -1 : 1);
  });
}

/** `order` is changed in place, so a caller can keep it. A column with a `draw` makes its own content from the row. */
function drawTable(holder, study, columns, rows, { onPick = null, order = {} } = {}) {
  let page = 0;
  const turnTo = (wanted) => {
    page = wanted;
    holder.redraw();
  };

  function heading({ key, label, kind, draw }, position) {
    const onclick = () => {
      Object.assign(order, { key, descending: order.key === key ? !order.descending : kind !== "text" });
      turnTo(0);
      holder.querySelectorAll("th")[position].firstChild.focus();
    };
    const cell = element("th", { className: kind, scope: "col" }, draw ? label : element("button", { onclick }, label));
    if (order.key === key) cell.setAttribute("aria-sort", order.descending ? "descending" : "ascending");
    return cell;
  }

  function line(row) {
    const cells = columns.map(({ key, kind, draw }) => {
      const content = draw ? draw(row) : study.format(row[key], kind);
      return element("td", { className: content.length > LONG_TEXT ? `${kind} long` : kind }, content);
    });
    const pick = (event) => event.target.closest("a") || onPick(row);
    const handlers = { tabIndex: 0, onclick: pick, onkeydown: (event) => event.key === "Enter" && pick(event) };
    return element("tr", onPick ? handlers : {}, ...cells);
  }

  keepDrawn(holder, () => {
    const size = isPrinting() ? PRINTED_ROWS : rows.length <= 2 * PAGE_ROWS ? 2 * PAGE_ROWS : PAGE_ROWS;
    const first = isPrinting() ? 0 : page * size;
    const shown = (order.key ? sortRows(rows, order) : rows).slice(first, first + size);
    const head = element("thead", {}, element("tr", {}, ...columns.map(heading)));
    holder.replaceChildren(element("div", { className: "scroll" }, element("table", {}, head, element("tbody", {}, ...shown.map(line)))));
    if (rows.length <= size) return;
    const last = first + shown.length;
    const turn = (label, to, disabled) => element("button", { disabled, onclick: () => turnTo(to) }, label);
    const range = isPrinting() ? `The first ${last} of ${digits(rows.length, 0)}` : `${digits(first + 1, 0)}–${digits(last, 0)} of ${digits(rows.length, 0)}`;
    holder.append(element("div", { className: "pager" }, range, turn("Previous", page - 1, page === 0), turn("Next", page + 1, last === rows.length)));
  });
}
