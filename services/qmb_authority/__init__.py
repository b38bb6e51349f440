"""The authority service: trains, their PTCEAs, and rollup."""
