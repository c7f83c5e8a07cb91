"""A study file, validated: its models, what to observe, and how the work is shared out."""
