"""The search, the race between recipes, blending, intervals and the promotion rule."""
