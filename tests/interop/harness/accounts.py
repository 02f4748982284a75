"""Users and groups that exist only for one command, and never on the machine."""

from .environment import Word
from .node import Node

WAYMARK = 64179  # The user and the group.
OPERATOR = 64180


def with_accounts(node: Node, user: bool = True) -> list[Word]:
    """Goes before a command on `node`, to show it the group `waymark` and perhaps the user."""
    passwd, group = node.new_file("passwd"), node.new_file("group")
    entry = f"waymark:x:{WAYMARK}:{WAYMARK}::/run/waymark:/usr/sbin/nologin\n"
    passwd.write_text("root:x:0:0::/root:/bin/sh\n" + (entry if user else ""))
    group.write_text(f"root:x:0:\nwaymark:x:{WAYMARK}:\n")
    # Each command on a node has a mount namespace of its own.
    return ["sh", "-ec", 'mount --bind "$1" /etc/passwd; mount --bind "$2" /etc/group; shift 2;'
            'exec "$@"', "-", passwd, group]


def as_user(user: int, *groups: int) -> list[Word]:
    """Goes before a command."""
    return ["setpriv", f"--reuid={user}", f"--regid={user}",
            f"--groups={','.join(map(str, (user, *groups)))}"]
