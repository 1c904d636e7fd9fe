"""Locating events and families. The methods are in `pillan.science.location`."""
