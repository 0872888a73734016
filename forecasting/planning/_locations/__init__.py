"""Planning for shops and a warehouse: the chain's demand split among locations, and the moves of stock between them.

pairs      which SKU-locations exist
shares     each one's share of its SKU, from its location's `traffic` and its `affinity`
moves      the transfers, by `matching` units on their `worth` in a few `scenarios`
locating   all of it, by `parts`
"""

from forecasting.planning._locations.checks import check_locations
from forecasting.planning._locations.locating import Located, locate
from forecasting.planning._locations.parts import Part, PartResult, locate_part

__all__ = ["Located", "Part", "PartResult", "check_locations", "locate", "locate_part"]
