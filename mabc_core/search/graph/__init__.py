"""A schedule as a disjunctive graph, for operators that move one operation at a time."""
