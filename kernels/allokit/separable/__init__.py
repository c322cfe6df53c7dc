"""One limit over curves of any shape, by branch and bound."""
