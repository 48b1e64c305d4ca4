"""The file reader. What is named is obeyed, and what is guessed is said.

- `load` turns a file of any format into a `Table`, which nothing alters afterwards.
- `guess` looks at a table and returns a `Plan`, with the reason for each decision.
- `apply` checks and converts a table as a plan says, and decides nothing itself.

`reader` holds the public calls, which take these three steps in turn.
"""
