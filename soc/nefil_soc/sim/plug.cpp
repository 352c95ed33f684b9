// Any Verilated module behind a few calls, in which each port is one uint64. ports.h says which.
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

#include "Vtop.h"
#include "ports.h"
#include "verilated.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

// Verilator would end the process here, and the user's run with it.
[[noreturn]] static void give_up(const char *file, int line, const std::string &what)
{
    throw std::runtime_error(std::string(file ? file : "") + ":" + std::to_string(line) + ": " + what);
}
void vl_finish(const char *file, int line, const char *) { give_up(file, line, "it called $finish"); }
void vl_stop(const char *file, int line, const char *) { give_up(file, line, "it stopped, or an assertion failed"); }
void vl_fatal(const char *file, int line, const char *, const char *text) { give_up(file, line, text); }

struct Plug {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    std::string failure;
};

EXPORT Plug *plug_open()
{
    auto *plug = new Plug;
    const char *arguments[] = {"nefil"};
    plug->context.threads(1);
    plug->context.commandArgs(1, arguments);
    Verilated::threadContextp(&plug->context);
    plug->top = std::make_unique<Vtop>(&plug->context);
    return plug;
}

EXPORT void plug_close(Plug *plug)
{
    Verilated::threadContextp(&plug->context);
    delete plug;
}

EXPORT const char *plug_failure(Plug *plug) { return plug->failure.c_str(); }

// Returns 0 once the module has failed.
EXPORT int plug_step(Plug *plug, int clock, const uint64_t *in, uint64_t *out)
{
    if (!plug->failure.empty())
        return 0;
    Vtop &top = *plug->top;
    Verilated::threadContextp(&plug->context);
    top.clk = clock;
    PLUG_INPUTS
    try {
        top.eval();
    } catch (const std::runtime_error &error) {
        plug->failure = error.what();
        return 0;
    }
    PLUG_OUTPUTS
    return 1;
}

// With steady inputs: a row of outputs for each clock, as they stood before its rising edge.
EXPORT void plug_run(Plug *plug, const uint64_t *in, uint64_t *rows, size_t columns, size_t count)
{
    const auto ignored = std::make_unique<uint64_t[]>(columns);
    for (size_t n = 0; n < count; n++) {
        plug_step(plug, 0, in, rows + n * columns);
        plug_step(plug, 1, in, ignored.get());
    }
}
