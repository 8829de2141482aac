// Numbers, times and names for people. What is not known is a dash, never 0.

export const UNKNOWN = "–";

/** The daemon's field table, by name. */
export const fields = new Map();

export function number(value, decimals = 0) {
  if (value == null) return UNKNOWN;
  const text = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(text) !== 0 ? `−${text}` : text;
}

export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min`;
  if (whole < 2 * 86400) return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
  return `${Math.floor(whole / 86400)} days`;
}

export const millivolts = (volts) => (volts == null ? `${UNKNOWN} mV` : `${number(volts * 1000)} mV`);

/** A value of the named field, with its unit. */
export function quantity(name, value) {
  const { unit = "", decimals = 0 } = fields.get(name) ?? {};
  if (typeof value === "boolean") return value ? "On" : "Off";
  if (value != null && unit === "s") return duration(value);
  if (unit === "W" && Math.abs(value) >= 1000) return `${number(value / 1000, 2)} kW`;
  if (name === "cell_spread_v") return millivolts(value);
  return `${number(value, decimals)}\u00a0${unit}`.trim();
}

/** "cell_overvoltage" as "Cell overvoltage". */
export function words(name) {
  const text = name.replaceAll("_", " ").replace(/\b(soc|mos)\b/g, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

const formatter = (options) => new Intl.DateTimeFormat(undefined, { hourCycle: "h23", ...options }).format;
export const day = formatter({ month: "short", day: "numeric" });
export const minute = formatter({ hour: "2-digit", minute: "2-digit" });
export const second = formatter({ hour: "2-digit", minute: "2-digit", second: "2-digit" });

/** In the browser's time zone, with the day unless that is today. */
export const moment = (ms, now) =>
  new Date(ms).toDateString() === new Date(now).toDateString() ? second(ms) : `${day(ms)}, ${minute(ms)}`;
