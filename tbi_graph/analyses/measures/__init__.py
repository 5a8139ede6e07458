"""The measures that agencies report: reliability, delay and its cost, by segment, by month and for the network."""
