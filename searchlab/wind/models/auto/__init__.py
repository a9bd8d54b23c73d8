"""The default family: the widest space, and a blend of its best candidates."""
