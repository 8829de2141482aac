// Banks and packs at a glance.

import { badge, worstSeverity } from "./alarms.js";
import { oddCell, smallCellBars } from "./cells.js";
import { html } from "./dom.js";
import { UNKNOWN, duration, quantity, words } from "./format.js";
import { linkTo, nameOf } from "./route.js";

const FLOWS = { charging: "↑ Charging", discharging: "↓ Discharging", idle: "Idle" };

export const flow = (sample) => FLOWS[sample.state] ?? UNKNOWN;
const reading = (sample, name) => quantity(name, sample[name]);

export function stateBadge(subject) {
  if (subject.shut_down) return badge("quiet", "Shut down");
  if (!subject.online) return badge("quiet", "Offline");
  const severity = worstSeverity(subject);
  return severity && badge(severity, words(severity));
}

export const silence = (subject) =>
  subject.age_s == null ? "No answer yet" : `Last heard ${duration(subject.age_s)} ago`;

const gauge = ({ soc_percent: percent }) =>
  html(".gauge", { class: percent == null && "unknown" }, percent != null && html("", { style: `width: ${percent}%` }));

export function openSwitches(sample) {
  const open = ["charge", "discharge"].filter((name) => sample[`${name}_enabled`] === false);
  return open.length > 0 && html("strong.switches", `⊘ ${words(open.join(" and "))} off`);
}

function packReadings(pack) {
  const { sample } = pack;
  const odd = oddCell(pack);
  return [
    html(
      ".line",
      html("span.large", reading(sample, "soc_percent")),
      html("span.current", reading(sample, "current_a")),
      html("span.flow", flow(sample)),
    ),
    gauge(sample),
    html(".line.electrical", html("span", reading(sample, "voltage_v")), html("span", reading(sample, "current_a"))),
    smallCellBars(pack),
    html(
      ".line.small",
      odd ? html("strong.odd-cell", odd) : html("span.muted", `Spread ${reading(sample, "cell_spread_v")}`),
      html("span.muted", reading(sample, "temperature_max_c")),
    ),
    openSwitches(sample),
  ];
}

function bankReadings({ sample }) {
  const left = [
    sample.time_to_empty_s != null && `empty in ${duration(sample.time_to_empty_s)}`,
    sample.time_to_full_s != null && `full in ${duration(sample.time_to_full_s)}`,
  ];
  return [
    html(
      ".line",
      html("span.large", reading(sample, "soc_percent")),
      html("span.large", reading(sample, "power_w")),
      html("span", `${reading(sample, "voltage_v")} · ${reading(sample, "current_a")}`),
    ),
    gauge(sample),
    html(
      ".line.small.muted",
      html("span", [flow(sample), ...left].filter(Boolean).join(", ")),
      html("span", `${sample.packs_online} of ${sample.packs_total} packs online`),
    ),
    openSwitches(sample),
  ];
}

function card(subject, selected) {
  const isPack = subject.pack != null;
  return html(
    `a.card.${isPack ? "pack" : "bank"}`,
    { href: linkTo(subject), "aria-current": subject === selected && "true", "data-name": nameOf(subject) },
    { class: subject.sample ? worstSeverity(subject) : "offline" },
    html(".line", html("h3", !isPack && html("span.muted", "Bank "), nameOf(subject)), stateBadge(subject)),
    subject.sample ? (isPack ? packReadings : bankReadings)(subject) : html("p.muted", silence(subject)),
  );
}

export function groups({ banks, packs }, selected) {
  if (!packs.length) {
    return html("p.panel", "No packs are configured. Run ", html("code", "bmsctl scan --port PORT"), " to find them.");
  }
  const cards = (bank) =>
    html(".cards", packs.filter((pack) => (pack.bank ?? null) === bank).map((pack) => card(pack, selected)));
  return [
    banks.map((bank) => html("section.group", card(bank, selected), cards(bank.bank))),
    packs.some((pack) => !pack.bank) &&
      html("section.group", banks.length > 0 && html("h2", "Not in a bank"), cards(null)),
  ];
}
