// Works out the picture at a past moment from the journal's entries.

import { emptyPicture, state } from "./state.js";

/** @typedef {{[List in keyof Lists]: Map<string, any>}} Tables */

/** @param {Map<string, any>} table @param {string} id @param {(row: any) => object} change */
function update(table, id, change) {
  if (table.has(id)) table.set(id, { ...table.get(id), ...change(table.get(id)) });
}

/** @param {string[]} names @param {string} name */
const without = (names, name) => names.filter((each) => each !== name);

/** What each kind of entry does. @type {Record<string, (tables: Tables, id: string, detail: any, entry: Entry) => unknown>} */
const EFFECTS = {
  authority_revised({ trains, authorities }, id, detail) {
    trains.set(id, { length_ft: 0, speed_mph: 0, head: null, ...detail, id });
    authorities.set(id, { ...detail, train: id, acknowledged: false });
  },
  authority_acknowledged: ({ authorities }, id, { revision }) =>
    update(authorities, id, (row) => ({ acknowledged: revision === row.revision })),
  train_left: ({ trains, authorities }, id) => trains.delete(id) && authorities.delete(id),
  bulletin_issued: ({ bulletins }, id, { bulletin }) => bulletins.set(id, bulletin),
  bulletin_ended: ({ bulletins }, id) => bulletins.delete(id),
  obstruction_reported: ({ obstructions }, id, { extent }, { why }) =>
    obstructions.set(id, { id, extents: [extent], reason: why }),
  obstruction_settled: ({ obstructions }, id) => obstructions.delete(id),
  route_set: ({ routes }, id, detail) => routes.set(id, { ...detail, id, state: "waiting" }),
  route_cancelled: ({ routes }, id) => routes.delete(id),
  route_ended: ({ routes }, id) => routes.delete(id),
  block_applied: ({ blocks }, id, detail, { why }) =>
    blocks.set(id, { ...detail, id, reason: why }),
  block_lifted: ({ blocks }, id) => blocks.delete(id),
  switch_indicated: ({ switches }, id, { position }) => update(switches, id, () => ({ position })),
  switch_locked: ({ switches }, id, { train }) =>
    update(switches, id, (row) => ({ locked_by: [...without(row.locked_by, train), train] })),
  zone_released: ({ switches }, id, { train }) =>
    update(switches, id, (row) => ({ locked_by: without(row.locked_by, train) })),
  circuit_changed: ({ circuits }, id, detail) => update(circuits, id, () => detail),
  hazard_began: ({ circuits }, id, { hazard }) =>
    update(circuits, id, (row) => ({ hazards: [...row.hazards, hazard] })),
  hazard_ended: ({ circuits }, id, { hazard }) =>
    update(circuits, id, (row) => ({ hazards: without(row.hazards, hazard) })),
  alarm_raised: ({ alarms }, subject, { alarm }, { why, at_ms }) =>
    alarms.set(`${alarm} ${subject}`, {
      id: "",
      kind: alarm,
      subject,
      detail: why,
      raised_at_ms: at_ms,
      acknowledged: false,
    }),
  alarm_acknowledged: ({ alarms }, subject, { alarm }) => alarms.delete(`${alarm} ${subject}`),
  alarm_cleared: ({ alarms }, subject, { alarm }) => alarms.delete(`${alarm} ${subject}`),
};

/** @param {Entry[]} entries In order. @param {number} at_ms @returns {Picture} */
export function pictureAt(entries, at_ms) {
  const { now_ms, ...lists } = emptyPicture(at_ms);
  const tables = /** @type {Tables} */ (
    Object.fromEntries(Object.keys(lists).map((name) => [name, new Map()]))
  );
  for (const id of state.plan.switches.keys())
    tables.switches.set(id, { id, position: "unknown", locked_by: [], reserved_by: [] });
  for (const id of state.plan.circuits.keys())
    tables.circuits.set(id, { id, state: "unknown", hazards: [] });
  for (const entry of entries)
    if (entry.at_ms <= at_ms) EFFECTS[entry.kind]?.(tables, entry.subject, entry.detail, entry);
  return {
    now_ms,
    ...lists,
    ...Object.fromEntries(
      Object.entries(tables).map(([name, table]) => [name, [...table.values()]]),
    ),
  };
}
