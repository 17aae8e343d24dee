/* Calls of every kind with arguments of every kind, for the emulator only. The second argument is
 * the seed. */
#include "guest.h"

enum { READ_WRITE = PROT_READ | PROT_WRITE };

static unsigned draw(unsigned count) {
    static unsigned state;
    if (!state) for (char *seed = arguments[2]; *seed; seed++) state = 31 * state + *seed;
    state = state * 1664525 + 1013904223;
    return (state >> 8) % count;
}

static long odd_argument(char *pages) {
    static const char *names[] = {"a", "b", "d", "d/a", "d/", "d/d", ".", "d/..", "", "a/"};
    static const long numbers[] = {-1, -2, 0x7fffffff, 0x80000000, -PAGE, PAGE, 3 * PAGE, 0755,
        O_CREAT | O_RDWR, O_CREAT | O_APPEND | O_WRONLY, MAP_PRIVATE | MAP_ANONYMOUS, FIONREAD};
    switch (draw(8)) {
    case 0: case 1: return (long)names[draw(10)];
    case 2: case 3: return numbers[draw(12)];
    case 4: return (long)pages + PAGE * draw(6);
    }
    return draw(9);
}

static void cut_waits_short(int signal) {
    sys(signal, SIGALRM, cut_waits_short);
    sys(alarm, 1);
}

SCENARIO(random_calls) {
    char *pages = (char *)0x30000000;
    sys(signal, SIGPIPE, SIG_IGN);
    cut_waits_short(SIGALRM);
    for (int turn = 0; turn < 3000; turn++) {
        if (turn % 50 == 0) {
            for (int file = 3; file < 9; file++) sys(close, file);
            sys(pipe, buffer);
            sys(fcntl, 3, F_SETFL, O_NONBLOCK);
            sys(open, "a", O_CREAT | O_RDWR, 0644);
            sys(open, ".", O_RDONLY);
            map(pages, 4 * PAGE, READ_WRITE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1);
            map(pages + 4 * PAGE, PAGE, READ_WRITE, MAP_FIXED | MAP_SHARED, 5);
        }
        long values[6], number = draw(193);
        for (int i = 0; i < 6; i++) values[i] = odd_argument(pages);
        if (sys(mprotect, pages, PAGE, READ_WRITE) == 0)
            for (int i = 0; i < 8; i++) ((long *)pages)[i] = odd_argument(pages);
        switch (number) {
        case __NR_exit: case __NR_fork: case __NR_vfork: case __NR_kill: case __NR_pause:
        case __NR_alarm: case __NR_sigreturn: case __NR_rt_sigreturn: case __NR_signal:
        case __NR_brk:
            continue; /* These would only end the run early. */
        case __NR_munmap: case __NR_mprotect: case __NR_mremap: case __NR_mmap2:
            values[0] = (long)pages + PAGE * draw(6); /* Away from the program itself. */
        }
        trap(number, values[0], values[1], values[2], values[3], values[4], values[5]);
    }
}
