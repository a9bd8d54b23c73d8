"""Files of every format to tables of cells."""
