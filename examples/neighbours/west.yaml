format: qmb-territory/1
id: west
method: advanced_qmb
boundaries: [WEST, TO_MIDDLE]
neighbours:
  - {boundary: TO_MIDDLE, territory: middle, their_boundary: TO_WEST, decides: true}
tracks:
  - {id: M1, from: WEST, to: SW1, length_ft: 3000, speed_mph: 60}
  - {id: M2, from: SW1, to: SW2, length_ft: 5000, speed_mph: 60}
  - {id: S1, from: SW1, to: SW2, length_ft: 5000, speed_mph: 30}
  - {id: M3, from: SW2, to: TO_MIDDLE, length_ft: 7000, speed_mph: 60, profile: [{offset_ft: 0, elevation_ft: 60}, {offset_ft: 7000, elevation_ft: 0}]}
switches:
  - {id: SW1, kind: power, points: M1, normal: M2, reverse: S1, clearance_ft: 250, wiu: W1}
  - {id: SW2, kind: power, points: M3, normal: M2, reverse: S1, clearance_ft: 250, wiu: W2}
