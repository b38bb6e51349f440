failures:
  - {kind: onboard_software, at: "08:04", train: Grain-1}
  - {kind: track_outage, at: "08:00", place: {track: w100-2, offset_ft: 9000}, slow_for_s: 900, for_s: 600}
