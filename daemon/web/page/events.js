// The most recent events.

import { badge, particulars, subjectLink } from "./alarms.js";
import { getRows } from "./api.js";
import { html, show } from "./dom.js";
import { moment, words } from "./format.js";

const SHOWN = 20;

let shownVersion = null;
let loading = false;

/** Its badge, title and particulars. */
function describe(event) {
  switch (event.type) {
    case "alarm":
      return event.state === "raised"
        ? [badge(event.severity, words(event.severity)), words(event.name), particulars(event)]
        : [badge("good", "Cleared"), words(event.name), `was ${event.severity}`];
    case "change":
      return [badge("info", "Change"), event.what, `${event.outcome}, by ${event.who}`];
    case "serial_number_changed":
      return [badge("info", "Event"), words(event.type), `from ${event.old} to ${event.new}`];
    default:
      return [badge("info", "Event"), words(event.type), [event.switch, event.reason].filter(Boolean).join(": ")];
  }
}

function row(event, now) {
  const [sign, title, rest] = describe(event);
  const time = `${event.time_uncertain ? "about " : ""}${moment(Date.parse(event.time), now)}`;
  return html(
    "li",
    sign,
    html("", subjectLink(event), ": ", title, " ", html("span.muted", rest)),
    html("time.muted", { datetime: event.time, title: event.time }, time),
  );
}

const draw = (content) => show("events", html("section.panel", html("h2", "Recent events"), content));

/** Call it with each status. It fetches again only after a new event, or on a new day. */
export async function followEvents(status) {
  const version = `${status.event_seq} ${new Date(status.now).toDateString()}`;
  if (loading || version === shownVersion) return;
  loading = true;
  try {
    const events = await getRows("events", { newest_first: true, limit: SHOWN }, (rows) => rows.length < SHOWN);
    draw(events.length ? html("ul.rows", events.map((event) => row(event, status.now))) : html("p.muted", "None yet."));
    shownVersion = version;
  } catch (error) {
    draw(html("p.advice", `No events: ${error.message}`));
  }
  loading = false;
}
