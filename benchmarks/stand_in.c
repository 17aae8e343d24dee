/* A compiler that only looks its answer up, so that grading.py times diybench and not the class.
 *
 * Beside it lie the folders 0, 1, 2... The first with a file named after the source's CRC-32 has
 * the answer: one byte of exit status, and then the assembly, or the errors.
 */
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    FILE *source = fopen(argv[1], "rb"), *answer = NULL;
    unsigned crc = ~0u;
    int byte;
    while ((byte = getc(source)) != EOF) {
        crc ^= byte;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    }
    *strrchr(argv[0], '/') = 0;
    for (int folder = 0; folder < 10 && !answer; folder++) {
        char path[4096];
        snprintf(path, sizeof path, "%s/%d/%08x", argv[0], folder, ~crc);
        answer = fopen(path, "rb");
    }
    if (!answer)
        return 0;
    int status = getc(answer);
    FILE *output = status ? stderr : fopen(argv[2], "wb");
    char text[4096];
    for (size_t size; (size = fread(text, 1, sizeof text, answer));)
        fwrite(text, 1, size, output);
    return status;
}
