"""From bytes to cells, and from a cell to a number, a date or a heading."""
