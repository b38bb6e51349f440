hazards:
  - {kind: broken_rail, at: "06:24", under: Stack-11, for_s: 1200}
