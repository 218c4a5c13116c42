"""The receiver's output, judged against the ground truth."""
