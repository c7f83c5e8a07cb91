title: A run-and-tumble particle between two targets
# The first-passage density at each target. The particles that have not yet reversed arrive
# together, as a delta peak.
model:
  motion: {kind: run_and_tumble, speed: 1, rate: 1}
  reset: {law: exponential, rate: 0.5}
  refractory: {law: exponential, rate: 4}
  target: [-1, 2]
observe:
  first_passage_density: {times: {from: 0.1, to: 7.9, points: 40}, by_target: true}
