"""The motion without the resets that come by the clock: one engine for each kind of motion."""
