failures:
  - {kind: onboard_software, at: "08:04", train: Grain-1}
  - {kind: track_outage, at: "08:00", place: {track: w102, offset_ft: 3000}, slow_for_s: 60, for_s: 900}
