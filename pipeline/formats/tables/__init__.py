"""Tables and workbooks as planners keep them. Whatever could be read in two ways is asked about, with its cell."""
