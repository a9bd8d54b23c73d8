"""Causal transforms: from one signal to several."""
