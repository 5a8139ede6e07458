"""Alerts: the cascades of the last half hour, followed from minute to minute."""
