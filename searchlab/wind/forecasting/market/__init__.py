"""A forecast as a market wants it: in its periods, as energy, and with a bid."""
