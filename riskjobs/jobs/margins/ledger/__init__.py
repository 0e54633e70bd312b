"""The ledger's input and output: the accounts' files, what is already posted, and the breaks."""
