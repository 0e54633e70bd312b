"""Who a message is from and for.

The `email` package folds a long list of names that are not ASCII so that it cannot be parsed back, and loses
readers. So these headers are written here, a mailbox to a line, and the envelope has a header of its own.
"""

from collections.abc import Sequence
from email.header import Header
from email.headerregistry import Address
from email.message import EmailMessage
from email.parser import BytesHeaderParser
from email.policy import SMTP
from email.utils import formatdate
from uuid import uuid4

FIGURES_HEADER = "X-Riskjobs-Figures"
_ENVELOPE = "X-Riskjobs-Envelope"
# Seven-bit bodies pass any server, whatever script the names are in.
POLICY = SMTP.clone(cte_type="7bit", refold_source="none")


def new_message(
    subject: str, sender: Address, to: Sequence[Address], reply_to: str | None = None
) -> EmailMessage:
    """Return a message with its headers set.

    `reply_to` is the Message-ID of the message that this one follows.
    """
    message = EmailMessage(POLICY)
    # Python would decode what looks like an encoded word, which may hide a line break.
    subject = " ".join(subject.replace("=?", "= ?").split())
    # Left to the policy, a subject that just fits a line of its own is moved there, and gains a space.
    message.set_raw("Subject", Header(subject, header_name="Subject").encode())
    message.set_raw("From", _mailbox(sender))
    if to:
        message.set_raw("To", ",\n ".join(map(_mailbox, to)))
    message["Date"] = formatdate(usegmt=True)
    message.set_raw("Message-ID", f"<{uuid4().hex}@{sender.domain}>")
    if reply_to:
        message.set_raw("In-Reply-To", reply_to)
        message.set_raw("References", reply_to)
    message["Auto-Submitted"] = "auto-generated"
    message.set_raw(_ENVELOPE, "\n ".join(address.addr_spec for address in (sender, *to)))
    return message


def headers_of(content: bytes) -> EmailMessage:
    return BytesHeaderParser(policy=SMTP).parsebytes(content)


def envelope(headers: EmailMessage) -> tuple[str, list[str]]:
    """The addresses of the sender and the readers. A message with no envelope has neither."""
    sender, *readers = dict(headers.raw_items()).get(_ENVELOPE, "").split() or [""]
    return sender, list(dict.fromkeys(readers))


def _mailbox(address: Address) -> str:
    if address.display_name.isascii():
        return str(address)
    return f"{Header(address.display_name, 'utf-8').encode(maxlinelen=70)}\n <{address.addr_spec}>"
