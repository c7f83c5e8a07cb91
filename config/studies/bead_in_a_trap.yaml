title: Search time and work for a bead that a trap brings back
source: Gupta and Plata, New J. Phys. 24, 113034 (2022)
# At each reset a trap of stiffness k is switched on until the bead is back. A stiff trap shortens
# the search, but takes more work.
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  return_trip: {potential: k * x^2 / 2}
  target: 1
  parameters: {k: 4}
sweep:
  parameters.k: [1, 3, 10, 30]
samples: 20000
observe:
  first_passage: {}
  cost:
    each: work
    figure: {labels: {y: mean work of a search (kT)}}
