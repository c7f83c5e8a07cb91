"""From the renewal equation to a function of time. `choice.py` lists the methods in order."""
