// Why an event is listed, and where a source lies.
import { clockFace, depthText, figure, fixed, signed, when, zoneLabel } from "../core/format.js";
import { named, t } from "../core/words.js";
import { element, empty, quiet, table } from "../elements.js";
import { classTag, english, tag } from "./tags.js";

function channelTable({ kind, time, detail }, volcano) {
  const columns =
    kind === "template"
      ? [
          [t("correlation"), (row) => fixed(row.correlation, 2), "number"],
          [t("evidence.lag"), (row) => signed(row.lag_s, 3), "number"],
          [t("evidence.amplitude_ratio"), (row) => figure(row.amplitude_ratio), "number"],
        ]
      : [
          [`${t("evidence.onset")}, ${zoneLabel(time, volcano)}`, (row) => clockFace(row.onset, volcano).slice(11, 22)],
          [
            t("frequency_index"),
            (row) => (row.junk ? tag(english(row.junk), "watch") : fixed(row.frequency_index, 2)),
            "number",
          ],
          [t("evidence.noise"), (row) => figure(row.noise_rms_counts), "number wide"],
        ];
  return table(named("found", kind), [[t("channel"), (row) => row.channel], ...columns], detail.channels);
}

function detection(found, volcano) {
  const { kind, detail } = found;
  const said = [
    when(found.time, volcano, "fraction"),
    found.stations && t("count.stations", { n: found.stations }),
    found.template &&
      t("evidence.match", {
        id: String(found.template),
        correlation: fixed(found.correlation, 2),
        significance: fixed(detail.significance, 0) ?? "–",
      }),
    found.frequency_index != null && `${t("frequency_index")} ${fixed(found.frequency_index, 2)}`,
    detail.source,
    detail.label,
  ];
  return element(
    "details",
    {},
    element(
      "summary",
      {},
      element("b", {}, named("found", kind)),
      " ",
      classTag(found.class),
      " ",
      element("span.quiet", {}, said.filter(Boolean).join(" · ")),
    ),
    detail.channels && channelTable(found, volcano),
    found.version && quiet(t("evidence.version", { version: found.version })),
  );
}

export function evidence(event, volcano) {
  if (event.detections.length) return event.detections.map((each) => detection(each, volcano));
  return empty(event.added_by ? t("evidence.added_by", { name: event.added_by }) : t("evidence.none"));
}

// The facts of an event's or a family's place.
export function placeFacts(row) {
  const own = row.location;
  if (row.latitude == null)
    return [[t("location"), own?.rejected ? [t("location.rejected"), " ", english(own.rejected)] : t("location.none")]];
  const across = row.horizontal_error_km != null && ` ±\u00a0${fixed(row.horizontal_error_km, 1)}\u00a0km`;
  const isOwn = own?.method === row.location_by;
  return [
    [
      t("location"),
      [
        t("location.degrees", { latitude: fixed(row.latitude, 4), longitude: fixed(row.longitude, 4) }),
        across,
        row.location_by && ` (${named("by", row.location_by)})`,
      ],
    ],
    [t("depth"), depthText(row) ?? t("location.no_depth")],
    [t("map.ice"), isOwn && own.ice && [named("ice", own.ice), own.glacier && ` (${own.glacier})`]],
    [t("location.notes"), isOwn && own.notes.length > 0 && english(own.notes.join(" "))],
  ];
}
