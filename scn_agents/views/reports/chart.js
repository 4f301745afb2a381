// A chart of amounts over steps, as SVG that follows the width of its place. It needs `element` from table.js.
"use strict";

function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function amount(value) {
  const size = Math.abs(value);
  return value.toLocaleString("en", { maximumFractionDigits: size >= 100 ? 0 : size >= 10 ? 1 : size >= 0.1 ? 2 : 4 });
}

// Each kind of layer says how it is drawn, its sign in the legend, its amount at a step, and how that reads.
const LAYERS = {
  // `values` from the step `start` on
  line: {
    draw({ start, values }, x, y) {
      // A single value gets a short dash.
      const offsets = values.length === 1 ? [-0.4, 0.4] : [0];
      const points = values.flatMap((value, n) => offsets.map((offset) => `${x(start + n + offset)},${y(value)}`));
      return [shape("polyline", { points: points.join(" ") })];
    },
    sign: () => shape("path", { d: "M0,6H18" }),
    at: ({ start, values }, step) => values[step - start],
    read: (layer, value) => `${layer.label} ${amount(value)}`,
  },
  // `low` and `high` from the step `start` on
  band: {
    draw({ start, low, high }, x, y) {
      const edge = (values) => [
        `${x(start - 0.5)},${y(values[0])}`,
        ...values.map((value, n) => `${x(start + n)},${y(value)}`),
        `${x(start + values.length - 0.5)},${y(values.at(-1))}`,
      ];
      return [shape("polygon", { points: [...edge(high), ...edge(low).reverse()].join(" ") })];
    },
    sign: () => shape("rect", { width: 18, height: 12 }),
    at: ({ start, high }, step) => high[step - start],
    read: (layer, high, step) => `${layer.label} ${amount(layer.low[step - layer.start])} to ${amount(high)}`,
  },
  // `runs` of steps, each with its first step and the one after its last
  shade: {
    draw: ({ runs }, x, y) =>
      runs.map(([first, stop]) => shape("rect", {
        x: x(first - 0.5), width: Math.max(1, x(stop) - x(first)), y: y(Infinity), height: y(-Infinity) - y(Infinity),
      })),
    sign: () => shape("rect", { width: 18, height: 12 }),
    at: ({ runs }, step) => (runs.some(([first, stop]) => first <= step && step < stop) ? 0 : undefined),
    read: (layer) => layer.label,
  },
  // `points` of a step and an amount
  bars: {
    draw: ({ points }, x, y) => points.map(([step, value]) => shape("rect", {
      x: x(step - 0.3), width: x(0.6) - x(0), y: y(value), height: y(0) - y(value),
    })),
    sign: () => shape("rect", { x: 5, width: 8, height: 12 }),
    at: ({ points }, step) => points.find((point) => point[0] === step)?.[1],
    read: (layer, value) => `${layer.label} ${amount(value)}`,
  },
  // `points` of a step and an amount. They do not stretch the scale: one that is beyond it sits at the top.
  marks: {
    draw: ({ points }, x, y) => points.flatMap(([step, value]) => [
      shape("circle", { cx: x(step), cy: y(value), r: 4 }),
      shape("text", { x: x(step) - 7, y: y(value) + 4, "text-anchor": "end" }, amount(value)),
    ]),
    sign: () => shape("circle", { cx: 9, cy: 6, r: 4 }),
    at: ({ points }, step) => points.find((point) => point[0] === step)?.[1],
    read: (layer) => layer.label,
  },
};

// `dates` names each step, and those from `first` on are shown. A layer has a `kind`, a CSS `style` and a `label`.
function timeChart({ dates, first, layers, title }) {
  const HEIGHT = 230, TOP = 10, BOTTOM = HEIGHT - 24;
  const steps = dates.map((_, step) => step).slice(first);
  const valueAt = (layer, step) => LAYERS[layer.kind].at(layer, step);
  const shown = layers.filter((layer) => steps.some((step) => valueAt(layer, step) !== undefined));
  const marked = (step) => shown.some((layer) => layer.kind === "marks" && valueAt(layer, step) !== undefined);
  const amounts = steps.filter((step) => !marked(step)).flatMap((step) => shown.map((layer) => valueAt(layer, step) ?? 0));
  const ticks = roundTicks(Math.min(0, ...amounts), Math.max(0, ...amounts));
  const svg = shape("svg", { height: HEIGHT, role: "img", "aria-label": title });
  const reading = element("div", { class: "reading quiet" });
  const legend = shown.map((layer) =>
    element("span", {}, shape("svg", {}, shape("g", { class: layer.style }, LAYERS[layer.kind].sign())), layer.label));

  function draw(width) {
    const left = 10 + 7 * Math.max(...ticks.map((tick) => amount(tick).length));
    const stepWidth = (width - left) / steps.length, least = ticks[0], most = ticks.at(-1);
    const x = (step) => left + (step - first + 0.5) * stepWidth;
    const y = (value) => BOTTOM - ((Math.min(most, Math.max(least, value)) - least) / (most - least)) * (BOTTOM - TOP);
    const grid = ticks.flatMap((tick) => [
      shape("path", { class: "grid", d: `M${left},${y(tick)}H${width}` }),
      shape("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, amount(tick)),
    ]);
    const labelWidth = 7 * dates.at(-1).length + 24;
    const apart = Math.ceil(labelWidth / stepWidth), every = apart > 3 ? 7 * Math.ceil(apart / 7) : apart;
    const labels = steps.filter((step) => (step - first) % every === 0 && x(step) + labelWidth - 24 <= width).flatMap((step) => [
      shape("path", { class: "cursor", d: `M${x(step)},${BOTTOM}v5` }),
      shape("text", { x: x(step) - 2, y: HEIGHT - 6 }, dates[step]),
    ]);
    // An inner svg cuts off the steps before the first.
    const plot = shape("svg", { x: left, width: width - left, height: HEIGHT, viewBox: `${left} 0 ${width - left} ${HEIGHT}` },
      ...shown.map((layer) => shape("g", { class: layer.style }, ...LAYERS[layer.kind].draw(layer, x, y))));
    const cursor = shape("path", { class: "cursor" });
    svg.replaceChildren(...grid, ...labels, plot, cursor);
    svg.onpointermove = svg.onpointerdown = (event) => {
      const position = Math.floor((event.clientX - svg.getBoundingClientRect().left - left) / stepWidth);
      const step = steps[Math.min(steps.length - 1, Math.max(0, position))];
      const parts = shown.filter((layer) => valueAt(layer, step) !== undefined)
        .map((layer) => LAYERS[layer.kind].read(layer, valueAt(layer, step), step));
      cursor.setAttribute("d", `M${x(step)},${TOP}V${BOTTOM}`);
      reading.textContent = [dates[step], ...parts].join(" · ");
    };
  }

  const chart = element("div", { class: "chart" }, element("div", { class: "legend" }, ...legend), svg, reading);
  new ResizeObserver(([{ contentRect }]) => contentRect.width && draw(contentRect.width)).observe(svg);
  return chart;
}

function roundTicks(least, most) {
  const rough = (most - least || 4) / 4, power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const low = Math.floor(least / gap), high = Math.max(low + 1, Math.ceil(most / gap));
  return Array.from({ length: high - low + 1 }, (_, n) => (low + n) * gap);
}
