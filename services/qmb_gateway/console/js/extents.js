// Arithmetic on extents, for drawing only.

/** @param {Span[]} extent */
export const lengthOf = (extent) =>
  extent.reduce((sum, span) => sum + Math.abs(span.to_ft - span.from_ft), 0);

/** @param {Span[]} extent @returns {Place} */
export const rearOf = ([span]) => ({ track: span.track, offset_ft: span.from_ft });

/** @param {Span[]} extent @returns {Place} */
export function frontOf(extent) {
  const span = extent[extent.length - 1];
  return { track: span.track, offset_ft: span.to_ft };
}

/** @param {Span[]} extent @param {number} from_ft @param {number} to_ft @returns {Span[]} */
export function cut(extent, from_ft, to_ft = Infinity) {
  let start = 0;
  return extent.flatMap((span) => {
    const length = lengthOf([span]);
    const [first, last] = [Math.max(from_ft - start, 0), Math.min(to_ft - start, length)];
    const sign = Math.sign(span.to_ft - span.from_ft);
    start += length;
    return first < last
      ? {
          track: span.track,
          from_ft: span.from_ft + sign * first,
          to_ft: span.from_ft + sign * last,
        }
      : [];
  });
}

/** From the extent's rear, or null if the place is not on it. @param {Span[]} extent @param {Place} place */
export function distanceTo(extent, place) {
  let start = 0;
  for (const span of extent) {
    const isWithin = (place.offset_ft - span.from_ft) * (span.to_ft - place.offset_ft) >= 0;
    if (span.track === place.track && isWithin)
      return start + Math.abs(place.offset_ft - span.from_ft);
    start += lengthOf([span]);
  }
  return null;
}

/** The track under a train, as it last reported. @param {Train} train */
export function bodyOf({ extent, head, length_ft }) {
  if (!head || !extent.length) return [];
  let head_ft = "track" in head ? distanceTo(extent, head) : null;
  if ("boundary" in head)
    head_ft = head.beyond_ft && lengthOf(extent) < length_ft ? lengthOf(extent) : 0;
  return head_ft === null ? [] : cut(extent, head_ft - length_ft, Math.max(head_ft, 1));
}
