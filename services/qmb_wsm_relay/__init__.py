"""The wayside status relay: the only reader of raw WSMs (W1 to W3)."""
