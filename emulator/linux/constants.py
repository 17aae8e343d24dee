"""Linux's i386 numbers that several families of calls share. The host's own differ by system."""

from enum import IntEnum

USER_ID = GROUP_ID = 1000

O_RDONLY, O_WRONLY, O_RDWR, O_ACCMODE = 0, 1, 2, 3
O_CREAT, O_EXCL, O_NOCTTY, O_TRUNC = 0o100, 0o200, 0o400, 0o1000
O_APPEND, O_NONBLOCK, O_LARGEFILE = 0o2000, 0o4000, 0o100000
O_DIRECTORY, O_NOFOLLOW, O_CLOEXEC = 0o200000, 0o400000, 0o2000000

S_IFIFO, S_IFCHR, S_IFDIR, S_IFREG, S_IFLNK = 0o10000, 0o20000, 0o40000, 0o100000, 0o120000
S_IFMT, S_ISVTX, PERMISSIONS = 0o170000, 0o1000, 0o7777

SEEK_SET, SEEK_CUR, SEEK_END = 0, 1, 2

POLLIN, POLLPRI, POLLOUT, POLLERR, POLLHUP, POLLNVAL = 1, 2, 4, 8, 0x10, 0x20

SIG_DFL, SIG_IGN = 0, 1
SA_SIGINFO, SA_RESTART, SA_NODEFER, SA_RESETHAND = 4, 1 << 28, 1 << 30, 1 << 31

PATH_MAX = 4096
PIPE_CAPACITY = 1 << 16
INT_MAX = 0x7FFFFFFF


class Signal(IntEnum):
    SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE = range(1, 9)
    SIGKILL, SIGUSR1, SIGSEGV, SIGUSR2, SIGPIPE, SIGALRM, SIGTERM, SIGSTKFLT = range(9, 17)
    SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGXCPU = range(17, 25)
    SIGXFSZ, SIGVTALRM, SIGPROF, SIGWINCH, SIGIO, SIGPWR, SIGSYS = range(25, 32)


IGNORED_SIGNALS = (Signal.SIGCHLD, Signal.SIGCONT, Signal.SIGURG, Signal.SIGWINCH)
STOP_SIGNALS = (Signal.SIGSTOP, Signal.SIGTSTP, Signal.SIGTTIN, Signal.SIGTTOU)
STOPPED, CONTINUED = 0x7F, 0xFFFF
"""Wait statuses. The first has the signal in its second byte."""


def signal_bit(number: int) -> int:
    """Its place in a signal mask."""
    return 1 << number - 1


def signal_name(number: int) -> str:
    return Signal(number).name if 0 < number <= Signal.SIGSYS else f"signal {number}"


def keeps_id(wanted: int) -> bool:
    """Whether a 16-bit user or group id is the guest's own, or the -1 that means no change."""
    return wanted & 0xFFFF in (USER_ID, 0xFFFF)


MAPPING_CALLS = frozenset({"mmap", "mmap2", "munmap", "mprotect", "mremap"})
"""The system calls after which read-only code may be different."""
