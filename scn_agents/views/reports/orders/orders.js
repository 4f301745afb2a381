// The tables of the page of orders. The data is made by page.py.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const search = document.getElementById("search");
const FEW_LINES = 60;

function records(columns) {
  const keys = Object.keys(columns);
  return columns[keys[0]].map((_, row) => Object.fromEntries(keys.map((key) => [key, columns[key][row]])));
}

const money = (value) => value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const precise = (value) => value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 4 });
const quantity = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 });
const fromDigits = ([decimals, ...digits]) => digits.map((value) => value / 10 ** decimals);

const sites = records(data.sites).map((site, number) => ({ ...site, site: number, alerts: [] }));
const withSite = (line) => ({ alerts: [], ...sites[line.site], ...line });
const alerts = records(data.alerts).filter((alert) => alert.name !== null).map(withSite);
for (const alert of alerts) alert.alerts.push(alert);

function charts(line) {
  const [sales, soldOut, mean, low, high, stock, arrivals] = line.charts, start = data.today;
  const dates = data.dates.slice(0, start + mean.length - 1), below = line.supplies ? " here and below" : "";
  const demand = [
    { kind: "shade", style: "sold-out", label: "Not learned from", runs: soldOut },
    { kind: "line", style: "sales", label: `Sales${below}`, start: 0, values: fromDigits(sales) },
    { kind: "band", style: "range", label: "80% range", start, low: fromDigits(low), high: fromDigits(high) },
    { kind: "line", style: "forecast", label: "Forecast", start, values: fromDigits(mean) },
  ];
  const supply = [
    { kind: "bars", style: "arrival", label: "Arrivals", points: arrivals.map(([step, value]) => [start + step, value]) },
    { kind: "line", style: "stock", label: `Stock${below}, without later orders`, start, values: fromDigits(stock) },
  ];
  return element("div", { class: "charts" },
    timeChart({ dates, first: 0, layers: demand, title: `Sales and forecast of ${line.name}` }),
    timeChart({ dates, first: start, layers: supply, title: `Projected stock of ${line.name}` }));
}

function details(line, cell) {
  if (!line.charts) return cell.append(element("p", { class: "quiet" }, "It has no sales to show."));
  const others = line.alerts.filter((alert) => alert !== line);
  cell.append(element("p", {}, line.express_reason ?? line.reason), ...others.map((alert) => element("p", { class: "failed" }, alert.text)), charts(line));
}

const figure = (title, key, text, wideOnly = false) => ({ title, value: (line) => line[key], text, wideOnly });
const words = (title, key, wideOnly = false) => ({ title, value: (line) => line[key] || null, text: String, isText: true, wideOnly });
const kinds = (line) => line.alerts.map((alert) => alert.kind);
const searchedBy = (line) => [line.name, line.description, line.supplier, ...(line.kind ? [line.kind] : kinds(line))].join(" ");

function show(place, lines, noun, columns, options = {}) {
  if (!lines.length) return;
  const filled = columns.filter((column) => lines.some((line) => column.value(line) !== null));
  const subtitle = (line) => line.description;
  lineTable(place, { lines, columns: filled, noun, tags: kinds, subtitle, details, search, searchedBy, opensFirst: false, ...options });
}

const atStake = figure("At stake", "money", money);
show(document.getElementById("alerts"), alerts, "Site", [words("Alert", "kind"), words("Supplier", "supplier", true), atStake],
  { sortedBy: atStake, tags: () => [], remark: (line) => line.text, page: 8 });

const purchases = records(data.purchases).map(withSite);
const orderOf = (line) => JSON.stringify([line.supplier, Boolean(line.express)]);
const byOrder = new Map(records(data.suppliers).map((supplier) => [orderOf(supplier), []]));
for (const line of purchases) byOrder.get(orderOf(line)).push(line);

function supplierSection(supplier) {
  const lines = byOrder.get(orderOf(supplier)), table = element("div");
  const worth = supplier.value === null ? [] : [(supplier.unpriced ? "over " : "") + money(supplier.value)];
  const count = `${quantity(supplier.lines)} ${supplier.lines === 1 ? "line" : "lines"}`;
  const figures = lines.length ? [count, ...worth].join(" · ") : "waits";
  const link = element("a", { href: supplier.file.split("/").map(encodeURIComponent).join("/") }, supplier.file);
  const remark = supplier.remark ? [element("p", {}, supplier.remark)] : [];
  const file = lines.length ? [element("p", { class: "quiet" }, link)] : [];
  const section = element("details", { class: "supplier" },
    element("summary", {}, element("span", {}, figures), supplier.name), ...remark, table, ...file);
  // A table is built only when it is first opened, since there may be hundreds.
  section.ontoggle = () => section.open && !table.firstChild && show(table, lines, "Site", [
    figure("Quantity", "quantity", quantity), { ...figure("Of it added", "added", quantity), value: (line) => line.added || null },
    figure("Cost", "cost", precise, true), figure("Value", "value", money), figure("Due", "due", String, true),
  ]);
  return { section, lines, name: supplier.name };
}

const sections = records(data.suppliers).map(supplierSection);
const purchasesFound = document.getElementById("purchases-found"), purchasesInAll = purchasesFound.textContent;
function showSuppliers() {
  const found = sections.map(({ lines }) => matching(lines, search.value, searchedBy).length);
  const total = found.reduce((sum, count) => sum + count, 0), alone = found.filter(Boolean).length === 1;
  sections.forEach(({ section, lines, name }, number) => {
    const waits = !lines.length && matching([name], search.value, String).length > 0;
    section.hidden = !found[number] && !waits;
    section.open = waits || (found[number] > 0 && (total <= FEW_LINES || alone));
  });
  purchasesFound.textContent = total < purchases.length ? `${quantity(total)} of ${quantity(purchases.length)} lines match.` : purchasesInAll;
}
document.getElementById("purchases").append(...sections.map(({ section }) => section));
search.addEventListener("input", showSuppliers);
showSuppliers();

show(document.getElementById("shipments"), records(data.shipments).map(withSite), "To", [
  figure("Quantity", "quantity", quantity), figure("Requested", "requested", quantity),
  figure("Due", "due", String, true),
], { page: 20 });
show(document.getElementById("sites"), sites, "Site", [
  figure("Order", "order", quantity), figure("Position", "position", quantity), figure("Forecast", "forecast", amount, true),
], { page: 10 });
