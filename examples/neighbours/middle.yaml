format: qmb-territory/1
id: middle
method: advanced_qmb
boundaries: [TO_WEST, TO_EAST]
neighbours:
  - {boundary: TO_WEST, territory: west, their_boundary: TO_MIDDLE, decides: false}
  - {boundary: TO_EAST, territory: east, their_boundary: TO_MIDDLE, decides: false}
tracks:
  - {id: M1, from: TO_WEST, to: SW1, length_ft: 3000, speed_mph: 60}
  - {id: M2, from: SW1, to: SW2, length_ft: 5000, speed_mph: 60}
  - {id: S1, from: SW1, to: SW2, length_ft: 5000, speed_mph: 30}
  - {id: M3, from: SW2, to: TO_EAST, length_ft: 7000, speed_mph: 60}
switches:
  - {id: SW1, kind: power, points: M1, normal: M2, reverse: S1, clearance_ft: 250, wiu: W1}
  - {id: SW2, kind: power, points: M3, normal: M2, reverse: S1, clearance_ft: 250, wiu: W2}
