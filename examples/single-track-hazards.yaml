# For: qmb simulate --scenario single-track --hazards examples/single-track-hazards.yaml
hazards:
  - {kind: broken_rail, at: "08:05", under: Amtrak-01, for_s: 1800}
  - {kind: broken_rail, at: "09:40", behind: Merchandise-01, for_s: 1800}
  - {kind: broken_rail, at: "10:31", place: {track: M1, offset_ft: 30000}, for_s: 1800}
  - {kind: rollout, at: "11:56", place: {track: M1, offset_ft: 30000}, for_s: 900}
  - {kind: rusty_rail, at: "13:00", circuit: C2, for_s: 900}
  - {kind: pull_apart, at: "14:45", train: IS-01, length_ft: 2000, for_s: 900}
  - {kind: dead_wiu, at: "17:22", wiu: W-SW1, for_s: 900}
  # A crack of 1 Ω draws nearly the current of sound rail, and is never seen.
  - {kind: broken_rail, at: "19:00", under: LoadedGrain-03, resistance_ohm: 1, for_s: 1800}
