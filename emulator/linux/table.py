"""Every system call: what it does here, which file in calls/ serves it, and what it takes.

The kernel dispatches through this table, the tracer decodes arguments by it, and
`diybench syscalls` and docs/syscalls.md print it.
"""

from typing import Literal, NamedTuple

from diybench.runtime.syscalls import BY_NAME

Support = Literal["implemented", "EPERM", "ENOSYS"]

SIGNED_KINDS = frozenset({"int", "fd", "signal", "whence"})
KINDS = SIGNED_KINDS | {
    *("uint", "hex", "pointer", "mode", "open_flags", "protection", "map_flags"),
    "path",  # A string. The handler is given its bytes.
    "strings",  # An array of strings that ends with a null pointer.
    "in_buffer",  # As many bytes as the next argument says.
    "out_buffer",  # As many bytes as the result says.
    "fd_pair",  # Two descriptors that the call fills in.
}


class Call(NamedTuple):
    name: str
    number: int
    support: Support
    family: str
    """The module in calls/ that has the function `sys_<name>`, if the call is implemented."""
    arguments: tuple[str, ...]
    """Each one of KINDS."""
    result: str
    """One of KINDS, or "none" for a call that does not return."""
    behaviour: str

    @property
    def is_optional(self) -> bool:
        return self.name in _OPTIONAL


