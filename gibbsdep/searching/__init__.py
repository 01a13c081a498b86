"""Finding and counting constructions, with requests in the language of Grew (Guillaume 2021).

`request` reads a request by `grew.lark`, and `matcher` makes a function of it. `matches` gives each match its
probability, `keys` and `counts` group them, and `sheets` and `intervals` correct a count by checked rows.
"""
