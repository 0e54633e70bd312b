-- The reason that an instrument gives, where a problem comes from its prices. It ends the message.
ALTER TABLE history.account_problems ADD COLUMN cause VARCHAR;

-- Earlier formats kept it only in the message.
UPDATE history.account_problems AS problem SET cause = (
    SELECT max(state.reason) FROM history.states AS state
    WHERE state.night = problem.night AND ends_with(problem.message, ': ' || state.reason)
);
