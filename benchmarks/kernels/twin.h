// What a C twin needs in place of a library: prints kernel(argv[1]), and exits.

int kernel(int n);

static void print(unsigned number) {
  char text[12], *digits = text + sizeof text;
  int call = 4;
  *--digits = '\n';
  do *--digits = '0' + number % 10; while (number /= 10);
  __asm__ volatile("int $0x80" : "+a"(call) : "b"(1), "c"(digits), "d"(text + sizeof text - digits) : "memory");
}

__asm__(".globl _start\n_start: push %esp\n call start");

__attribute__((used)) void start(char **stack) {
  int n = 0;
  for (char *argument = stack[2]; *argument; argument++) n = n * 10 + *argument - '0';
  print(kernel(n));
  __asm__ volatile("int $0x80" : : "a"(1), "b"(0));
}
