"""Online prediction of hot spots, by OPS and by pushing vehicles through the line graph."""
