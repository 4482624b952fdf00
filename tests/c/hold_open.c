/* For Windows: keeps a file open, as Excel does, until its own input ends. */
#include <stdio.h>

int main(int argc, char** argv) {
  FILE* file = argc == 2 ? fopen(argv[1], "r") : NULL;
  puts(file ? "open" : "failed");
  fflush(stdout);
  while (getchar() != EOF) continue;
  return file == NULL;
}
