"""The four methods that De Waegenaere and Wielhouwer (2001) compare, with their counts."""
