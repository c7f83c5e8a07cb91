"""Speed, memory and statistical coverage."""
