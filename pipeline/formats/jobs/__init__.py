"""The tables that hold the jobs: operations or routings, orders, and bills of materials."""
