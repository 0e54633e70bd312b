# Print the entries of a lock, hashes included, that a list names: awk -f select.awk LIST LOCK
NR == FNR { wanted[$1]; next }
/^[a-z]/ { keep = ($1 in wanted) }
keep
