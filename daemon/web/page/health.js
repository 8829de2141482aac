// The gateway's own health: its buses, its broker and its storage.

import { badge } from "./alarms.js";
import { html } from "./dom.js";
import { number, plural, words } from "./format.js";

const MEBIBYTE = 1024 * 1024;

const row = (sign, name, summary, advice) =>
  html("li", sign, html("", html("strong", name), " ", html("span.muted", summary), advice && html("p.advice", advice)));

function busRow(bus, packs) {
  const own = packs.filter((pack) => pack.bus === bus.bus);
  const online = own.filter((pack) => pack.online).length;
  const silent = own.filter((pack) => !pack.online && !pack.shut_down);
  const { requests, timeouts, bad_frames: damaged, stray_frames: stray } = bus.traffic;
  const advice = bus.advice ?? silent.filter((pack) => pack.advice).map((pack) => `${pack.pack}: ${pack.advice}`)[0];
  const summary = [
    [bus.port, bus.state, `${online} of ${plural(own.length, "pack")} online`].filter(Boolean).join(" · "),
    html("p.note", `${plural(requests, "request")}, ${plural(timeouts, "timeout")}, ${damaged} damaged, ${stray} stray`),
  ];
  let sign = badge("good", "Good");
  if (advice || silent.length) sign = badge("warning", "Check");
  if (!bus.open) sign = badge("critical", "Closed");
  return row(sign, bus.bus, summary, advice);
}

function brokerRow({ mqtt, storage }) {
  const waiting = storage.backlog + storage.events_waiting;
  const sign = mqtt.connected ? badge("good", "Good") : badge("warning", "Down");
  return row(sign, "MQTT", `${mqtt.host}:${mqtt.port} · ${plural(waiting, "message")} waiting`, mqtt.error);
}

function storageRow({ storage }) {
  const sign = storage.state === "ok" ? badge("good", "Good") : badge("warning", words(storage.state));
  const size = `${number(storage.used_bytes / MEBIBYTE, 1)} of ${number(storage.max_bytes / MEBIBYTE)} MiB`;
  const clock = storage.clock === "uncertain" && "The gateway's clock is not set, so times may be wrong.";
  return row(sign, "Storage", size, storage.error ?? clock);
}

function positionRow({ position }) {
  if (position.latitude == null) return row(badge("quiet", "No fix"), "Position", null, position.gpsd.error);
  return row(badge("good", "Good"), "Position", `${number(position.latitude, 5)}, ${number(position.longitude, 5)}`);
}

export function health(status) {
  return html(
    "section.panel",
    html("h2", "Buses and connections"),
    html(
      "ul.rows",
      status.buses.map((bus) => busRow(bus, status.packs)),
      status.mqtt && brokerRow(status),
      storageRow(status),
      status.position && positionRow(status),
    ),
  );
}
