-- The queries here that cannot have rows, since the workspace has never used what they are about.
SELECT flatten([
    if(EXISTS (FROM history.account_greeks), [], ['greeks']),
    if(EXISTS (FROM history.option_smiles), [], ['smiles']),
    if(EXISTS (FROM history.maturity_margins), [], ['maturity_margins']),
    if(EXISTS (FROM history.default_fund), [], ['default_fund']),
    if(EXISTS (FROM history.fund_contributions), [], ['fund_contributions']),
    if(EXISTS (FROM history.limit_breaches), [], ['limit_breaches']),
    if(EXISTS (FROM history.break_decisions), [], ['break_decisions']),
    if(EXISTS (FROM history.account_validations), [], ['account_validations']),
    if(EXISTS (FROM runs WHERE kind = 'validation'), [], ['validations']),
    if(
        EXISTS (FROM history.accounts),
        [],
        [
            'accounts', 'account_backtests', 'account_margins', 'house_trend', 'members', 'negative_equity',
            'overdue_losses', 'positions'
        ]
    )
]);
