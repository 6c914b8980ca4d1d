"""A module for each of the shop's rules. It owns the rule's sheet and its JSON, both ways, and says it in words.

Each has a `NAME` and `EXPLANATIONS` for the sheet that is written, and these functions:

    fits(sheet)            whether a sheet is laid out as the rule
    read(sheet, floor)     enter it in the shop that is being read, marking each cell that is used
    rows(instance)         the sheet's rows
    describe(instance)     lines for `mabc check`
"""
