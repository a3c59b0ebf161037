"""The words that fleets use in their exports, in several languages: headings, kinds of asset, statuses."""
