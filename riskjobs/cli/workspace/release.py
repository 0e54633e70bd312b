"""`riskjobs release` and `settle`."""

from riskjobs.cli.flags import HERE, AsOfFlag, WorkspaceFlag
from riskjobs.cli.workspace.price import By, login
from riskjobs.errors import InputError


def release(workspace: WorkspaceFlag = HERE, as_of: AsOfFlag = None, by: By = None) -> None:
    """Release a night that `[approval]` holds: write its clearing file, and send its emails."""
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.publishing import approval
    from riskjobs.jobs.publishing.mail.nightly import mail_night
    from riskjobs.jobs.publishing.mail.smtp import Server
    from riskjobs.jobs.publishing.reporting import publish_night
    from riskjobs.jobs.workspace import Workspace

    opened = Workspace.open(workspace)
    with opened.one_run_at_a_time():
        with opened.store.reading() as store:
            held = approval.latest_unreleased(store, as_of)
        if held is None:
            which = f"the night of {as_of}" if as_of else "the latest night"
            raise InputError(f"there is nothing to release: {which} is not held for approval")
        approval.release(opened, held, login() if by is None else by)
        published = publish_night(opened, held.night)
        note(f"Released the night of {held.night}.")
        print(f"Report: {published.report}")
        smtp = opened.settings.smtp
        mail_night(opened, held.night, published.messages, Server.of(smtp, opened.root) if smtp else None)


def settle(workspace: WorkspaceFlag = HERE, as_of: AsOfFlag = None, by: By = None) -> None:
    """Mark a night's money as handed on, so that a rerun posts any difference on the next night."""
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.publishing.handover import hand_on
    from riskjobs.jobs.workspace import Workspace

    opened = Workspace.open(workspace)
    with opened.one_run_at_a_time():
        night = hand_on(opened, as_of, "marked", login() if by is None else by)
    note(f"The night of {night} is settled. A rerun now keeps its variation margin and its calls.")
