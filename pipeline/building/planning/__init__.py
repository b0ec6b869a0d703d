"""Plan: what is out of date. Nothing here writes to a target or imports anything heavy."""
