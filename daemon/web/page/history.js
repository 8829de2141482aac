// Fetches the history of the pack or bank on show, and lays out its plots.

import { getRows } from "./api.js";
import { html, show } from "./dom.js";
import { moment } from "./format.js";
import { plot } from "./plot.js";
import { chosen, kindOf, linkTo, nameOf } from "./route.js";

const MINUTE_MS = 60000;
const HOUR_MS = 60 * MINUTE_MS;
const RANGES = new Map([
  ["10m", ["10 min", 10 * MINUTE_MS]],
  ["1h", ["1 h", HOUR_MS]],
  ["24h", ["24 h", 24 * HOUR_MS]],
  ["7d", ["7 d", 7 * 24 * HOUR_MS]],
  ["30d", ["30 d", 30 * 24 * HOUR_MS]],
  ["365d", ["1 y", 365 * 24 * HOUR_MS]],
]);
const POINTS = 240;
const RETRY_MS = 3000;
const PLOTS = [
  { title: "State of charge, %", fields: ["soc_percent"], span: 10, bounds: [0, 100] },
  { title: "Current, A", fields: ["current_a"], span: 4 },
  { title: "Lowest and highest cell, V", fields: ["cell_min_v", "cell_max_v"], span: 0.05 },
  { title: "Coldest and hottest probe, °C", fields: ["temperature_min_c", "temperature_max_c"], span: 4 },
];

let view = null; // what is on show; an answer for an earlier one is thrown away
let pointed = null;

/** Rows lie as far apart as they are polled, kept or summed up. Well beyond all of those is a hole. */
function gapRule(rows, status) {
  const steps = rows.slice(1).map((row, i) => row.ms - rows[i].ms);
  const usual = steps.length > 3 ? steps.sort((a, b) => a - b)[steps.length >> 1] : 0;
  return (row) => 2.5 * Math.max(usual, 1000 * status.history_interval_s, 1000 * (row.interval_s ?? 0));
}

function plots({ history, error }) {
  if (error) return html("p.advice", `No history: ${error}`);
  if (!history?.rows.length) return html("p.muted", history ? "Nothing was recorded in this time." : "Loading…");
  return html(".plots", PLOTS.map((spec) => plot(history, spec, pointed)));
}

function draw() {
  const link = ([range, [label]]) =>
    html("a", { href: linkTo(view.subject, range), "aria-current": range === view.range && "true" }, label);
  show(
    "history",
    html(
      ".heading",
      html("h3", "History ", html("span.muted", pointed && moment(pointed.ms, view.history.until))),
      html("nav.ranges", { "aria-label": "Range" }, [...RANGES].map(link)),
    ),
    plots(view),
  );
}

/** A new gateway has less than the range: its plots begin where its history does. */
function firstShown(rows, since, status) {
  const isNew = rows.length > 0 && rows[0].ms > status.now - 1000 * status.uptime_s - MINUTE_MS;
  return isNew ? Math.max(since, Math.min(rows[0].ms, status.now - MINUTE_MS)) : since;
}

async function load(mine, status) {
  const until = status.now;
  const spanMs = RANGES.get(mine.range)[1];
  const since = until - spanMs;
  const query = {
    [kindOf(mine.subject)]: nameOf(mine.subject),
    since: new Date(since).toISOString(),
    until: new Date(until).toISOString(),
    points: POINTS,
    fields: PLOTS.flatMap((spec) => spec.fields),
  };
  mine.due = Infinity;
  try {
    const rows = await getRows("history", query, () => mine === view);
    for (const row of rows) row.ms = Date.parse(row.time);
    const history = { since: firstShown(rows, since, status), until, rows, gapMs: gapRule(rows, status) };
    Object.assign(mine, { history, error: null });
    mine.due = Date.now() + (rows.length ? Math.min(spanMs / POINTS, 10 * MINUTE_MS) : RETRY_MS);
  } catch (error) {
    Object.assign(mine, { error: error.message, due: Date.now() + RETRY_MS });
  }
  if (mine === view) draw();
}

/** Call it with each status. It fetches again only once there may be another point. */
export function followHistory(subject, status) {
  const fallback = status.uptime_s < 600 ? "10m" : status.uptime_s < 6 * 3600 ? "1h" : "24h";
  const range = RANGES.has(chosen().get("range")) ? chosen().get("range") : (view?.range ?? fallback);
  const key = linkTo(subject, range);
  if (key !== view?.key) {
    view = { key, subject, range, due: 0 };
    pointed = null;
    draw();
  }
  if (Date.now() >= view.due) load(view, status);
}

function point(event) {
  const box = event.target.closest(".canvas")?.getBoundingClientRect();
  const before = pointed;
  pointed = null;
  if (box && view.history) {
    const { since, until, rows } = view.history;
    const ms = since + ((event.clientX - box.left) / box.width) * (until - since);
    pointed = rows.reduce((best, row) => (Math.abs(row.ms - ms) < Math.abs(best.ms - ms) ? row : best));
  }
  if (pointed !== before) draw();
}

for (const type of ["pointermove", "pointerdown", "mouseleave"]) {
  document.getElementById("history").addEventListener(type, point);
}
