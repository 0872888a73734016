"""The response to a plan that the first designs of several models share."""
