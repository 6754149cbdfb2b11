"""From field records to the traces that are searched and stacked (Heilmann, 2007, section 1.2)."""
