"""A module for each of the shop's rules, with its sheet, its JSON and its words. `catalogue.py` lists them all."""
