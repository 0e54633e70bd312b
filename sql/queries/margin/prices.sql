-- The accepted prices of the `wanted` instruments, in no order.
SELECT number, date, price, change FROM live.series JOIN wanted USING (instrument);