# Each row is a signature, with the result's kind unless that is int, and the stated behaviour.
_IMPLEMENTED = {
    "transfer": {
        "read fd out_buffer uint": "Reads from a file, a pipe or standard input",
        "write fd in_buffer uint": "Writes; standard output and error are not buffered",
        "readv fd pointer int": "Reads into several buffers",
        "writev fd pointer int": "Writes from several buffers",
        "pread fd out_buffer uint uint int": "Reads at an offset, leaving the position alone",
        "pwrite fd in_buffer uint uint int": "Writes at an offset, leaving the position alone",
        "lseek fd int whence": "Moves the position in a file or folder",
        "_llseek fd int uint pointer whence": "Moves the position, by a 64-bit offset",
    },
    "descriptors": {
        "close fd": "Closes a descriptor",
        "dup fd": "Copies a descriptor to the lowest free number",
        "dup2 fd fd": "Copies a descriptor to a given number",
        "pipe fd_pair": "Makes a pipe that holds 64 KB",
        "pipe2 fd_pair hex": "As pipe, with O_CLOEXEC and O_NONBLOCK",
        "fcntl64 fd int hex": "As fcntl, without the 64-bit locks",
        "fcntl fd int hex": "Duplicates; descriptor and status flags; record locks within the run",
        "ioctl fd hex pointer": "FIONREAD; TCGETS and TIOCGWINSZ on a terminal; otherwise ENOTTY",
        "sync": "Succeeds: nothing is held back",
        "fsync fd": "Succeeds on a file or folder",
        "fdatasync fd": "Succeeds on a file or folder",
    },
    "polling": {
        "select pointer": "Waits for descriptors; takes a pointer to its five arguments",
        "poll pointer uint int": "Waits for descriptors",
    },
    "files": {
        "open path open_flags mode": "Opens or creates a file in the sandbox",
        "creat path mode": "Creates or empties a file, and opens it for writing",
        "truncate path int": "Sets a file's size",
        "ftruncate fd int": "Sets an open file's size",
        "unlink path": "Removes a name; an open file lives on until it is closed",
        "rename path path": "Moves a file or folder",
        "link path path": "Makes a hard link",
        "symlink path path": "Makes a symbolic link, which cannot lead out of the sandbox",
        "readlink path out_buffer int": "Reads a symbolic link",
    },
    "attributes": {
        "stat path pointer": "Describes a file",
        "lstat path pointer": "Describes a file, or the symbolic link itself",
        "fstat fd pointer": "Describes an open file",
        "statfs path pointer": "Describes the file system, whose size is the file-space limit",
        "fstatfs fd pointer": "Describes the file system of an open file",
        "access path int": "Checks the owner's permission bits",
        "chmod path mode": "Sets permission bits; set-id and sticky bits never reach the host",
        "fchmod fd mode": "Sets an open file's permission bits, likewise",
        "chown path int int": "Succeeds if the owner stays the same; otherwise EPERM",
        "lchown path int int": "As chown, on the symbolic link itself",
        "fchown fd int int": "As chown, on an open file",
        "umask mode -> mode": "Sets the mask for new files, which starts as 022",
        "utime path pointer": "Sets the access and modification times",
    },
    "relative": {
        "openat fd path open_flags mode": "As open, from a given folder",
        "stat64 path pointer": "As stat, with 64-bit sizes",
        "lstat64 path pointer": "As lstat, likewise",
        "fstat64 fd pointer": "As fstat, likewise",
        "fstatat64 fd path pointer hex": "As stat64, from a given folder",
        "statx fd path hex hex pointer": "As fstatat64; gives the basic fields",
    },
    "folders": {
        "mkdir path mode": "Makes a folder",
        "rmdir path": "Removes an empty folder",
        "chdir path": "Changes the working directory",
        "fchdir fd": "Changes the working directory to an open folder",
        "getcwd out_buffer uint": "Gives the working directory, which starts as /",
        "getdents fd pointer uint": "Lists a folder, sorted by name",
        "getdents64 fd pointer uint": "As getdents, with 64-bit numbers",
        "readdir fd pointer uint": "Gives a folder's next entry",
    },
    "heap": {
        "brk pointer -> pointer": "Moves the end of the heap, within the memory limit",
    },
    "mappings": {
        "mmap pointer -> pointer": "Maps memory or a file; takes a pointer to its six arguments",
        "mmap2 pointer uint protection map_flags fd uint -> pointer": "As mmap, for C libraries",
        "munmap pointer uint": "Unmaps pages",
        "mprotect pointer uint protection": "Changes the protection of pages",
        "mremap pointer uint uint hex pointer -> pointer": "Shrinks, grows or moves a mapping",
        "msync pointer uint hex": "Succeeds on mapped pages: shared mappings are always in step",
    },
    "identity": {
        "getpid": "The process's id, which starts at 100 under `test`",
        "gettid": "The process's id: each has one thread",
        "set_tid_address pointer": "As gettid",
        "getppid": "The parent's id; 1 for the first process and for orphans",
        "getpgrp": "The first process's id: all are in one group",
        "getpgid int": "The first process's id",
        "getsid int": "The first process's id: all are in one session",
        "getuid": "1000, an ordinary user who owns every file",
        "geteuid": "1000",
        "getgid": "1000",
        "getegid": "1000",
        **dict.fromkeys(("getuid32", "geteuid32", "getgid32", "getegid32"), "1000"),
        "getresuid pointer pointer pointer": "1000, three times",
        "getresgid pointer pointer pointer": "1000, three times",
        "setuid int": "Succeeds if the id stays the same; otherwise EPERM",
        "setgid int": "As setuid",
        "setreuid int int": "As setuid",
        "setregid int int": "As setuid",
        "setresuid int int int": "As setuid",
        "setresgid int int int": "As setuid",
        "nice int": "EPERM for a higher priority; a lower one succeeds and changes nothing",
        "uname pointer": "Linux on i686, the same on every host",
        "getrlimit int pointer": "The stack size and the sandbox's limits",
        "ugetrlimit int pointer": "As getrlimit, for C libraries",
        "sysinfo pointer": "The memory limit, as the machine's memory",
        "sched_getaffinity int uint pointer": "One processor",
        "getrandom out_buffer uint hex": "Random bytes, which repeat under `test`",
        "set_thread_area pointer": "Sets up a C library's thread-local segment",
    },
    "timing": {
        "time pointer": "Seconds since 1970, on a virtual clock under `test`",
        "gettimeofday pointer pointer": "Seconds and microseconds; the time zone is UTC",
        "clock_gettime int pointer": "The real time, the time since start-up, or the time used",
        "clock_gettime64 int pointer": "As clock_gettime, with 64-bit seconds",
        "getrusage int pointer": "The time used; the other fields are 0",
        "clock_nanosleep int hex pointer pointer": "As nanosleep, or until a given time",
        "times pointer": "The time used, in hundredths of a second",
        "nanosleep pointer pointer": "Sleeps, which takes no real time under `test`",
    },
    "exiting": {
        "exit int -> none": "Ends the process",
        "exit_group int -> none": "As exit, for C libraries",
    },
    "processes": {
        "fork": "Copies the process; the parent runs first",
        "vfork": "As fork, but in the parent's memory, which waits for exit or execve",
        "clone hex pointer pointer pointer pointer": "As fork; a thread is refused with EINVAL",
        "execve path strings strings": "Runs a static ELF32 file from the sandbox",
        "waitpid int pointer hex": "Waits for a child; WNOHANG, WUNTRACED and WCONTINUED",
        "wait4 int pointer hex pointer": "As waitpid, and reports the time used",
    },
    "signals": {
        "kill int signal": "Signals processes of this run, and no others",
        "signal signal pointer -> pointer": "Sets a handler, which is reset when it is called",
        "sigreturn": "Returns from a handler",
        "tkill int signal": "As kill, for one process",
        "tgkill int int signal": "As tkill",
        "rt_sigaction signal pointer pointer uint": "Sets a handler, with its mask and flags",
        "rt_sigprocmask int pointer pointer uint": "Blocks and unblocks signals",
        "rt_sigreturn": "Returns from a handler that has SA_SIGINFO",
        "alarm uint": "Sends SIGALRM after so many seconds",
        "pause": "Waits for a signal",
    },
}

