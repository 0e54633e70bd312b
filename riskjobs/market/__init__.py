"""Files and URLs into checked prices."""
