-- True while `history` holds rows of a run that is not yet in `history.runs`.
ALTER TABLE store_format ADD COLUMN unfinished BOOLEAN DEFAULT false;
