#include "film.h"

#include "modules.h"
#include "registers.h"

#ifdef REG_ELECTRODE_SITE

#define UNITY (1u << ADMITTANCE_BITS)

static uint32_t square_root(uint32_t value)
{
    uint32_t root = 0;
    for (uint32_t bit = 1u << 15; bit != 0; bit >>= 1)
        if ((root | bit) * (root | bit) <= value)
            root |= bit;
    return root;
}

void film_grow(uint32_t admittance)
{
    uint32_t limit = register_peek(REG_PLATING_LIMIT), channels = register_peek(REG_CHANNELS);
    for (uint32_t channel = 0; channel < channels; channel++) {
        if (!pixel_conducts(channel))
            continue;
        uint32_t own = register_peek_at(REG_PLATING_ADMITTANCE, channel);
        if (own == 0) {
            uint32_t site = register_peek_at(REG_ELECTRODE_SITE, channel);
            /* No film grows on a site that is open or shorted. */
            if (site == 0 || site >> SITE_SCALE_BITS)
                continue;
            own = UNITY / site;
        }
        if (own < limit)
            register_poke(REG_PLATING_ADMITTANCE, channel,
                          admittance < limit - own ? own + admittance : limit);
    }
}

void film_show(void)
{
    uint32_t noise = register_peek(REG_PLATING_NOISE), channels = register_peek(REG_CHANNELS);
    for (uint32_t channel = 0; channel < channels; channel++) {
        uint32_t admittance = register_peek_at(REG_PLATING_ADMITTANCE, channel);
        if (admittance == 0)
            continue;
        uint32_t scale = UNITY / admittance;
        uint64_t level = (uint64_t)noise * square_root(scale << 2 * NOISE_ROOT_BITS);
        register_poke(REG_ELECTRODE_SITE, channel, scale);
        register_poke(REG_ELECTRODE_LEVEL, channel, level >> 2 * NOISE_ROOT_BITS);
    }
}

#else /* A build with no electrodes. */

void film_grow(uint32_t admittance) { (void)admittance; }
void film_show(void) {}

#endif
