// Things as a dispatcher would say them.

import { frontOf, rearOf } from "./extents.js";
import { state } from "./state.js";

/** @param {Where} where */
export function placeWords(where) {
  if ("boundary" in where) return where.boundary;
  const [milepost, name] = [state.plan.milepost(where), state.plan.tracks.get(where.track)?.name];
  if (milepost === undefined) return `${where.offset_ft.toLocaleString()} ft along ${where.track}`;
  return `MP ${milepost.toFixed(2)} on ${name || where.track}`;
}

/** @param {Span[]} extent */
export const extentWords = (extent) =>
  `${placeWords(rearOf(extent))} to ${placeWords(frontOf(extent))}`;

/** @param {string} code */
export const plain = (code) => code.replaceAll("_", " ");

/** @param {number} at_ms */
export const timeWords = (at_ms) => new Date(at_ms).toLocaleTimeString("en-GB");

/** @param {number} mph */
export const speedWords = (mph) => (mph ? `${Math.round(mph)} mph` : "stop");

/** @param {Bulletin} bulletin */
export function bulletinWords({ id, kind, speed_mph }) {
  return `${id} ${kind === "speed" ? speedWords(speed_mph ?? 0) : kind === "work" ? "work limits" : plain(kind)}`;
}
