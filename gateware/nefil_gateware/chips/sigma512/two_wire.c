#include "two_wire.h"

#include "registers.h"

#define DATA_MASK ((1u << DATA_BITS) - 1)

static uint32_t turn_of(uint32_t reply) { return reply >> (DATA_BITS + 1); }

static uint32_t exchange(uint32_t operation, uint32_t address, uint32_t data)
{
    uint32_t turn = !turn_of(register_peek(REG_WIRE_REPLY)), reply;
    uint32_t message = (operation << ADDRESS_BITS | address) << DATA_BITS | data;
    register_poke(REG_WIRE_MESSAGE, 0, turn << MESSAGE_BITS | message);
    do
        reply = register_peek(REG_WIRE_REPLY);
    while (turn_of(reply) != turn);
    return reply;
}

bool wire_send(uint32_t operation, uint32_t address, uint32_t data)
{
    return !(exchange(operation, address, data) & 1);
}

bool wire_read(uint32_t address, uint32_t *data)
{
    /* Ones leave the wire to the module. */
    uint32_t reply = exchange(WIRE_READ, address, DATA_MASK);
    *data = reply >> 1 & DATA_MASK;
    return !(reply & 1);
}