_PRIVILEGED = """
    acct capset chroot delete_module init_module ioperm iopl mknod mount ptrace quotactl reboot
    setdomainname setgroups sethostname settimeofday stime swapoff swapon syslog umount vhangup
"""

# sys.asm does not offer these, but programs linked with glibc or musl make them.
_FOR_C_LIBRARIES = {
    "rt_sigaction": 174,
    "rt_sigprocmask": 175,
    "ugetrlimit": 191,
    "mmap2": 192,
    "stat64": 195,
    "lstat64": 196,
    "fstat64": 197,
    "getuid32": 199,
    "getgid32": 200,
    "geteuid32": 201,
    "getegid32": 202,
    "getdents64": 220,
    "fcntl64": 221,
    "gettid": 224,
    "tkill": 238,
    "sched_getaffinity": 242,
    "set_thread_area": 243,
    "exit_group": 252,
    "set_tid_address": 258,
    "clock_gettime": 265,
    "clock_nanosleep": 267,
    "tgkill": 270,
    "openat": 295,
    "fstatat64": 300,
    "pipe2": 331,
    "getrandom": 355,
    "statx": 383,
    "clock_gettime64": 403,
}
# A C library tries these, and does without them as on an older kernel.
_OPTIONAL = {
    "madvise": 219,
    "readlinkat": 305,
    "set_robust_list": 311,
    "prlimit64": 340,
    "arch_prctl": 384,
    "rseq": 386,
    "clone3": 435,
}


def _implemented(family: str, signature: str, behaviour: str) -> Call:
    words, _, result = signature.partition(" -> ")
    name, *arguments = words.split()
    number = _FOR_C_LIBRARIES.get(name) or BY_NAME[name].number
    return Call(name, number, "implemented", family, tuple(arguments), result or "int", behaviour)


def _refused(name: str, number: int, arguments: int, privileged: bool) -> Call:
    kinds = ("hex",) * arguments
    if privileged:
        return Call(name, number, "EPERM", "", kinds, "int", "EPERM, as for an ordinary user")
    return Call(name, number, "ENOSYS", "", kinds, "int", "ENOSYS, with one warning")


def _all_calls() -> dict[int, Call]:
    privileged = _PRIVILEGED.split()
    calls = [_refused(*call, call.name in privileged) for call in BY_NAME.values()]
    quiet = "ENOSYS, with no warning: C libraries do without it"
    calls += [Call(*row, "ENOSYS", "", (), "int", quiet) for row in _OPTIONAL.items()]
    for family, rows in _IMPLEMENTED.items():
        calls += [_implemented(family, *row) for row in rows.items()]
    return dict(sorted({call.number: call for call in calls}.items()))


CALLS = _all_calls()
"""By number, in order."""


def call_numbered(number: int) -> Call:
    """The table's row, or a refusal for a number that it does not have."""
    return CALLS.get(number) or _refused(f"syscall_{number}", number, 0, privileged=False)
