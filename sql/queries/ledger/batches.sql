SELECT kind, date, file, digest FROM live.account_batches WHERE kind = $kind;
