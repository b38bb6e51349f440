format: qmb-territory/1
id: east
method: advanced_qmb
boundaries: [TO_MIDDLE, EAST]
neighbours:
  - {boundary: TO_MIDDLE, territory: middle, their_boundary: TO_EAST, decides: true}
tracks:
  - {id: M1, from: TO_MIDDLE, to: SW1, length_ft: 3000, speed_mph: 60}
  - {id: M2, from: SW1, to: SW2, length_ft: 5000, speed_mph: 60}
  - {id: S1, from: SW1, to: SW2, length_ft: 5000, speed_mph: 30}
  - {id: M3, from: SW2, to: EAST, length_ft: 7000, speed_mph: 60}
switches:
  - {id: SW1, kind: power, points: M1, normal: M2, reverse: S1, clearance_ft: 250, wiu: W1}
  - {id: SW2, kind: power, points: M3, normal: M2, reverse: S1, clearance_ft: 250, wiu: W2}
