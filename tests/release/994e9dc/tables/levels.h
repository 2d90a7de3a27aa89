#include <stdint.h>

typedef struct { uint16_t ticks; const char *vector; } step_t;

static const step_t sector_1[6] = {
    {1200, "ONN"},
    {900, "OON"},
    {700, "OOO"},
    {1200, "POO"},
    {700, "OOO"},
    {900, "OON"},
};
