# One of each kind of plant in under eight miles, so that a short run meets them all.
#
#                                             NORTH
#                                               |
# WEST --M1-- SW1 --M2-- SW2 --M3-- H1 ---M4--- D --M5-- JCT --A1-- XA ----A2---- EAST1
#                \__S1__/            \          |           \         \
#                                    QUARRY   SOUTH          `---B1--- XB --B2-- EAST2
format: qmb-territory/1
id: junction
name: Junction Subdivision
method: advanced_qmb
signalled: true
boundaries: [WEST, EAST1, EAST2, NORTH, SOUTH, QUARRY]

tracks:
  - {id: M1, name: Main, from: WEST, to: SW1, length_ft: 7920, speed_mph: 50, milepost: 0}
  - {id: M2, name: Main, from: SW1, to: SW2, length_ft: 5280, speed_mph: 50, milepost: 1.5}
  - {id: S1, name: Siding, from: SW1, to: SW2, length_ft: 5280, speed_mph: 30, milepost: 1.5}
  - {id: M3, name: Main, from: SW2, to: H1, length_ft: 6600, speed_mph: 50, milepost: 2.5}
  - {id: M4, name: Main, from: H1, to: D, length_ft: 3960, speed_mph: 50, milepost: 3.75}
  - {id: M5, name: Main, from: D, to: JCT, length_ft: 3960, speed_mph: 50, milepost: 4.5}
  - {id: A1, name: Main 1, from: JCT, to: XA, length_ft: 6600, speed_mph: 50, milepost: 5.25}
  - {id: A2, name: Main 1, from: XA, to: EAST1, length_ft: 5280, speed_mph: 50, milepost: 6.5}
  - {id: B1, name: Main 2, from: JCT, to: XB, length_ft: 7200, speed_mph: 40, milepost: 5.25}
  - {id: B2, name: Main 2, from: XB, to: EAST2, length_ft: 4680, speed_mph: 50, milepost: 6.61}
  - {id: X, name: Crossover, from: XA, to: XB, length_ft: 600, speed_mph: 30, milepost: 6.5}
  - {id: L1, name: Quarry lead, from: H1, to: QUARRY, length_ft: 2000, speed_mph: 20}
  - {id: N1, name: Foreign line, from: NORTH, to: D, length_ft: 4000, speed_mph: 40}
  - {id: N2, name: Foreign line, from: D, to: SOUTH, length_ft: 4000, speed_mph: 40}

switches:
  - {id: SW1, kind: power, control_point: CP1, points: M1, normal: M2, reverse: S1, clearance_ft: 250, wiu: W-SW1}
  - {id: SW2, kind: power, control_point: CP2, points: M3, normal: M2, reverse: S1, clearance_ft: 250, wiu: W-SW2}
  - {id: H1, kind: hand, points: M3, normal: M4, reverse: L1, clearance_ft: 200, wiu: W-H1}
  - {id: JCT, kind: power, control_point: CP5, points: M5, normal: A1, reverse: B1, clearance_ft: 250, wiu: W-JCT}
  - {id: XA, kind: power, control_point: CP6, points: A1, normal: A2, reverse: X, clearance_ft: 250, wiu: W-CP6}
  - {id: XB, kind: power, control_point: CP6, points: B2, normal: B1, reverse: X, clearance_ft: 250, wiu: W-CP6}
diamonds:
  - {id: D, lines: [[M4, M5], [N1, N2]], clearance_ft: 200}
crossovers:
  - {id: XO, switches: [XA, XB]}

settings: {hand_throw_s: 30}
