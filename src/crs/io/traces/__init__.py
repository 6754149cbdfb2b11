"""Field records: SEG-Y, SU, SEG-2, SEG-D and miniSEED, and the index of their traces."""
