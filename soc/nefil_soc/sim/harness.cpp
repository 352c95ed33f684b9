// Clocks the SoC and moves bytes through its two ports. nefil_soc.sim.simulator calls this.
#include <cstdint>
#include <cstring>
#include <deque>
#include <random>
#include <string>

#include "Vtop.h"
#include "Vtop___024root.h"
#include "clocking.h"
#include "verilated.h"

void Vtop___024root___eval(Vtop___024root *root);

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// Longer than any wait within the gateware that shows on neither `awake` nor `busy`.
constexpr int SETTLE_CLOCKS = 512;

// Holds a port back in bursts of random length, for tests.
struct Stalls {
    std::minstd_rand random;
    uint32_t longest = 0, left = 0;
    bool stalled = false;

    bool next()
    {
        if (longest == 0)
            return false;
        if (left == 0) {
            stalled = !stalled;
            left = 1 + random() % (1 + (longest >> random() % 16));
        }
        left--;
        return stalled;
    }
};

struct Simulator {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    std::deque<std::string> inbound, outbound;
    std::string arriving, console_in, console_out;
    size_t inbound_at = 0;
    uint64_t clocks = 0;
    Stalls stalls_in, stalls_out;
    FILE *pins = nullptr;
    uint64_t last_pins = ~0ull;
    // No input has changed since the last edge, and that was the emulator's alone.
    bool coasting = false;
#ifdef SOCKET
    Socket socket;
#endif

    void edge(bool with_sys)
    {
        top->sys_clk = with_sys;
        top->emu_clk = 1;
        // Vtop::eval adds only the first call's start-up, and locks for threads.
        Vtop___024root___eval(top->rootp);
        top->sys_clk = top->emu_clk = 0;
#ifdef SOCKET
        socket.edge(*top);
#endif
    }

    // In place of a whole evaluation, where nothing in the design sees the clock fall.
    bool lower_clock()
    {
#if EMU_CLK_ONLY_RISES && !defined(SOCKET)
        top->rootp->__Vtrigprevexpr___TOP__emu_clk__0 = 0;
        return true;
#else
        return false;
#endif
    }

    // Returns whether anything is still going on.
    bool clock()
    {
        constexpr size_t width = sizeof top->link_in_data;
        // A word once offered stays offered until it is taken.
        top->link_in_valid = top->link_in_valid || (!inbound.empty() && !stalls_in.next());
        if (top->link_in_valid) {
            const std::string &packet = inbound.front();
            std::memcpy(&top->link_in_data, packet.data() + inbound_at, width);
            top->link_in_last = inbound_at + width == packet.size();
        }
        top->link_out_ready = !stalls_out.next();
        top->serial_sink_valid = !console_in.empty();
        top->serial_sink_data = console_in[0];
        const bool unprompted = !top->link_in_valid && !top->serial_sink_valid && !stalls_out.longest;
        if (!(coasting && unprompted && lower_clock()))
            top->eval();
#ifdef SOCKET
        socket.settle(*top);
#endif

        const bool taken = top->link_in_valid && top->link_in_ready;
        if (top->link_out_valid && top->link_out_ready) {
            arriving.append(reinterpret_cast<const char *>(&top->link_out_data), width);
            if (top->link_out_last) {
                outbound.push_back(arriving);
                arriving.clear();
            }
        }
        const bool awake = top->awake || top->serial_sink_valid;
        if (awake && top->serial_sink_valid && top->serial_sink_ready)
            console_in.erase(0, 1);
        if (awake && top->serial_source_valid)
            console_out.push_back(top->serial_source_data);
        if (pins && top->pins != last_pins) {
            const uint64_t change[] = {clocks, last_pins = top->pins};
            std::fwrite(change, sizeof change, 1, pins);
        }

        edge(awake);
        coasting = unprompted && !awake;
        clocks++;
        if (taken) {
            top->link_in_valid = 0;
            if ((inbound_at += width) == inbound.front().size()) {
                inbound.pop_front();
                inbound_at = 0;
            }
        }
        return awake || top->busy || !inbound.empty();
    }
};

}  // namespace

EXPORT Simulator *sim_open(const char *folder)
{
    auto *sim = new Simulator;
    const std::string argument = std::string("+init=") + folder;
    const char *arguments[] = {"nefil", argument.c_str()};
    sim->context.threads(1);
    sim->context.commandArgs(2, arguments);
    Verilated::threadContextp(&sim->context);
    sim->top = std::make_unique<Vtop>(&sim->context);
    sim->top->serial_source_ready = 1;
    for (int clock = 0; clock < 16; clock++) {
        sim->top->sys_rst = clock < 8;
        sim->top->eval();
        sim->edge(true);
    }
    return sim;
}

EXPORT void sim_close(Simulator *sim)
{
    Verilated::threadContextp(&sim->context);
    if (sim->pins)
        std::fclose(sim->pins);
    delete sim;
}

// Runs until `most_clocks` have passed, `most_packets` wait, or all is at rest. Returns 0 at rest.
EXPORT int sim_run(Simulator *sim, uint64_t most_clocks, size_t most_packets)
{
    Verilated::threadContextp(&sim->context);
    int resting = 0;
    for (uint64_t n = 0; n < most_clocks && sim->outbound.size() < most_packets; n++) {
        resting = sim->clock() ? 0 : resting + 1;
        if (resting == SETTLE_CLOCKS)
            return 0;
    }
    return 1;
}

// A clock for each of `inputs`, with the chip's pins as they stand after it.
EXPORT void sim_drive(Simulator *sim, const uint32_t *inputs, uint64_t *pins, size_t count)
{
    Verilated::threadContextp(&sim->context);
    for (size_t n = 0; n < count; n++) {
        sim->top->inputs = inputs[n];
        sim->coasting = false;
        sim->clock();
        pins[n] = sim->top->pins;
    }
}

EXPORT uint64_t sim_clocks(Simulator *sim) { return sim->clocks; }

EXPORT size_t sim_unsent(Simulator *sim) { return sim->inbound.size(); }

EXPORT void sim_send(Simulator *sim, const char *bytes, size_t size)
{
    size -= size % sizeof sim->top->link_in_data;
    if (size)
        sim->inbound.emplace_back(bytes, size);
}

// Copies waiting packets into rows of `row_size` bytes, cutting any that is longer.
EXPORT size_t sim_receive(Simulator *sim, char *rows, uint32_t *sizes, size_t row_size, size_t most)
{
    size_t count = 0;
    for (; count < most && !sim->outbound.empty(); count++, sim->outbound.pop_front())
        sizes[count] = sim->outbound.front().copy(rows + count * row_size, row_size);
    return count;
}

EXPORT void sim_type(Simulator *sim, const char *text, size_t size) { sim->console_in.append(text, size); }

EXPORT size_t sim_printed(Simulator *sim, char *text, size_t most)
{
    const size_t count = sim->console_out.copy(text, most);
    sim->console_out.erase(0, count);
    return count;
}

EXPORT void sim_trigger(Simulator *sim, int level) 
{
    sim->top->trigger = level;
    sim->coasting = false;
}

EXPORT void sim_stall(Simulator *sim, uint32_t seed, uint32_t longest)
{
    sim->coasting = false;
    sim->stalls_in = {std::minstd_rand(2 * seed + 1), longest / 64};
    sim->stalls_out = {std::minstd_rand(2 * seed + 2), longest};
}

// Logs every change of the chip's pins as two uint64: the clock, and all pins side by side.
EXPORT int sim_log_pins(Simulator *sim, const char *path)
{
    sim->pins = std::fopen(path, "wb");
    return sim->pins != nullptr;
}
