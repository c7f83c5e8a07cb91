title: The best reset rate for a dihedral angle
# The MFPT on a periodic free-energy profile, where resets rescue the paths that slide the wrong
# way. The profile is synthetic, in kJ/mol, and dihedral_angle.py writes it.
model:
  motion:
    kind: langevin
    D: 1
    potential: {file: dihedral_angle.dat, unit: kJ/mol, temperature: 300}
  reset: {law: exponential}
  refractory: {law: sharp, time: 0.05}
  x0: -0.1
  target: 1
sweep:
  reset.rate: {from: 0.01, to: 30, points: 8, scale: log}
samples: 2e4
observe: [first_passage, optimum]
