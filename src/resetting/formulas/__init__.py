"""Users' formulas. They are data: parsed against a fixed list, and never executed."""
