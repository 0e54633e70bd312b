SELECT kind, date, file, digest, arrival FROM live.account_batches;
