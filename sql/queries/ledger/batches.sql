SELECT date, file, digest, traded FROM live.account_batches WHERE kind = $kind;
