"""From text, or a sheet's cells, to named columns of numbers and words."""
