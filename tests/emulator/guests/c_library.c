/* The calls that glibc and musl make, beyond those of sys.asm. */
#include "guest.h"
#include <asm/resource.h>
#include <asm/sigcontext.h>
#include <asm/siginfo.h>
#include <asm/ucontext.h>
#include <linux/sched.h>
#include <linux/stat.h>
#include <linux/sysinfo.h>

#define BIT(signal) (1L << ((signal) - 1))
#define act(signal, handler, flags, mask) \
    sys(rt_sigaction, signal, words((long)handler, flags, 0, mask, 0), 0, 8)

static volatile long caught, mask_in_handler;

static long current_mask(void) {
    long mask[2];
    sys(rt_sigprocmask, 0, 0, mask, 8);
    return mask[0];
}

static void count(int signal) { caught++, mask_in_handler = current_mask(); }

SCENARIO(actions_and_masks) {
    long self = sys(gettid), old[5];
    show(act(SIGUSR1, count, 0, BIT(SIGHUP)));
    try(tkill, self, SIGUSR1);
    try(tgkill, self, self, SIGUSR1);
    show(caught), show(mask_in_handler), show(current_mask());
    try(rt_sigprocmask, SIG_BLOCK, words(BIT(SIGUSR1) | BIT(SIGKILL), 0), 0, 8);
    sys(tkill, self, SIGUSR1), sys(tkill, self, SIGUSR1);
    show(caught), show(current_mask()), show(in_child(sys(exit, current_mask() >> 8)));
    try(rt_sigprocmask, SIG_UNBLOCK, words(-1, -1), 0, 8);
    show(caught);
    act(SIGUSR1, count, SA_RESETHAND | SA_NODEFER, 0);
    sys(tkill, self, SIGUSR1);
    try(rt_sigaction, SIGUSR1, 0, old, 8);
    show(old[0]), show(mask_in_handler);
    show(in_child(sys(tgkill, sys(getpid), sys(gettid), SIGABRT)));
    show(in_child(act(SIGSEGV, count, 0, 0); sys(rt_sigprocmask, SIG_BLOCK, words(-1, -1), 0, 8);
                  *(volatile char *)BAD = 0));
    show(act(SIGKILL, count, 0, 0));
    try(rt_sigaction, SIGUSR1, BAD, 0, 8);
    try(rt_sigaction, SIGUSR1, 0, 0, 4);
    try(rt_sigprocmask, 9, old, 0, 8);
    try(tkill, 0, 0);
    try(tgkill, self, 0x3fffffff, 0);
}

static void skip_the_load(int signal, siginfo_t *info, struct ucontext *context) {
    show(signal), show(info->si_signo), show(info->si_addr);
    context->uc_mcontext.eip += 2, context->uc_mcontext.eax = 7;
}

SCENARIO(a_handler_with_siginfo) {
    long value = BAD;
    act(SIGSEGV, skip_the_load, SA_SIGINFO, 0);
    asm volatile("mov (%%eax), %%eax" : "+a"(value) : : "memory");
    show(value), show(current_mask());
}

SCENARIO(restarted_calls) {
    int ends[2];
    long parent = sys(getpid);
    sys(pipe, ends);
    act(SIGUSR1, count, SA_RESTART, 0);
    long child = sys(fork);
    if (!child) nap(20), sys(kill, parent, SIGUSR1), nap(20), sys(write, ends[1], "x", 1), sys(exit);
    try(read, ends[0], buffer, 9);
    show(caught), show(status_of(child));
}

SCENARIO(files_from_a_folder) {
    struct stat64 old;
    struct statx new;
    sys(mkdir, "inner", 0755), make_file("inner/note", "seven.."), sys(symlink, "inner", "link");
    long folder = try(openat, AT_FDCWD, "inner", O_DIRECTORY);
    long file = try(openat, folder, "note", O_RDONLY);
    try(openat, AT_FDCWD, "note", O_RDONLY);
    try(openat, file, "note", O_RDONLY);
    try(openat, CLOSED, "note", O_RDONLY);
    try(fstat64, file, &old), show(old.st_mode), show(old.st_size), show(old.st_nlink);
    try(statx, file, "", AT_EMPTY_PATH, STATX_BASIC_STATS, &new);
    show(new.stx_mode), show(new.stx_size), show(new.stx_nlink);
    show(new.stx_ino == old.st_ino && new.stx_mtime.tv_sec == old.st_mtime);
    show(new.stx_uid == sys(getuid32) && old.st_gid == sys(getgid32));
    show(new.stx_uid == sys(geteuid32) && new.stx_gid == sys(getegid32));
    try(stat64, "link", &old), show(S_ISDIR(old.st_mode));
    try(lstat64, "link", &old), show(S_ISLNK(old.st_mode));
    try(fstatat64, folder, "note", &old, 0), show(old.st_size);
    try(stat64, "none", &old), try(lstat64, "link", BAD), try(fstat64, CLOSED, &old);
    try(fstatat64, folder, "", &old, 0), try(statx, folder, "none", 0, 0, &new);

    long size = try(getdents64, folder, buffer, PAGE), files = 0;
    for (char *entry = buffer; entry < buffer + size; entry += *(short *)(entry + 16))
        files += entry[18] == 8 && equal(entry + 19, "note");
    show(files);
    try(getdents64, file, buffer, PAGE);
}

SCENARIO(odds_and_ends) {
    int ends[2];
    long id = 0, limit[2], used[18];
    struct sysinfo system;
    try(pipe2, ends, O_NONBLOCK | O_CLOEXEC), try(pipe2, ends, 1);
    try(fcntl64, ends[0], F_GETFD), try(fcntl64, CLOSED, F_GETFD), try(read, ends[0], buffer, 1);
    show(sys(set_tid_address, &id) == sys(getpid));
    long child = sys(clone, CLONE_CHILD_SETTID | SIGCHLD, 0, 0, 0, &id);
    if (!child) sys(exit, 3 * (id == sys(getpid)));
    show(status_of(child));
    try(clone, CLONE_THREAD);
    try(ugetrlimit, RLIMIT_CPU, limit), show(limit[1]), try(ugetrlimit, RLIM_NLIMITS, limit);
    try(sysinfo, &system), show(system.totalram >= system.freeram && system.mem_unit);
    try(sysinfo, BAD);
    show(sys(sched_getaffinity, 0, 128, buffer) > 0), try(sched_getaffinity, 0, 3, buffer);
    try(getrandom, limit, 8, 0), try(getrandom, used, 8, 0), show(limit[0] != used[0]);
    try(getrandom, BAD, 8, 0);
    try(getrusage, -1, used), show(used[1] < 1000000), try(getrusage, 5, used);
}

SCENARIO(modern_clocks) {
    long before[2];
    long long after[2];
    try(clock_gettime, 0, before), show(sys(time) - before[0] < 30);
    try(clock_gettime, 2, before), show(before[0] < 30);
    try(clock_gettime, 1, before);
    try(clock_nanosleep, 1, 0, words(0, 20000000), 0);
    try(clock_nanosleep, 1, 1, before, 0);
    try(clock_gettime64, 1, after);
    show((after[0] - before[0]) * 1000000000 + after[1] - before[1] >= 20000000);
    try(clock_gettime, 99, before), try(clock_gettime64, 0, BAD);
    try(clock_nanosleep, 99, 0, words(0, 1), 0);
}
