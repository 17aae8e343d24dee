/* Correct C that tempts a sanitizer: padding, bit fields, longjmp, alloca, and a C library's loops. */
#include <alloca.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define APART __attribute__((noinline))

struct padded { char tag; double weight; short count; };
struct fields { unsigned low : 3, middle : 4, sign : 1, never : 22, top : 2; };
union either { int number; double real; };

static jmp_buf escape;
static volatile int caught;

APART struct padded make(int n) { struct padded p; p.tag = 'a' + n; p.weight = n / 4.0; p.count = n; return p; }
APART void fill(struct fields *f, int n) { f->low = n; f->sign = n & 1; f->top = n; }
APART int use(struct fields *f) { return (f->low == 5) + (f->sign ? 2 : 0) + (f->top > 0 ? 4 : 0); }
APART union either pass(union either e) { return e; }
APART void dive(int n) { char name[20]; sprintf(name, "%d", n); if (!n) longjmp(escape, 7); dive(n - 1); puts(name); }
APART long long wide(long long a, int b) { return a * b / 7 + (a >> b) + (a << 3) % 11; }
APART void handle(int number) { caught = number; }
APART int order(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

APART double total(int count, ...) {
    va_list list;
    double sum = 0;
    va_start(list, count);
    while (count--) sum += va_arg(list, double);
    va_end(list);
    return sum;
}

APART int squares(int n) {
    int *cells = alloca(n * sizeof *cells), copy[n], sum = 0;
    for (int i = 0; i < n; i++) cells[i] = copy[i] = i * i;
    for (int i = 0; i < n; i++) sum += cells[i] + copy[i];
    return sum;
}

APART int choose(int n) {
    switch (n) {
    case 0: return squares(2);
    case 1: return 17;
    case 2: return squares(5) + 1;
    case 3: return caught;
    case 4: return n * caught;
    default: return -1;
    }
}

int main(int argc, char **argv) {
    struct padded first = make(argc), second = first;
    struct fields f;
    union either e;
    char text[64], other[64], word[16];
    int number, numbers[] = {5, 3, 9, 1, 7};
    double real;

    fill(&f, argc + 4);
    e.number = argc;
    printf("%c %g %d %d %d\n", second.tag, second.weight, second.count, use(&f), pass(e).number);
    if (!setjmp(escape)) dive(3);
    signal(SIGUSR1, handle);
    raise(SIGUSR1);
    for (int i = 0; i < 6; i++) printf("%d ", choose(i));
    printf("%lld %.3f %Lg\n", wide(123456789012LL, argc + 2), total(2, 1.5, sqrt(argc + 1.0)), 2.5L * argc);

    strcpy(text, "12 abc");
    strcat(text, argc > 5 ? argv[0] : " 2.5");
    memcpy(other, text, sizeof text);
    sscanf(other, "%d %15s %lf", &number, word, &real);
    printf("%d %s %e %zu %d %s\n", number, word, real, strlen(other), !strcmp(text, other), strchr(text, 'b'));
    qsort(numbers, 5, sizeof *numbers, order);

    char *copy = strdup(text), *grown = realloc(copy, 100);
    int *zeros = calloc(4, sizeof *zeros);
    struct padded *kept = malloc(sizeof *kept);
    *kept = second;
    printf("%s %d %d %d %.2f\n", grown, zeros[3], numbers[0], kept->count, pow(strtod(text, 0), 0.5));
    free(grown), free(zeros), free(kept);
    return 0;
}
