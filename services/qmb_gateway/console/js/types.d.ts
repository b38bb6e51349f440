// The parts of the API's answers that the console uses.
interface Place {
  track: string;
  offset_ft: number;
}
interface Beyond {
  boundary: string;
  beyond_ft?: number;
}
type Where = Place | Beyond;
interface Span {
  track: string;
  from_ft: number;
  to_ft: number;
}
interface Point {
  x: number;
  y: number;
}

interface Track {
  id: string;
  name: string;
  from: string;
  to: string;
  length_ft: number;
  speed_mph: number;
  milepost?: number;
}
interface Turnout {
  id: string;
  kind: string;
  control_point?: string;
  points: string;
  normal: string;
  reverse: string;
  clearance_ft: number;
}
interface Circuit {
  id: string;
  kind: string;
  spans: Span[];
}
interface Layout {
  id: string;
  name: string;
  boundaries: string[];
  tracks: Track[];
  switches: Turnout[];
  circuits: Circuit[];
}
interface Stroke {
  from_ft: number;
  to_ft: number;
  x: number[];
  y: number[];
  along: number[];
}
interface Fold extends Point {
  name: string;
  is_end: boolean;
}
interface Schematic {
  width: number;
  height: number;
  tracks: Record<string, Stroke[]>;
  folds: Fold[];
}

interface Train {
  id: string;
  length_ft: number;
  extent: Span[];
  head: Where | null;
  speed_mph: number;
  name?: string;
  kind?: string;
  class?: string;
  communicating?: boolean;
  destination?: Where | null;
}
interface Restriction {
  extent: Span[];
  speed_mph: number;
  reason: string;
  id?: string;
}
interface Authority {
  train: string;
  revision: number;
  extent: Span[];
  restrictions: Restriction[];
  acknowledged: boolean;
  rollup_period_s: number;
  exits_at?: string | null;
  why_held?: string;
}
interface Route {
  id: string;
  train: string;
  state: string;
  extent: Span[];
  exits_at: string | null;
}
interface Switch {
  id: string;
  position: string;
  locked_by: string[];
  reserved_by: string[];
}
interface CircuitState {
  id: string;
  state: string;
  hazards: string[];
  break_near?: Place | null;
}
interface Bulletin {
  id: string;
  kind: string;
  extent: Span[];
  speed_mph: number | null;
  text: string;
  employee_in_charge: string | null;
}
interface Block {
  id: string;
  switch: string | null;
  extent: Span[];
  reason: string;
}
interface Obstruction {
  id: string;
  extents: Span[][];
  reason: string;
}
interface Alarm {
  id: string;
  kind: string;
  subject: string;
  detail: string;
  raised_at_ms: number;
  acknowledged: boolean;
}
interface Entry {
  service: string;
  seq: number;
  at_ms: number;
  kind: string;
  subject: string;
  why: string;
  detail: any;
}

interface Lists {
  trains: Train[];
  authorities: Authority[];
  bulletins: Bulletin[];
  obstructions: Obstruction[];
  routes: Route[];
  switches: Switch[];
  blocks: Block[];
  circuits: CircuitState[];
  alarms: Alarm[];
}
interface Picture extends Lists {
  now_ms: number;
}

/** Something that can be pointed at or searched for. */
interface Thing {
  kind: "train" | "switch" | "track" | "boundary";
  id: string;
  place?: Place;
}
interface Field {
  name: string;
  label: string;
  type?: string;
  value?: string;
  optional?: boolean;
  choices?: string[];
}
type Child = Node | string | number | null | undefined | false | Child[];
type Attributes = Record<string, string | number | boolean | undefined | ((event: any) => unknown)>;
