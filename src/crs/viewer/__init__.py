"""`crs view`: a local server, and the page in `static` that draws what it cuts from a line's files."""
