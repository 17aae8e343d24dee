"""Executables from `gcc -m32 -static` run as on the kernel, and with no warning."""

import subprocess

from diybench.runtime.elf.reader import read_elf
from support.emulation import run
from support.tools import require, run_native

PROGRAM = r"""
#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
static int order(const void *a, const void *b) { return *(int *)a - *(int *)b; }
static void greet(int signal) { printf("signal %d\n", signal); }
int main(void) {
    char line[20];
    struct stat about;
    int status, entries = 0, *numbers = calloc(2000, sizeof(int));
    FILE *file = fopen("note.txt", "w+");
    fprintf(file, "%.3f\n", 2.0 / 3);
    rewind(file);
    fputs(fgets(line, sizeof line, file), stdout);
    stat("note.txt", &about);
    for (DIR *folder = opendir("."); readdir(folder);) entries++;
    qsort(numbers, 2000, sizeof(int), order);
    signal(SIGUSR1, greet), raise(SIGUSR1), raise(SIGUSR1);
    if (!fork()) _exit(3);
    wait(&status), usleep(1);
    printf("%ld %d %d %d\n", about.st_size, entries, status, clock() >= 0 && time(0) > 0);
    fflush(stdout);
    abort();
}
"""


def test_files_signals_children_and_abort(tmp_path):
    executable, folder = tmp_path / "program", tmp_path / "work"
    folder.mkdir()
    command = [require("gcc"), "-m32", "-static", "-xc", "-", "-o", executable]
    subprocess.run(command, input=PROGRAM, text=True, check=True)
    native = run_native(executable, cwd=folder)
    emulated = run(read_elf(executable.read_bytes()))
    assert (emulated.stdout, emulated.outcome.status) == (native.stdout, native.returncode)
    assert (native.returncode, emulated.outcome.warnings) == (134, ())
