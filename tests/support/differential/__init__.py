"""Mid-size problems checked against a dynamic program in whole numbers.

`kinds.KINDS` lists the kinds of case. The tests run a few of each, and `make soak` many.
"""
