// Alarms, and the badges that stand for them. Each severity has a sign and a word beside its colour.

import { html } from "./dom.js";
import { duration, plural, quantity, words } from "./format.js";
import { kindOf, linkTo, nameOf } from "./route.js";

const SEVERITIES = ["critical", "warning", "info"];
const SIGNS = { critical: "✖", warning: "▲", info: "●", good: "✔", quiet: "○" };

export const badge = (level, text) =>
  html(`span.badge.${level}`, html("span", { "aria-hidden": "true" }, SIGNS[level] ?? SIGNS.info), " ", text);

/** The worst first, and among equals the newest. */
export const byUrgency = (alarms) =>
  [...alarms].sort(
    (a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) || b.since.localeCompare(a.since),
  );

export const worstSeverity = (subject) => byUrgency(subject.alarms)[0]?.severity;

export function subjectLink(item) {
  return kindOf(item) ? html("a", { href: linkTo(item) }, nameOf(item)) : "gateway";
}

/** "cell 7 at 3.762 V, limit 3.750 V" */
export function particulars(alarm) {
  const place = [
    [alarm.member, alarm.or_member].filter(Boolean).join(" or "),
    alarm.switch && `${alarm.switch} switch`,
    alarm.cell && `cell ${alarm.cell}`,
    alarm.probe && `probe ${alarm.probe}`,
    alarm.value != null && `at ${quantity(alarm.field, alarm.value)}`,
  ];
  const numbers = [place.filter(Boolean).join(" "), alarm.limit != null && `limit ${quantity(alarm.field, alarm.limit)}`];
  const parts = alarm.detail && alarm.member ? [alarm.detail] : [...numbers, alarm.detail];
  return [...parts, alarm.source === "board" && "reported by the board"].filter(Boolean).join(", ");
}

export function alarmList(alarms, now) {
  const row = (alarm) =>
    html(
      "li",
      badge(alarm.severity, words(alarm.severity)),
      html("", html("strong", subjectLink(alarm), ": ", words(alarm.name)), " ", html("span.muted", particulars(alarm))),
      html("time.muted", { datetime: alarm.since, title: alarm.since }, duration((now - Date.parse(alarm.since)) / 1000)),
    );
  return alarms.length > 0 && html("ul.rows.alarms", byUrgency(alarms).map(row));
}

export function alarmPanel(status) {
  const level = worstSeverity(status);
  return level && html(`section.panel.${level}`, html("h2", "Active alarms"), alarmList(status.alarms, status.now));
}

/** The gateway in a few words, as [level, text] pairs. It is "normal" only if every pack is heard. */
export function verdicts({ alarms, packs, mqtt, storage }) {
  const count = (severity) => alarms.filter((alarm) => alarm.severity === severity).length;
  const silent = packs.filter((pack) => !pack.online).length;
  const found = [
    count("critical") && ["critical", `${count("critical")} critical`],
    count("warning") && ["warning", plural(count("warning"), "warning")],
    count("info") && ["info", plural(count("info"), "notice")],
    silent && ["quiet", `${silent} offline`],
    mqtt?.connected === false && ["warning", "MQTT down"],
    storage.state !== "ok" && ["warning", "Storage fault"],
    !packs.length && ["quiet", "No packs"],
  ].filter(Boolean);
  return found.length ? found : [["good", "All normal"]];
}
