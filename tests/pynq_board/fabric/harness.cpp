// Clocks board.sv, and holds the memory that its HP0 port reaches.
#include <cstdint>
#include <cstring>
#include <map>
#include <string>

#include "Vtop.h"
#include "verilated.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

struct Region {
    char *bytes;
    uint32_t size;
};

std::map<uint32_t, Region> regions;
VerilatedContext *context;
Vtop *top;
uint64_t stored_bytes, loaded_bytes, strays;

char *place(uint32_t address)
{
    for (const auto &[base, region] : regions)
        if (address - base < region.size)
            return region.bytes + (address - base);
    return nullptr;
}

}  // namespace

extern "C" uint8_t ddr_has(unsigned address)
{
    strays += !place(address);
    return place(address) != nullptr;
}

extern "C" unsigned long long ddr_load(unsigned address)
{
    unsigned long long beat = 0;
    if (const char *at = place(address))
        std::memcpy(&beat, at, 8), loaded_bytes += 8;
    return beat;
}

extern "C" void ddr_store(unsigned address, unsigned long long beat)
{
    if (char *at = place(address))
        std::memcpy(at, &beat, 8), stored_bytes += 8;
}

EXPORT void fabric_run(uint32_t clocks)
{
    while (clocks--) {
        top->clk = 0;
        top->eval();
        top->clk = 1;
        top->eval();
    }
}

EXPORT void fabric_load(const char *folder)
{
    delete top;
    delete context;
    context = new VerilatedContext;
    const std::string argument = std::string("+init=") + folder;
    const char *arguments[] = {"board", argument.c_str()};
    context->threads(1);
    context->commandArgs(2, arguments);
    Verilated::threadContextp(context);
    top = new Vtop(context);
    top->reset = 1;
    fabric_run(16);
    top->reset = 0;
}

// The word read, or -1 where a real ARM would hang.
EXPORT int64_t fabric_access(int writing, uint32_t address, uint32_t word)
{
    top->ask = 1, top->writing = writing, top->address = address, top->word = word;
    for (int clock = 0; clock < 10000; clock++) {
        fabric_run(1);
        if (top->answered)
            return top->ask = 0, top->answer;
    }
    return -1;
}

// A size of zero takes the region away.
EXPORT void fabric_map(uint32_t base, char *bytes, uint32_t size) { regions[base] = {bytes, size}; }

EXPORT void fabric_counts(uint64_t *counts)
{
    const uint64_t all[] = {stored_bytes, loaded_bytes, strays, top ? top->violations : 0};
    std::memcpy(counts, all, sizeof all);
}
