// The table of the forecast report. The data is made by forecast.py.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const sentences = (numbers = []) => numbers.map((number) => data.sentences[number]);
const percent = (value) => `${value.toLocaleString("en", { minimumFractionDigits: 1 })}%`;
const signed = (value) => (value > 0 ? "+" : "") + percent(value + 0);

function seriesChart(line, first) {
  const [mean, low, high] = line.forecast, sales = line.sales ?? [], start = data.dates.length - mean.length;
  const layers = [
    { kind: "shade", style: "sold-out", label: "Sold out or closed", runs: line.soldOut ?? [] },
    { kind: "line", style: "sales", label: "Sales", start: 0, values: sales },
    { kind: "band", style: "range", label: "80% range", start, low, high },
    { kind: "line", style: "forecast", label: "Forecast", start, values: mean },
    { kind: "marks", style: "one-off", label: "Set aside", points: (line.oneOffs ?? []).map((step) => [step, sales[step]]) },
  ];
  return timeChart({ dates: data.dates, first, layers, title: `Sales and forecast of ${line.name}` });
}

function seriesDetails(line, cell) {
  const recent = Math.max(0, (line.sales?.length ?? 0) - data.recentSteps);
  const earlier = element("input", { type: "checkbox" });
  const list = (texts, style) => element("ul", { class: style }, ...texts.map((text) => element("li", {}, text)));
  earlier.onchange = () => cell.firstChild.replaceWith(seriesChart(line, earlier.checked ? 0 : recent));
  cell.append(seriesChart(line, recent));
  if (recent) cell.append(element("label", { class: "quiet" }, earlier, ` Show sales since ${data.dates[0]}`));
  cell.append(list(sentences(line.patterns), "patterns"), list(sentences(line.remarks), "quiet"));
}

const columns = [
  { title: "Sold a step", value: (line) => line.figures[0], text: amount, wideOnly: true },
  { title: data.horizon > 1 ? `Next ${data.horizon} ${data.unit}` : "Next step", value: (line) => line.figures[1], text: amount, wideOnly: true },
  { title: "Error", value: (line) => line.shares[0], text: percent },
  { title: "Naive error", value: (line) => line.shares[1], text: percent },
  { title: "Bias", value: (line) => line.shares[2], text: signed },
  { title: "Naive bias", value: (line) => line.shares[3], text: signed, wideOnly: true },
];
lineTable(document.getElementById("series"), {
  lines: data.lines,
  columns,
  sortedBy: columns[2],
  tags: (line) => sentences(line.alerts),
  details: seriesDetails,
  noun: "Series",
});
