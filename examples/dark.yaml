# The track of siding.yaml, with hand-throw switches, no WIUs and no circuits.
format: qmb-territory/1
id: dark
name: Dark Subdivision
method: full_moving_block
boundaries: [WEST, EAST]

tracks:
  - {id: M1, name: Main, from: WEST, to: SW1, length_ft: 21120, speed_mph: 50, milepost: 0}
  - {id: M2, name: Main, from: SW1, to: SW2, length_ft: 10560, speed_mph: 50, milepost: 4}
  - {id: S1, name: Siding, from: SW1, to: SW2, length_ft: 10560, speed_mph: 20, milepost: 4}
  - {id: M3, name: Main, from: SW2, to: EAST, length_ft: 21120, speed_mph: 50, milepost: 6}

switches:
  - {id: SW1, kind: hand, control_point: CP4, points: M1, normal: M2, reverse: S1, clearance_ft: 250}
  - {id: SW2, kind: hand, control_point: CP6, points: M3, normal: M2, reverse: S1, clearance_ft: 250}

circuits: []
