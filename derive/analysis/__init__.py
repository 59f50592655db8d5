"""The questions that people ask of a System, and the choice of a method for each figure."""
