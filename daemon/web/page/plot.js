// One plot: for each field a line of means, in a band from its least to its greatest value.

import { html, svg } from "./dom.js";
import { UNKNOWN, day, minute, number, quantity } from "./format.js";

const SIDE = 1000;
const MINUTE_MS = 60000;
const DAY_MS = 1440 * MINUTE_MS;
const TIME_STEPS_MS = [1, 2, 5, 15, 30, 60, 180, 360, 720, ...[1, 2, 7, 14, 30, 91].map((days) => days * 1440)].map(
  (minutes) => minutes * MINUTE_MS,
);

const least = (row, name) => row.min?.[name] ?? row[name];
const greatest = (row, name) => row.max?.[name] ?? row[name];

function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-6);
  return Array.from({ length: Math.floor(to / step + 1e-6) - first + 1 }, (_, i) => (first + i) * step);
}

/** Round bounds around the values, at least `span` apart so that noise does not fill the plot. */
function valueAxis(values, { span, bounds = [-Infinity, Infinity] }) {
  const slack = Math.max(0, span - (Math.max(...values) - Math.min(...values))) / 2;
  const low = Math.max(bounds[0], Math.min(...values) - slack);
  const high = Math.min(bounds[1], Math.max(...values) + slack);
  const power = 10 ** Math.floor(Math.log10((high - low) / 3));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= (high - low) / 3 - 1e-9);
  const [from, to] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  return { from, to, ticks: multiples(step, from, to), decimals: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)) };
}

function timeTicks({ since, until }) {
  const step = TIME_STEPS_MS.find((ms) => (until - since) / ms <= 5);
  const zone = new Date(until).getTimezoneOffset() * MINUTE_MS;
  const label = step < DAY_MS ? minute : day;
  return multiples(step, since - zone, until - zone).map((ms) => [ms + zone, label(ms + zone)]);
}

/** Stretches without a hole: no line is drawn across a time of which nothing is known. */
function stretches({ rows, gapMs }, name) {
  const found = [];
  let last = null;
  for (const row of rows) {
    const known = row[name] != null;
    if (known && (!last || row.ms - last.ms > gapMs(last))) found.push([]);
    if (known) found.at(-1).push(row);
    last = known ? row : null;
  }
  return found;
}

function trace(history, name, index, x, y) {
  const points = (rows, value) => rows.map((row) => `${x(row.ms).toFixed(1)} ${y(value(row, name)).toFixed(1)}`);
  const parts = stretches(history, name);
  const line = parts.map((rows) => `M${points(rows, (row) => row[name]).join("L")}h0`);
  const band = parts.map((rows) => `M${[...points(rows, greatest), ...points(rows, least).reverse()].join("L")}z`);
  return svg(`g.series-${index}`, svg("path.band", { d: band.join("") }), svg("path.trace", { d: line.join("") }));
}

function canvas(history, spec, pointed) {
  const values = spec.fields
    .flatMap((name) => history.rows.flatMap((row) => [least(row, name), greatest(row, name)]))
    .filter((value) => value != null);
  if (!values.length) return html(".canvas.empty.note", "Not reported");
  const { from, to, ticks, decimals } = valueAxis(values, spec);
  const x = (ms) => SIDE * Math.max(0, (ms - history.since) / (history.until - history.since));
  const y = (value) => (SIDE * (to - value)) / (to - from);
  return html(
    ".canvas",
    svg(
      "svg",
      { viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: "none", role: "img" },
      { "aria-label": `${spec.title} from ${Math.min(...values)} to ${Math.max(...values)}` },
      svg("path.grid", { d: ticks.map((tick) => `M0 ${y(tick).toFixed(1)}H${SIDE}`).join("") }),
      spec.fields.map((name, index) => trace(history, name, index, x, y)),
      pointed && svg("path.pointer", { d: `M${x(pointed.ms)} 0V${SIDE}` }),
    ),
    ticks.map((tick) => html("span.tick.y", { style: `top: ${y(tick) / 10}%` }, number(tick, decimals))),
    timeTicks(history).map(([ms, label]) => html("span.tick.x", { style: `left: ${x(ms) / 10}%` }, label)),
  );
}

/** `pointed` is the row under the pointer, if any. */
export function plot(history, spec, pointed) {
  const value = (name) => (pointed[name] == null ? UNKNOWN : quantity(name, pointed[name]));
  return html(
    "figure.plot",
    html("figcaption", html("span", spec.title), html("strong", pointed && spec.fields.map(value).join(" to "))),
    canvas(history, spec, pointed),
  );
}
