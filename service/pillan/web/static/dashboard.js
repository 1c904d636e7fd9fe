import { element, getJson, table } from "./elements.js";

const REFRESH_MS = 3000;
const STALE_S = 120;
const ROWS = 12;

const utc = (time) => time?.slice(0, 19).replace("T", " ");
const tag = (text, kind = text) => element("span", { class: "tag", "data-kind": kind }, text);
const link = (listing, id) => id && element("a", { href: `api/v1/${listing}/${id}` }, id);

async function items(listing, query = {}) {
  return (await getJson(`api/v1/${listing}?${new URLSearchParams(query)}`)).items;
}

function age(seconds) {
  const units = [["years", 31_557_600], ["days", 86_400], ["h", 3600], ["min", 60]];
  const [unit, unitS] = units.find(([, each]) => seconds >= 2 * each) ?? ["s", 1];
  return `${Math.round(seconds / unitS)} ${unit}`;
}

function freshness(volcano) {
  if (!volcano.data_time) return element("p", { class: "stale" }, "No data has been processed yet.");
  const ageS = (Date.now() - Date.parse(volcano.data_time)) / 1000;
  const until = `Data until ${utc(volcano.data_time)} UTC`;
  return ageS > STALE_S
    ? element("p", { class: "stale" }, `${until}, ${age(ageS)} ago. The counts end at that time.`)
    : element("p", { class: "quiet" }, until);
}

function counts(volcano, channels) {
  const tile = (title, figure, note) =>
    element("div", {}, element("dt", {}, title), element("dd", {}, element("b", {}, figure), note));
  const rate = (title, name) =>
    tile(title, volcano.last_hour[name] ?? 0, ` in 1 h, ${volcano.last_day[name] ?? 0} in 24 h`);
  const live = channels.filter((channel) => channel.state === "ok").length;
  return element(
    "dl",
    { class: "tiles" },
    rate("LP events", "LP"),
    rate("VT events", "VT"),
    rate("All events", "all"),
    tile("Families", volcano.families),
    tile("Live channels", live, ` of ${channels.length}`),
  );
}

function alertNotice(alert) {
  const seen = alert.acknowledged ? `, acknowledged by ${alert.acknowledged_by}` : "";
  return element(
    "p",
    { class: "alert", "data-kind": alert.level },
    element("b", {}, alert.level),
    ` since ${utc(alert.opened)} UTC${seen}. ${alert.message} ${alert.note ?? ""}`,
  );
}

const EVENT_COLUMNS = {
  Event: (event) => link("events", event.id),
  "Time (UTC)": (event) => utc(event.time),
  Class: (event) => tag(event.class),
  "Found by": (event) => event.detected_by.join(", "),
  Stations: (event) => event.stations,
  Family: (event) => link("families", event.family),
};
const FAMILY_COLUMNS = {
  Family: (family) => link("families", family.id),
  Events: (family) => family.size,
  Class: (family) => tag(family.label ?? family.class, family.class),
  "First (UTC)": (family) => utc(family.first),
  "Last (UTC)": (family) => utc(family.last),
};
const CHANNEL_COLUMNS = {
  Channel: (channel) => channel.id,
  State: (channel) => tag(channel.state),
  "Last sample (UTC)": (channel) => utc(channel.last_sample),
  Availability: (channel) => channel.availability && `${(100 * channel.availability).toFixed(1)} %`,
  Gaps: (channel) => channel.gaps,
};

async function volcanoSection(volcano) {
  const own = { volcano: volcano.id };
  const [alerts, events, families, channels] = await Promise.all([
    items("alerts", { ...own, open: true }),
    items("events", { ...own, order: "desc", limit: ROWS }),
    items("families", { ...own, sort: "size", order: "desc", limit: ROWS }),
    items("channels", own),
  ]);
  const troubles = new Set(channels.map((channel) => channel.detail).filter(Boolean));
  return element(
    "section",
    {},
    element("h2", {}, volcano.name, " ", volcano.simulated && tag("Simulated data", "simulated")),
    freshness(volcano),
    alerts.map(alertNotice),
    [...troubles].map((trouble) => element("p", { class: "stale" }, `Feed ${trouble}`)),
    counts(volcano, channels),
    element(
      "div",
      { class: "columns" },
      table("Latest events", EVENT_COLUMNS, events, "None yet."),
      element(
        "div",
        {},
        table("Largest families", FAMILY_COLUMNS, families, "No event has repeated yet."),
        table("Channels", CHANNEL_COLUMNS, channels, "None has been met yet."),
      ),
    ),
  );
}

async function refresh() {
  const [main, lost, updated] = ["volcanoes", "lost", "updated"].map((id) => document.getElementById(id));
  try {
    const sections = await Promise.all((await items("volcanoes")).map(volcanoSection));
    const focused = document.activeElement.getAttribute("href");
    main.replaceChildren(...sections);
    [...main.querySelectorAll("a")].find((each) => each.getAttribute("href") === focused)?.focus({ preventScroll: true });
    updated.textContent = `Updated ${utc(new Date().toISOString())} UTC`;
    lost.hidden = true;
  } catch (error) {
    lost.textContent = `No answer from the service (${error.message}). What you see is out of date.`;
    lost.hidden = false;
  }
  setTimeout(refresh, REFRESH_MS);
}

refresh();
