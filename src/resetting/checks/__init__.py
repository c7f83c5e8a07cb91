"""From samples to estimates, and statistical tests of estimates. It knows no physics."""
