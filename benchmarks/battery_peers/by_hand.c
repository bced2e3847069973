/* The soc observer for the demo cell, as a firmware engineer would write it. It counts nothing.
 * The names in capitals are the design's codes, which the benchmark puts in front of this file. */

static inline int64_t limit(int64_t x, int64_t low, int64_t high)
{
    return x < low ? low : x > high ? high : x;
}

static inline int64_t rounded(int64_t x, int bits)
{
    return (x + ((int64_t)1 << (bits - 1))) >> bits;
}

static inline int64_t to_signed(int64_t x, int dropped_bits, int width)
{
    const int64_t top = (int64_t)1 << (width - 1);
    return limit(rounded(x, dropped_bits), -top, top - 1);
}

#define UP(x, bits) ((int64_t)(x) * ((int64_t)1 << (bits)))

__attribute__((visibility("default")))
void run_steps(int64_t steps, const int64_t *inputs, int64_t *outputs)
{
    int64_t soc = UP(INITIAL_SOC[0], 10), slow = 0, fast = 0, start_up = START_UP[0];
    int charging = 0;
    for (; steps > 0; steps--) {
        const int64_t current = *inputs++, voltage = *inputs++;
        soc = rounded(limit(UP(soc, 13) - SOC_PER_A[0] * current, 0, UP(1, 43)), 13);
        const int piece = limit(soc >> 24, 0, 63);
        const int64_t along = (soc >> 7) - UP(piece, 17);

        const int64_t factor =
            rounded(UP(FACTOR_TABLE[piece], 16) + FACTOR_TABLE_RISE[piece] * along, 17);
        const int64_t load = to_signed(factor * current, 14, 22);
        const int64_t slow_lag = to_signed(PAIR_OHM_0[0] * load - UP(slow, 5), 15, 22);
        const int64_t fast_lag = to_signed(PAIR_OHM_1[0] * load - UP(fast, 7), 17, 22);
        slow = to_signed(UP(slow, 16) + PAIR_RATE_0[0] * slow_lag, 16, 31);
        fast = to_signed(UP(fast, 6) + PAIR_RATE_1[0] * fast_lag, 6, 31);

        if (current > SWITCH_CURRENT_A[0] || current < -SWITCH_CURRENT_A[0])
            charging = current < 0;
        int64_t ocv = rounded(UP(OCV_TABLE[piece], 18) + OCV_TABLE_RISE[piece] * along, 17);
        if (charging)
            ocv += rounded(
                UP(HYSTERESIS_TABLE[piece], 15) + HYSTERESIS_TABLE_RISE[piece] * along, 17);
        const int64_t expected = UP(ocv, 14) - UP(slow + fast, 4) - R0_OHM[0] * load;
        const int64_t innovation = to_signed(UP(voltage, 15) - expected, 14, 22);

        const int64_t early = to_signed(start_up * innovation, 20, 24);
        start_up = start_up * START_UP_DECAY[0] >> 22;
        slow = to_signed(UP(slow, 19) + GAIN_0[0] * innovation, 19, 31);
        fast = to_signed(UP(fast, 12) + GAIN_1[0] * innovation, 12, 31);
        const int64_t correction = GAIN_2[0] * innovation + UP(START_UP_GAIN[0] * early, 9);
        soc = rounded(limit(UP(soc, 15) + correction, 0, UP(1, 45)), 15);
        *outputs++ = soc;
        *outputs++ = innovation;
    }
}
