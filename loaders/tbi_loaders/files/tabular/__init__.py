"""From a file of any format to one view of a table."""
