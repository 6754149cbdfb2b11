"""The velocity model: picks, NIP-wave tomography, and updates from the moveout of image gathers."""
