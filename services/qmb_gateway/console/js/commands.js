// What a dispatcher can do. Each command that changes track, a switch or a restriction asks first.

import { call, get, Refusal } from "./api.js";
import { ask } from "./dialog.js";
import { changed, state } from "./state.js";
import { extentWords, placeWords } from "./words.js";

const REASON = { name: "reason", label: "Reason" };
const MINUTES = { name: "minutes", label: "For how many minutes", type: "number", value: "30" };
const SAID_MS = 6000;

/** @param {string} words */
export function say(words) {
  changed({ said: words });
  setTimeout(() => state.said === words && changed({ said: "" }), SAID_MS);
}

/** @param {Promise<unknown>} work */
export async function sayingWhyNot(work) {
  try {
    await work;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    say(`Refused: ${error.message}`);
  }
}

/**
 * @param {Parameters<typeof ask>[0]} question @param {string} method @param {string} path
 * @param {(values: Record<string, string>) => unknown} [bodyOf]
 */
async function command(question, method, path, bodyOf) {
  const here = path.startsWith("/") ? "" : `${state.here}/`;
  /** A repeat must be the very same request, though the clock has moved on. @type {Map<string, unknown>} */
  const bodies = new Map();
  const isDone = await ask(question, (values, key) => {
    if (!bodies.has(key)) bodies.set(key, bodyOf?.(values));
    return call(method, here + path, { body: bodies.get(key), key });
  });
  if (isDone) say(`Done: ${question.title}`);
}

/** @param {string} words @param {(where: Where) => unknown} take */
function pick(words, take) {
  const picking = {
    words,
    take: (/** @type {Thing} */ { kind, id, place }) => {
      if (kind === "train") return;
      changed({ picking: null });
      take(kind === "boundary" ? { boundary: id } : (place ?? state.plan.placeOf(id)));
    },
  };
  changed({ picking });
}

/** @param {Place} from @param {(extent: Span[], words: string) => unknown} take */
function pickLimits(from, take) {
  pick(`Point at the other end, from ${placeWords(from)}.`, (where) => {
    const to = state.plan.placeOf(where);
    const ends = {
      from_track: from.track,
      from_ft: from.offset_ft,
      to_track: to.track,
      to_ft: to.offset_ft,
    };
    return sayingWhyNot(
      get(`${state.here}/path`, ends).then(({ extent }) => take(extent, `${extentWords(extent)}.`)),
    );
  });
}

/** @param {string} minutes */
const after = (minutes) => state.live.now_ms + Math.round(Number(minutes) * 60_000);

/** @param {string} train */
export function setRoute(train) {
  pick(`Point at where ${train} is to go: a track, or a boundary's name.`, (where) => {
    const to = "track" in where ? state.plan.clearOfZones(where) : where;
    const fields = [
      { name: "stack", label: "Stack it: if something is in the way, wait", type: "checkbox" },
      { name: "force", label: "Force it past the deadlock check", type: "checkbox" },
    ];
    return command(
      { title: `Route ${train} to ${placeWords(to)}`, fields, verb: "Set route" },
      "POST",
      "routes",
      ({ stack, force }) => ({ train, to, stack: Boolean(stack), force: Boolean(force) }),
    );
  });
}

/** @param {Route} route */
export function cancelRoute({ id, train }) {
  const words = `The routes after it go too. ${train} keeps its track until it accepts a nearer limit.`;
  return command(
    { title: `Cancel route ${id}`, words, verb: "Cancel route" },
    "DELETE",
    `routes/${id}`,
  );
}

/** @param {string} train */
export function removeTrain(train) {
  const words = "All its track is freed on your word that it has cleared the main line.";
  const fields = [
    REASON,
    { name: "force", label: "Even if a circuit there is not clear", type: "checkbox" },
  ];
  return command(
    { title: `Remove ${train}`, words, fields, verb: "Remove" },
    "POST",
    `trains/${train}/remove`,
    ({ reason, force }) => ({ reason, force: Boolean(force) }),
  );
}

/** @param {string} id @param {string} position */
export const throwSwitch = (id, position) =>
  command(
    { title: `Throw ${id} ${position}`, verb: "Throw" },
    "POST",
    `switches/${id}/throw`,
    () => ({ position }),
  );

