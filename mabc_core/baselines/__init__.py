"""Colonies from the literature, to compare with. Their bees are short, so all of their loop is compiled."""
