// Keeps asking for the status, and says plainly when it no longer comes.

import { alarmPanel, badge, byUrgency, verdicts } from "./alarms.js";
import { get } from "./api.js";
import { readings, summary } from "./detail.js";
import { html, show } from "./dom.js";
import { followEvents } from "./events.js";
import { duration, fields, moment, plural, second } from "./format.js";
import { health } from "./health.js";
import { followHistory } from "./history.js";
import { groups } from "./overview.js";
import { chosenSubject, linkTo } from "./route.js";

const LATE_MS = 4000;
const ROOMY_PACKS = 12;

let status = null;
let heardMs = Date.now();
let failed = false;
let suggested = null; // the name of the pack that is shown until the user chooses

const pauseMs = () => Math.min(5000, 1000 + 10 * (status?.packs.length ?? 0));
const isStale = () => failed || Date.now() - heardMs > pauseMs() + LATE_MS;

/** The pack with the worst alarm; once that has cleared, it stays. */
function suggest() {
  const alarm = byUrgency(status.alarms).find((each) => each.pack);
  suggested = alarm?.pack ?? suggested;
  return status.packs.find((pack) => pack.pack === suggested) ?? status.packs[0];
}

function drawContact() {
  const stale = isStale();
  const name = status?.gateway ?? "bmsd";
  const found = stale || !status ? [["quiet", stale ? "No contact" : "Connecting"]] : verdicts(status);
  document.body.classList.toggle("stale", stale);
  document.title = `${found[0][1]} · ${name}`;
  show(
    "header",
    html("h1", html("a", { href: linkTo(null) }, name)),
    html(".verdicts", found.map(([level, text]) => badge(level, text))),
    status && !stale && html("span.muted.live", `Live, ${second(status.now)}`),
  );
  const age = status && ` What you see is from ${moment(heardMs, Date.now())}, and may no longer be true.`;
  show("banner", stale && html("p", html("strong", "The gateway does not answer."), age));
}

function draw() {
  drawContact();
  if (!status) return;
  const picked = chosenSubject(status);
  const subject = picked ?? suggest();
  document.body.classList.toggle("picked", Boolean(picked));
  document.body.classList.toggle("single", status.packs.length === 1 && !status.banks.length);
  document.body.classList.toggle("dense", status.packs.length > ROOMY_PACKS);
  document.getElementById("detail").hidden = !subject;
  show("alarms", alarmPanel(status));
  show("groups", groups(status, subject));
  show("health", health(status));
  show("about", `bmsd ${status.version} · ${plural(status.packs.length, "pack")} · up ${duration(status.uptime_s)} ·`);
  show("subject", subject && summary(subject, status));
  show("readings", subject && readings(subject));
  if (subject) followHistory(subject, status);
  followEvents(status);
}

async function refresh() {
  try {
    if (!fields.size) for (const field of (await get("fields")).fields) fields.set(field.name, field);
    const answer = await get("status");
    status = { banks: [], ...answer, now: Date.parse(answer.time) };
    heardMs = Date.now();
    failed = false;
    draw();
  } catch (error) {
    console.warn(error);
    failed = true;
    drawContact();
  }
}

// A hidden tab goes on, as slowly as the browser lets it, because its title shows the verdict.
async function keepRefreshing() {
  await refresh();
  setTimeout(keepRefreshing, pauseMs());
}

/** Another pack is shown from its top; another range leaves the page where it is. */
function navigate() {
  const detail = document.getElementById("detail");
  const onShow = () => detail.offsetParent && detail.querySelector("h2")?.textContent;
  const before = onShow();
  draw();
  if (onShow() === before) return;
  if (getComputedStyle(detail).position === "sticky") detail.scrollTop = 0;
  else window.scrollTo(0, 0);
}

window.addEventListener("hashchange", navigate);
document.addEventListener("visibilitychange", drawContact);
setInterval(drawContact, 1000);
keepRefreshing();
