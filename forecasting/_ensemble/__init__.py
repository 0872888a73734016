"""From the members' forecasts to one distribution of demand: weights, calibration, idle SKUs and cold starts."""
