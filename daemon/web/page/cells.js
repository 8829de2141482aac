// Cell bars. Their scale is narrow, because from zero a cell 100 mV off looks like any other.

import { html, svg } from "./dom.js";
import { millivolts, number } from "./format.js";

// The scale never closes in further than this, so that a balanced pack looks level.
const LEAST_REACH_V = 0.05;
const STANDS_OUT_V = 0.03;
const MOST_COLUMNS = 17;

function measure(pack) {
  const volts = pack.sample?.cells_v ?? [];
  const known = volts.filter((value) => value != null).sort((a, b) => a - b);
  if (!known.length) return null;
  const median = (known[known.length >> 1] + known[(known.length - 1) >> 1]) / 2;
  const low = Math.min(known[0], median - LEAST_REACH_V);
  const high = Math.max(known.at(-1), median + LEAST_REACH_V);
  const height = (value) => 12 + (88 * (value - low)) / (high - low);
  const level = known[0] === known.at(-1);
  const cells = volts.map((value, i) => ({
    number: i + 1,
    value,
    offset: value - median,
    height: value == null ? 0 : height(value),
    odd: value != null && (Math.abs(value - median) >= STANDS_OUT_V || pack.alarms.some((alarm) => alarm.cell === i + 1)),
    lowest: !level && i === volts.indexOf(known[0]),
    highest: !level && i === volts.indexOf(known.at(-1)),
    balancing: pack.sample.balancing_cells?.includes(i + 1),
  }));
  return { cells, median, line: height(median), low, high };
}

/** "▼ Cell 7, −120 mV" for the one that stands out most, or null. */
export function oddCell(pack) {
  const odd = measure(pack)?.cells.filter((cell) => cell.odd) ?? [];
  const [cell] = odd.sort((a, b) => Math.abs(b.offset) - Math.abs(a.offset));
  return cell && `${cell.offset < 0 ? "▼" : "▲"} Cell ${cell.number}, ${cell.offset > 0 ? "+" : ""}${millivolts(cell.offset)}`;
}

export function smallCellBars(pack) {
  const cells = measure(pack)?.cells;
  if (!cells) return html(".small-cells.muted", "No cell voltages");
  const bars = (odd) =>
    cells
      .filter((cell) => cell.odd === odd)
      .map((cell) => `M${cell.number * 10 - 9} 100v-${Math.round(cell.height)}h8V100z`)
      .join("");
  return svg(
    "svg.small-cells",
    { viewBox: `0 0 ${cells.length * 10} 100`, preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("path", { d: bars(false) }),
    svg("path.odd", { d: bars(true) }),
  );
}

function bar(cell) {
  return html(
    "li.cell",
    { class: cell.odd && "odd" },
    html("span.mark", cell.lowest ? "▼ min" : cell.highest ? "▲ max" : null),
    html("span.track", cell.value == null ? "?" : html("span.bar", { style: `height: ${cell.height.toFixed(1)}%` })),
    html("span.volts", number(cell.value, 3)),
    html("span.muted", cell.number, cell.balancing && html("abbr", { title: "balancing" }, " ⇅")),
  );
}

export function cellBars(pack) {
  const measured = measure(pack);
  if (!measured) return null;
  const { cells, median, line, low, high } = measured;
  const columns = Math.ceil(cells.length / Math.ceil(cells.length / MOST_COLUMNS));
  const balancing = cells.some((cell) => cell.balancing) ? " ⇅ is balancing." : "";
  return html(
    "section",
    html(".heading", html("h3", "Cells"), html("strong.odd-cell", oddCell(pack))),
    html("ol.cells", { style: `--columns: ${columns}; --median: ${line.toFixed(1)}%` }, cells.map(bar)),
    html("p.note", `Scale ${number(low, 2)} to ${number(high, 2)} V. The line is the median, ${number(median, 3)} V.${balancing}`),
  );
}
