"""From a sheet of cells to tables, each with a header and a column of dates."""
