/* The master's end of the two wires. two_wire.py has the protocol. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

/* Each returns whether it was acknowledged. */
bool wire_send(uint32_t operation, uint32_t address, uint32_t data);
bool wire_read(uint32_t address, uint32_t *data);
