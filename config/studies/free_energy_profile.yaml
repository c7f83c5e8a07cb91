title: Crossing a free-energy profile
# The survival probability in a tabulated profile. The table is synthetic, in kJ/mol, and
# free_energy_profile.py writes it.
model:
  motion:
    kind: langevin
    D: 0.05
    potential: {file: free_energy_profile.dat, unit: kJ/mol, temperature: 300}
  reset: {law: exponential, rate: 0.3}
  refractory: {law: sharp, time: 0.2}
  x0: 0.75
  target: 1.35
samples: 1e4
observe:
  survival: {times: {from: 0, to: 30, points: 16}}
