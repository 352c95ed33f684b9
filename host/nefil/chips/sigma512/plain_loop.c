// The modulator and CIC as the textbook has them: the peer that `nefil bench` times.
// Channels are the inner loop, so that the compiler can use vectors. Sizes come as -D flags.
#include <stdint.h>

static int32_t limited(int32_t value, int bits)
{
    const int32_t limit = 1 << (bits - 1);
    return value < -limit ? -limit : value > limit - 1 ? limit - 1 : value;
}

void convert(const int32_t *restrict levels, int16_t *restrict words, int ticks)
{
    int32_t first[CHANNELS] = {0}, second[CHANNELS] = {0};
    uint32_t sums[3][CHANNELS] = {0}, combs[3][CHANNELS] = {0};
    for (int tick = 0; tick < ticks; tick++, levels += CHANNELS) {
        for (int step = 0; step < STEPS; step++)
            for (int n = 0; n < CHANNELS; n++) {
                const int32_t decision = second[n] < 0 ? -1 : 1;
                second[n] += first[n] - 2 * decision * FULL_SCALE;
                first[n] += levels[n] - decision * FULL_SCALE;
                sums[2][n] += sums[1][n];
                sums[1][n] += sums[0][n];
                sums[0][n] += decision;
            }
        for (int n = 0; n < CHANNELS; n++) {
            first[n] = limited(first[n], FIRST_BITS);
            second[n] = limited(second[n], SECOND_BITS);
        }
        if (tick % TICKS != TICKS - 1)
            continue;
        for (int n = 0; n < CHANNELS; n++) {
            uint32_t value = sums[2][n];
            for (int comb = 0; comb < 3; comb++) {
                const uint32_t before = combs[comb][n];
                combs[comb][n] = value;
                value -= before;
            }
            *words++ = limited(((int32_t)value + (1 << (DROPPED - 1))) >> DROPPED, WORD_BITS);
        }
    }
}
