"""How numbers, dates and names are spelled: in one cell, and in a column of them."""
