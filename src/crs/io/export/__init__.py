"""Results as SEG-Y."""
