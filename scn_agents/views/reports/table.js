// A searchable, sortable table whose lines open to details. It builds only the lines that are in view.
"use strict";

const NARROW = matchMedia("(max-width: 700px)");

// Children that are strings become text, never markup.
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A line has a `name`. `tags(line)` gives words to show beside it and to search by, and `details(line, cell)` fills an
// opened line. A column has a `title`, a `value(line)` that may be null, its `text(value)`, and may be `wideOnly`.
// The lines come sorted by the column `sortedBy`, highest first.
function lineTable(place, { lines, columns, sortedBy, tags, details, noun }) {
  const PAGE = 50;
  const collator = new Intl.Collator(undefined, { numeric: true });
  const nameColumn = { title: noun, value: (line) => line.name };
  const opened = new Set(lines.slice(0, 1));
  const search = element("input", { type: "search", placeholder: "Search", "aria-label": "Search" });
  const count = element("span", { class: "quiet", role: "status" });
  const table = element("table");
  const more = element("button", {}, "Show more");
  let sorted = lines, descending = true, shown = PAGE;

  function sortBy(column) {
    descending = column === sortedBy ? !descending : column !== nameColumn;
    sortedBy = column;
    const compare = column === nameColumn ? collator.compare : (a, b) => a - b;
    sorted = [...lines].sort((first, second) => {
      const a = column.value(first), b = column.value(second);
      if (a === null || b === null) return (a === null) - (b === null);
      return descending ? compare(b, a) : compare(a, b);
    });
    draw();
    table.querySelector("[aria-sort] button").focus();
  }

  function heading(column) {
    const button = element("button", {}, column.title);
    const cell = element("th", column === nameColumn ? { class: "text" } : {}, button);
    if (column === sortedBy) cell.setAttribute("aria-sort", descending ? "descending" : "ascending");
    button.onclick = () => sortBy(column);
    return cell;
  }

  function addLine(body, line, visible) {
    const button = element("button", { "aria-expanded": false }, line.name);
    const labels = tags(line).map((tag) => element("span", { class: "tag" }, tag));
    const cells = visible.map((column) => {
      const value = column.value(line);
      return element("td", {}, value === null ? "–" : column.text(value));
    });
    const row = element("tr", { class: "line" }, element("td", { class: "text" }, button, ...labels), ...cells);
    const setOpen = (open) => {
      button.setAttribute("aria-expanded", open);
      if (open) {
        const cell = element("td", { colspan: visible.length + 1 });
        opened.add(line);
        row.after(element("tr", { class: "details" }, cell));
        details(line, cell);
      } else {
        opened.delete(line);
        row.nextSibling.remove();
      }
    };
    row.onclick = () => setOpen(!opened.has(line));
    body.append(row);
    if (opened.has(line)) setOpen(true);
  }

  function draw() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = sorted.filter((line) => {
      const text = [line.name, ...tags(line)].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    const visible = columns.filter((column) => !(column.wideOnly && NARROW.matches));
    const body = element("tbody");
    table.replaceChildren(element("thead", {}, element("tr", {}, ...[nameColumn, ...visible].map(heading))), body);
    for (const line of found.slice(0, shown)) addLine(body, line, visible);
    count.textContent = `${Math.min(shown, found.length).toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
    more.hidden = found.length <= shown;
  }

  search.oninput = () => { shown = PAGE; draw(); };
  more.onclick = () => { shown += 2 * PAGE; draw(); };
  NARROW.addEventListener("change", draw);
  place.classList.add("lines");
  place.replaceChildren(search, count, table, more);
  draw();
}
