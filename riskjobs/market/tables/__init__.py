"""Parse bytes into tables of text, and text into dates and numbers, whoever wrote the file."""
