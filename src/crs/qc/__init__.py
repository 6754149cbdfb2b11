"""Quality control: all that judges a result. It adds to results, and changes no sample of one.

`verdict` is the place to start: it names each step from the traces to the word `reliable`.
"""
