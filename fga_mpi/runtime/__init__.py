"""What surrounds the three steps in a run: sharing the work, progress, checkpoints and the summary."""
