"""The free motion in any field: its resolvent, and from that its hitting time and propagator."""
