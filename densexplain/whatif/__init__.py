"""What the model would say for other inputs: scenarios and the shadow rate."""
