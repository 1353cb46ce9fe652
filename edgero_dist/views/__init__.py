"""What a user reads: the report, the plan page, every figure and every terminal table."""
