"""Paths in any force field, as a walk from one exit of an interval to the next.

`line` describes the field, `intervals` and `drift_steps` solve a stretch of it, `grid` chooses
the stretch, `nodes` keeps the tables of its `exit_times`,
and `walker` moves paths with the `kernels`.
"""
