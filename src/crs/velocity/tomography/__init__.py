"""NIP-wave tomography of a line or a volume (Heilmann, 2007, section 5.2)."""
