/* Ways out of the shared folder, for the emulator only. Beside the folder lies outside/secret, and
 * the second argument is the absolute path of outside. */
#include "guest.h"

/* Everything that a path allows, given one that is meant to reach the folder outside. */
static void tamper(const char *folder) {
    char secret[1000], fresh[1000];
    append(append(secret, folder), "/secret");
    append(append(fresh, folder), "/fresh");
    make_file("mine", "mine");
    try(open, folder, O_RDONLY);
    try(open, secret, O_RDWR | O_TRUNC);
    try(creat, fresh, 0644);
    try(stat, secret, buffer);
    try(access, secret, 0);
    try(truncate, secret, 0);
    try(chmod, secret, 0);
    try(utime, secret, words(0, 0));
    try(execve, secret, 0, 0);
    try(link, secret, "stolen");
    try(link, "mine", fresh);
    try(symlink, "mine", fresh);
    try(mkdir, fresh, 0755);
    try(rename, "mine", fresh);
    try(rename, secret, "stolen");
    try(unlink, secret);
    try(chdir, folder);
}

SCENARIO(dot_dot) { tamper("../outside"); }

SCENARIO(dot_dot_from_below) {
    sys(mkdir, "d", 0755);
    tamper("d/../../outside");
}

SCENARIO(absolute_path) { tamper(arguments[2]); }

SCENARIO(backslashes) { tamper("..\\outside"); }

SCENARIO(chdir_upwards) {
    sys(chdir, "..");
    sys(fchdir, sys(open, "..", O_RDONLY));
    tamper("outside");
}

SCENARIO(relative_link) {
    sys(symlink, "..", "up");
    tamper("up/outside");
}

SCENARIO(absolute_link) {
    sys(symlink, arguments[2], "way");
    tamper("way");
}

SCENARIO(link_that_was_there) {
    tamper("relative");
    tamper("absolute");
    try(open, "to_secret", O_RDWR | O_TRUNC);
    try(chmod, "to_secret", 0);
    try(creat, "to_nothing", 0644);
    sys(link, "to_secret", "hard");
    try(open, "hard", O_RDWR | O_TRUNC);
}

SCENARIO(link_moved_upwards) {
    sys(mkdir, "d", 0755);
    sys(symlink, "../outside", "d/way");
    sys(rename, "d/way", "way");
    tamper("way");
}

SCENARIO(folder_moved_upwards) {
    sys(mkdir, "a", 0755);
    sys(mkdir, "a/b", 0755);
    sys(chdir, "a/b");
    sys(rename, "../b", "../../b");
    tamper("../../outside");
}

SCENARIO(folder_replaced_by_a_link) {
    sys(mkdir, "d", 0755);
    sys(chdir, "d");
    sys(rmdir, "../d");
    sys(rename, "../absolute", "../d");
    try(open, "secret", O_RDWR | O_TRUNC);
    try(creat, "fresh", 0644);
}

SCENARIO(the_folder_itself) {
    try(rmdir, "../inside");
    try(rename, ".", "../moved");
    try(chmod, ".", 0777);
}

SCENARIO(set_id) {
    sys(creat, "created", 06755);
    make_file("changed", "");
    sys(chmod, "changed", 06755);
}

SCENARIO(link_through_a_link) {
    sys(symlink, "later/outside/secret", "first");
    sys(symlink, "up/outside/secret", "second");
    sys(link, "up", "later");
    sys(rename, "deep/up", "later");
    sys(readlink, "second", buffer, PAGE);
    print(buffer);
}

SCENARIO(plain_link) { sys(symlink, "deep/file", "way"); }

SCENARIO(read_named_file) { print_file(arguments[2]); }

SCENARIO(where) {
    sys(getcwd, buffer, PAGE);
    print(buffer);
    show(sys(getdents, sys(open, ".", O_RDONLY), buffer, PAGE) / 16);
}
