"""The paper's results, recomputed and set beside its own."""
