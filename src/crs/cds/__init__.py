"""The common-diffraction-surface stack (Shahsavani, Mann, Hubral and Piruz)."""
