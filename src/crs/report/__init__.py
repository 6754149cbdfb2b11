"""The report: one offline page of findings and figures, from whichever results are current."""
