"""Times as files write them, to one regular grid."""
