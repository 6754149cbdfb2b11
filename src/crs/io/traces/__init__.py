"""Field records: SEG-Y, SU and SEG-2, and the index of their traces."""
