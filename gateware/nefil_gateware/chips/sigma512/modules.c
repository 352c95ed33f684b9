#include "modules.h"

#include "registers.h"
#include "two_wire.h"

#define MODULE_WORDS (MODULE_CHANNELS / PIXELS_PER_WORD)

static uint16_t pixels[MAX_MODULES * MODULE_WORDS];

uint32_t modules_running(void)
{
    return (register_peek(REG_CHANNELS) + MODULE_CHANNELS - 1) / MODULE_CHANNELS;
}

bool pixel_conducts(uint32_t channel)
{
    uint32_t switches = pixels[channel / PIXELS_PER_WORD] >> 2 * (channel % PIXELS_PER_WORD);
    return (switches ^ switches >> 1) & 1;
}

static bool send_settings(uint32_t module, bool everything)
{
    /* The settings' registers lie in the order of their addresses on the chip. */
    for (uint32_t address = 0; address < SETTING_COUNT; address++) {
        uint32_t wanted = register_peek_at(REG_GAIN + address, module), held;
        uint32_t place = module * SETTING_COUNT + address;
        if (!everything && wanted == register_peek_at(REG_READ_BACK, place))
            continue;
        if (!wire_send(WIRE_WRITE, address, wanted) || !wire_read(address, &held))
            return false;
        register_poke(REG_READ_BACK, place, held);
        if (held != wanted)
            return false;
    }
    return true;
}

static bool send_pixels(uint32_t module, bool everything)
{
    uint32_t channels = register_peek(REG_CHANNELS);
    for (uint32_t word = 0; word < MODULE_WORDS; word++) {
        uint32_t place = module * MODULE_WORDS + word;
        if (place * PIXELS_PER_WORD >= channels)
            break;
        uint32_t wanted = register_peek_at(REG_PLATING_PIXELS, place);
        if ((everything || wanted != pixels[place]) &&
            !wire_send(WIRE_WRITE, PIXELS_ADDRESS + word, wanted))
            return false;
        pixels[place] = wanted;
    }
    return true;
}

bool modules_program(bool everything)
{
    wire_send(WIRE_RECALL, 0, 0);
    for (uint32_t module = 0, count = modules_running(); module < count; module++)
        if (!send_settings(module, everything) || !send_pixels(module, everything) ||
            !wire_send(WIRE_PASS, 0, 0))
            return false;
    return true;
}
