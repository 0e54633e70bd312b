-- How many bytes of the file were read, so that only its new end need be read once it has grown.
ALTER TABLE history.account_files ADD COLUMN size BIGINT;
