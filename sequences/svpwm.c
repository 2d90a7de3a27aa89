/* Seven-segment SVPWM for a three-level converter. test_svpwm.py checks it on the host.
 * Build it with -DPLANTED_FAULT to see a fault that shows only at a sector boundary. */
#include <math.h>
#include <stdint.h>

#define PI 3.14159265f
#define HALF_PERIOD 10000 /* ticks: 5 kHz at 100 MHz */
#define MIN_DWELL 400     /* ticks that a leg stays on a level, in each half period */

typedef struct {
    int32_t ticks;
    int32_t level[3]; /* +1, 0 and -1 for P, O and N */
} segment_t;

/* The small vector in the middle of each sector, in its form without P: ONN, OON, ... */
static const int8_t small_vector[6][3] = {
    {0, -1, -1}, {0, 0, -1}, {-1, 0, -1}, {-1, 0, 0}, {-1, -1, 0}, {0, -1, 0},
};

/* One PWM period. The modulation index is 0 to 1, and the angle 0 to 2 pi. */
void svpwm(float index, float angle, segment_t out[7])
{
    int sector = (int)(angle / (PI / 3) + 0.5f) % 6;
    const int8_t *lower = small_vector[sector];
    int starts_high = 0;
#ifdef PLANTED_FAULT
    /* PPO gives the same line voltages as OON. But the sector before it ends on ONN. */
    starts_high = sector == 1;
#endif

    /* Around the small vector, each leg switches between two levels only. */
    float rest[3];
    for (int leg = 0; leg < 3; leg++)
        rest[leg] = index * 2 / sqrtf(3) * cosf(angle - leg * 2 * PI / 3) - lower[leg];
    float most = fmaxf(rest[0], fmaxf(rest[1], rest[2]));
    float least = fminf(rest[0], fminf(rest[1], rest[2]));

    int32_t edge[3];
    for (int leg = 0; leg < 3; leg++) {
        float duty = rest[leg] - (most + least) / 2 + 0.5f;
        float ticks = (starts_high ? duty : 1 - duty) * HALF_PERIOD;
        edge[leg] = (int32_t)fminf(fmaxf(ticks, MIN_DWELL), HALF_PERIOD - MIN_DWELL);
    }

    /* The second half of the period mirrors the first. */
    int32_t now = 0;
    for (int i = 0; i < 4; i++) {
        int32_t next = HALF_PERIOD;
        for (int leg = 0; leg < 3; leg++) {
            out[i].level[leg] = lower[leg] + ((now >= edge[leg]) != starts_high);
            if (now < edge[leg] && edge[leg] < next)
                next = edge[leg];
        }
        out[i].ticks = (next - now) * (i == 3 ? 2 : 1);
        out[6 - i] = out[i];
        now = next;
    }
}
