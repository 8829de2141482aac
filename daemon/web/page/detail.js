// All that is known of one pack or bank.

import { alarmList, subjectLink } from "./alarms.js";
import { cellBars } from "./cells.js";
import { html } from "./dom.js";
import { duration, fields, quantity } from "./format.js";
import { flow, openSwitches, silence, stateBadge } from "./overview.js";
import { linkTo, nameOf } from "./route.js";

const HEADLINE = ["soc_percent", "voltage_v", "current_a", "power_w"];
const MEMBER_COLUMNS = { soc_percent: "Charge", voltage_v: "Voltage", current_a: "Current", cell_spread_v: "Spread" };

const fact = (label, value) => html("", html("dt", label), html("dd", value));

function identity(pack) {
  return [
    [pack.manufacturer, pack.model].filter(Boolean).join(" "),
    pack.serial_number && `serial ${pack.serial_number}`,
    pack.firmware && `firmware ${pack.firmware}`,
    `${pack.protocol} on ${pack.bus}${pack.address == null ? "" : `, address ${pack.address}`}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** A bank says where its extremes are: cell_min_v comes with cell_min_pack and cell_min_cell. */
function whereabouts(sample, name) {
  const stem = name.replace(/_[vc]$/, "");
  const part = ["cell", "probe"].find((kind) => sample[`${stem}_${kind}`]);
  const pack = sample[`${stem}_pack`];
  return pack && html("span.note", ` ${pack}`, part && `, ${part} ${sample[`${stem}_${part}`]}`);
}

function facts(sample) {
  const single = [...fields.values()].filter(
    ({ name }) => !HEADLINE.includes(name) && ["number", "boolean"].includes(typeof sample[name]),
  );
  return html(
    "section",
    html("h3", "Readings"),
    html(
      "dl.facts",
      single.map(({ name, label }) => fact(label, [quantity(name, sample[name]), whereabouts(sample, name)])),
      sample.temperatures_c?.map((value, i) => fact(`Probe ${i + 1}`, quantity("temperatures_c", value))),
    ),
  );
}

function members(bank, packs) {
  const names = Object.keys(MEMBER_COLUMNS);
  const row = (pack) =>
    html(
      "tr",
      html("th", { scope: "row" }, subjectLink(pack), " ", stateBadge(pack)),
      names.map((name) => html("td", quantity(name, pack.sample?.[name]))),
    );
  return html(
    ".scrolls",
    html(
      "table",
      html("thead", html("tr", ["Pack", ...Object.values(MEMBER_COLUMNS)].map((label) => html("th", label)))),
      html("tbody", packs.filter((pack) => pack.bank === bank.bank).map(row)),
    ),
  );
}

/** What stands above the plots. */
export function summary(subject, status) {
  const { sample } = subject;
  const isPack = subject.pack != null;
  return [
    html("a.back", { href: linkTo(null) }, "← All packs"),
    html(
      ".heading",
      html("h2", !isPack && html("span.muted", "Bank "), nameOf(subject), " ", stateBadge(subject)),
      sample && openSwitches(sample),
      html("span.muted", sample ? `${flow(sample)} · read ${duration(subject.age_s)} ago` : silence(subject)),
    ),
    isPack && html("p.note.identity", identity(subject)),
    subject.advice && html("p.advice", subject.advice),
    alarmList(subject.alarms, status.now),
    html("dl.headline", HEADLINE.map((name) => fact(fields.get(name).label, quantity(name, sample?.[name])))),
    isPack ? cellBars(subject) : members(subject, status.packs),
  ];
}

export const readings = (subject) => subject.sample && facts(subject.sample);
