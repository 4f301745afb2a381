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

// The lines whose text has every word of the query.
function matching(lines, query, textOf) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  if (!words.length) return lines;
  return lines.filter((line) => {
    const text = textOf(line).toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

// A line has a `name`. `tags(line)` gives words to show beside it and to search by, and `details(line, cell)` fills an
// opened line. It may have a `subtitle(line)` after its name, and a `remark(line)` in a row below. A column has a
// `title`, a `value(line)` that may be null, its `text(value)`, and may be `wideOnly` or `isText`. The lines come sorted
// by the column `sortedBy`, highest first, or by none. Several tables may share one `search` field.
function lineTable(place, {
  lines, columns, sortedBy, tags, details, noun, subtitle, remark, search: sharedSearch, page = 50, opensFirst = true,
  searchedBy = (line) => [line.name, ...tags(line)].join(" "),
}) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  const nameColumn = { title: noun, value: (line) => line.name, isText: true };
  const opened = new Set(opensFirst ? lines.slice(0, 1) : []);
  const search = sharedSearch ?? element("input", { type: "search", placeholder: "Search", "aria-label": "Search" });
  const count = element("span", { class: "quiet", role: "status" });
  const table = element("table");
  const more = element("button", {}, "Show more");
  const alignment = (column) => (column.isText ? { class: "text" } : {});
  let sorted = lines, descending = true, shown = page;

  function sortBy(column) {
    descending = column === sortedBy ? !descending : !column.isText;
    sortedBy = column;
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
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
    const cell = element("th", alignment(column), button);
    if (column === sortedBy) cell.setAttribute("aria-sort", descending ? "descending" : "ascending");
    button.onclick = () => sortBy(column);
    return cell;
  }

  function addLine(body, line, visible) {
    const button = element("button", { "aria-expanded": false }, line.name);
    const labels = tags(line).map((tag) => element("span", { class: "tag" }, tag));
    const cells = visible.map((column) => {
      const value = column.value(line);
      return element("td", alignment(column), value === null ? "–" : column.text(value));
    });
    if (subtitle?.(line)) labels.unshift(" ", element("span", { class: "subtitle" }, subtitle(line)));
    const rows = [element("tr", { class: "line" }, element("td", { class: "text" }, button, ...labels), ...cells)];
    if (remark) {
      rows.push(element("tr", { class: "remark" }, element("td", { class: "text", colspan: visible.length + 1 }, remark(line))));
    }
    const setOpen = (open) => {
      button.setAttribute("aria-expanded", open);
      if (open) {
        const cell = element("td", { colspan: visible.length + 1 });
        opened.add(line);
        rows.at(-1).after(element("tr", { class: "details" }, cell));
        details(line, cell);
      } else {
        opened.delete(line);
        rows.at(-1).nextSibling.remove();
      }
    };
    rows[0].onclick = () => setOpen(!opened.has(line));
    body.append(...rows);
    if (opened.has(line)) setOpen(true);
  }

  function draw() {
    const found = matching(sorted, search.value, searchedBy);
    const visible = columns.filter((column) => !(column.wideOnly && NARROW.matches));
    const body = element("tbody");
    table.replaceChildren(element("thead", {}, element("tr", {}, ...[nameColumn, ...visible].map(heading))), body);
    for (const line of found.slice(0, shown)) addLine(body, line, visible);
    count.textContent = `${Math.min(shown, found.length).toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
    more.hidden = found.length <= shown;
    if (sharedSearch) {
      count.hidden = more.hidden && found.length > 0;
      table.hidden = !found.length;
      if (!found.length) count.textContent = "No line matches.";
    }
  }

  search.addEventListener("input", () => { shown = page; draw(); });
  more.onclick = () => { shown += 100; draw(); };
  NARROW.addEventListener("change", draw);
  place.classList.add("lines");
  place.replaceChildren(...(sharedSearch ? [table, more, " ", count] : [search, count, table, more]));
  draw();
}
