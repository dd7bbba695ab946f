/* Compares gp_find with a plain loop, and prints the first difference. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "bits.h"

enum { WIDTH = 64, ALIGNMENTS = 16, TRIALS = 20000 };

static uint64_t find_plainly(const uint8_t *text, uint8_t a, uint8_t b) {
    uint64_t found = 0;
    for (int i = 0; i < WIDTH; i++)
        if (text[i] == a || text[i] == b) found |= (uint64_t)1 << i;
    return found;
}

int main(void) {
    uint8_t buffer[WIDTH + ALIGNMENTS];
    for (int trial = 0; trial < TRIALS; trial++) {
        uint8_t *text = buffer + rand() % ALIGNMENTS;
        uint8_t a = rand();
        uint8_t b = rand();
        int planted = trial % (WIDTH + 1); /* matches in 64 bytes, on average: from none to all */
        for (int i = 0; i < WIDTH; i++) {
            uint8_t match = rand() % 2 ? a : b;
            text[i] = rand() % WIDTH < planted ? match : rand();
        }
        uint64_t found = gp_find(text, a, b);
        uint64_t expected = find_plainly(text, a, b);
        if (found != expected) {
            printf("trial %d: %016" PRIx64 " instead of %016" PRIx64 "\n", trial, found, expected);
            return 1;
        }
    }
    return 0;
}
