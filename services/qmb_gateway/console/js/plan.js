// A territory and its schematic: from places on the track to points on the panel, and back.

const FEET_PER_MILE = 5280;
const ROW = 30;

export class Plan {
  /** @param {Layout} layout @param {Schematic} schematic */
  constructor(layout, schematic) {
    this.layout = layout;
    this.schematic = schematic;
    this.tracks = new Map(layout.tracks.map((track) => [track.id, track]));
    this.switches = new Map(layout.switches.map((turnout) => [turnout.id, turnout]));
    this.circuits = new Map(layout.circuits.map((circuit) => [circuit.id, circuit]));
    this.strokes = Object.entries(schematic.tracks).flatMap(([track, all]) =>
      all.map((each) => ({ track, ...each })),
    );
    /** @type {Map<string, Place>} */
    this.nodes = new Map();
    for (const track of layout.tracks) {
      this.nodes.set(track.from, { track: track.id, offset_ft: 0 });
      this.nodes.set(track.to, { track: track.id, offset_ft: track.length_ft });
    }
    this.controlPoints = Map.groupBy(
      layout.switches.filter((each) => each.control_point),
      (each) => `${each.control_point}`,
    );
    /** @type {Map<string, number[]>} */
    this.bundles = new Map();
  }

  /** @param {string} id */
  track(id) {
    return /** @type {Track} */ (this.tracks.get(id));
  }

  /** A place on the track for a node or a boundary too. @param {Where | string} where */
  placeOf(where) {
    if (typeof where !== "string" && "track" in where) return where;
    return /** @type {Place} */ (
      this.nodes.get(typeof where === "string" ? where : where.boundary)
    );
  }

  /** @param {Where | string} where */
  point(where) {
    const { track, offset_ft } = this.placeOf(where);
    const strokes = this.schematic.tracks[track];
    return pointOn(
      strokes.find((each) => offset_ft <= each.to_ft) ?? strokes[strokes.length - 1],
      offset_ft,
    );
  }

  /** Each straight piece of an extent, from its rear. @param {Span[]} extent */
  lines(extent) {
    return extent.flatMap(({ track, from_ft, to_ft }) => {
      const [low, high] = [Math.min(from_ft, to_ft), Math.max(from_ft, to_ft)];
      const lines = (this.schematic.tracks[track] ?? [])
        .filter((each) => each.from_ft < high && low < each.to_ft)
        .map((each) => [
          pointOn(each, Math.max(low, each.from_ft)),
          pointOn(each, Math.min(high, each.to_ft)),
        ]);
      return from_ft < to_ft ? lines : lines.reverse().map((line) => line.reverse());
    });
  }

  /** As an SVG path. @param {Span[]} extent */
  path(extent) {
    let last = "";
    return this.lines(extent)
      .map((line) => {
        const [start, end] = line.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`);
        const move = start === last ? "" : `M${start}`;
        last = end;
        return `${move}L${end}`;
      })
      .join("");
  }

  /** The place nearest to a point, if any is within reach. @param {Point} at @param {number} reach */
  nearest(at, reach) {
    /** @type {Place | null} */
    let found = null;
    for (const stroke of this.strokes) {
      const [dx, dy] = [stroke.x[1] - stroke.x[0], stroke.y[1] - stroke.y[0]];
      const share = clamp(
        ((at.x - stroke.x[0]) * dx + (at.y - stroke.y[0]) * dy) / (dx * dx + dy * dy),
        0,
        1,
      );
      const distance = Math.hypot(stroke.x[0] + share * dx - at.x, stroke.y[0] + share * dy - at.y);
      if (distance < reach) {
        reach = distance;
        found = {
          track: stroke.track,
          offset_ft: Math.round(stroke.from_ft + share * (stroke.to_ft - stroke.from_ft)),
        };
      }
    }
    return found;
  }

  /** The top and bottom of the tracks side by side at a point, which labels keep clear of. @param {Point} at */
  bundle(at) {
    const [x, y] = [Math.round(at.x / 20) * 20, Math.round(at.y / 15) * 15];
    let found = this.bundles.get(`${x} ${y}`);
    if (!found) {
      const near = this.strokes.filter(
        (each) => Math.min(...each.x) < x + 45 && x - 45 < Math.max(...each.x),
      );
      const ys = near.flatMap((each) => each.y).filter((each) => Math.abs(each - y) < 3.5 * ROW);
      this.bundles.set(
        `${x} ${y}`,
        (found = ys.length ? [Math.min(...ys), Math.max(...ys)] : [y, y]),
      );
    }
    return found;
  }

  /** @param {Place} place */
  milepost(place) {
    const start = this.tracks.get(place.track)?.milepost;
    return start === undefined ? undefined : start + place.offset_ft / FEET_PER_MILE;
  }

  /** On each track that has it. @param {number} milepost @returns {Place[]} */
  placesAt(milepost) {
    return this.layout.tracks.flatMap((track) => {
      const offset_ft = Math.round((milepost - (track.milepost ?? NaN)) * FEET_PER_MILE);
      return 0 <= offset_ft && offset_ft <= track.length_ft ? { track: track.id, offset_ft } : [];
    });
  }

  /** A route may not end in a switch's zone, so a place there is moved to its edge. @param {Place} place */
  clearOfZones(place) {
    const track = this.track(place.track);
    const [start, end] = [track.from, track.to].map(
      (node) => this.switches.get(node)?.clearance_ft ?? 0,
    );
    return { track: track.id, offset_ft: clamp(place.offset_ft, start, track.length_ft - end) };
  }
}

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/** @param {Stroke} stroke @param {number} offset_ft */
function pointOn(stroke, offset_ft) {
  const share = clamp((offset_ft - stroke.from_ft) / (stroke.to_ft - stroke.from_ft || 1), 0, 1);
  const between = (/** @type {number[]} */ [a, b]) => a + share * (b - a);
  return { x: between(stroke.x), y: between(stroke.y), along: between(stroke.along) };
}
