"""What the planner knows and the model does not, as steps on the distribution of demand."""
