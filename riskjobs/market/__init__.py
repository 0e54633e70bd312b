"""Market data: files and URLs are read, screened and turned into accepted prices."""
