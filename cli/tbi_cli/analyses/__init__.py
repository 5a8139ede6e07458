"""The commands of each analysis, in a module that has its name."""
