# In ALTRIOS's format: a stem (1) that forks into a main track (2, then 4) and a branch (3).
- max_grade: 0.06
- - {idx_curr: 0, idx_flip: 0, idx_next: 0, idx_prev: 0, length_meters: 0.0, speed_set: ~}
  - idx_curr: 1
    idx_flip: 5
    idx_next: 2
    idx_next_alt: 3
    idx_prev: 0
    osm_id: "77"
    length_meters: 3048.0
    elevs: [{offset_meters: 0.0, elev_meters: 100.0}, {offset_meters: 3048.0, elev_meters: 130.48}]
    speed_set:
      speed_limits:
        - {offset_start_meters: 0.0, offset_end_meters: 3048.0, speed_meters_per_second: 26.8224}
        - {offset_start_meters: 1524.0, offset_end_meters: 3048.0, speed_meters_per_second: 13.4112}
  - {idx_curr: 2, idx_flip: 6, idx_next: 4, idx_prev: 1, length_meters: 0.09}
  - idx_curr: 3
    idx_flip: 7
    idx_next: 0
    idx_prev: 1
    length_meters: 1524.0
    speed_sets:
      Freight:
        speed_limits: [{offset_start_meters: 0, offset_end_meters: 1524, speed_meters_per_second: 8.9408}]
      Passenger:
        speed_limits: [{offset_start_meters: 0, offset_end_meters: 1524, speed_meters_per_second: 17.8816}]
  - {idx_curr: 4, idx_flip: 8, idx_next: 0, idx_prev: 2, length_meters: 1524.0}
  - {idx_curr: 5, idx_flip: 1, idx_next: 0, idx_prev: 6, idx_prev_alt: 7, length_meters: 3048.0}
  - {idx_curr: 6, idx_flip: 2, idx_next: 5, idx_prev: 8, length_meters: 0.09}
  - {idx_curr: 7, idx_flip: 3, idx_next: 5, idx_prev: 0, length_meters: 1524.0}
  - {idx_curr: 8, idx_flip: 4, idx_next: 6, idx_prev: 0, length_meters: 1524.0}
