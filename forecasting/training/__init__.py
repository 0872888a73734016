"""Windows, the training loop, devices, and fits as jobs that can travel."""