/** @param {string} id */
export const blockSwitch = (id) =>
  command(
    { title: `Block ${id}`, fields: [REASON], verb: "Block" },
    "POST",
    "blocks",
    ({ reason }) => ({ switch: id, reason }),
  );

/** @param {Block} block */
export const liftBlock = ({ id, reason }) =>
  command({ title: `Lift block ${id}`, words: reason, verb: "Lift" }, "DELETE", `blocks/${id}`);

/** @param {Place} from @param {"speed" | "work" | "out_of_service"} kind */
export function issueBulletin(from, kind) {
  const { title, fields } = {
    speed: {
      title: "Issue a speed restriction (Form A)",
      fields: [{ name: "mph", label: "Speed, mph", type: "number" }],
    },
    work: {
      title: "Issue work limits (Form B)",
      fields: [{ name: "who", label: "Employee in charge" }, MINUTES],
    },
    out_of_service: { title: "Take track out of service", fields: [] },
  }[kind];
  pickLimits(from, (extent, words) =>
    command(
      {
        title,
        words,
        fields: [...fields, { name: "text", label: "Remarks", optional: true }],
        verb: "Issue",
      },
      "POST",
      "bulletins",
      ({ mph, who, minutes, text }) => ({
        kind,
        extent,
        text,
        speed_mph: mph && Number(mph),
        employee_in_charge: who,
        ends_at_ms: minutes && after(minutes),
      }),
    ),
  );
}

/** @param {Bulletin} bulletin */
export const cancelBulletin = ({ id, extent }) =>
  command(
    { title: `End bulletin ${id}`, words: `${extentWords(extent)}.`, verb: "End it" },
    "DELETE",
    `bulletins/${id}`,
  );

/** @param {Bulletin} bulletin @param {string} train */
export function permit({ id, employee_in_charge }, train) {
  const words = `Only on the word of ${employee_in_charge}, who is in charge there.`;
  return command(
    { title: `Let ${train} through ${id}`, words, verb: "Record permission" },
    "POST",
    `bulletins/${id}/permissions`,
    () => ({ train, employee_in_charge }),
  );
}

/** @param {Place} from */
export function grantTrackAndTime(from) {
  const fields = [{ name: "holder", label: "To: a gang's or train's id" }, MINUTES];
  pickLimits(from, (limits, words) =>
    command(
      { title: "Grant track and time", words, fields, verb: "Grant" },
      "POST",
      "track-and-time",
      ({ holder, minutes }) => ({ holder, limits, until_ms: after(minutes) }),
    ),
  );
}

/** @param {string} circuit */
export function liftLatch(circuit) {
  const words =
    "Trains will run over it at track speed again. Do this only once it has been inspected.";
  return command(
    { title: `Lift the latch on ${circuit}`, words, fields: [REASON], verb: "Lift" },
    "POST",
    `circuits/${circuit}/restore`,
    (body) => body,
  );
}

/** @param {Obstruction} obstruction */
export const settle = ({ id, reason }) =>
  command(
    {
      title: `Settle the report of ${id}`,
      words: reason,
      fields: [REASON],
      verb: "Free the track",
    },
    "POST",
    `obstructions/${id}/settle`,
    (body) => body,
  );

/** @param {Alarm} alarm */
export const acknowledge = ({ id }) =>
  sayingWhyNot(call("POST", `${state.here}/alarms/${id}/acknowledge`));

/** @param {Place} place */
export function breakRail(place) {
  const words = "In the simulation. The office learns of it from the track circuit.";
  return command(
    {
      title: `Break a rail at ${placeWords(place)}`,
      words,
      fields: [{ ...MINUTES, value: "20" }],
      verb: "Break it",
    },
    "POST",
    "/demo/broken-rails",
    ({ minutes }) => ({ place, for_s: Math.round(Number(minutes) * 60) }),
  );
}

/** @param {boolean} automatic */
export const setDispatcher = (automatic) =>
  sayingWhyNot(
    call("POST", "/demo/dispatcher", { body: { automatic } }).then((demo) => changed({ demo })),
  );
