"""The refractory period, given the reset time before it and the distance to go back."""
